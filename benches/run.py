"""What the suites of one run share: its options, and the films, which are made and loaded when first needed."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from benches import films, workload
from benches.postgres import Database, Load, new_database
from benches.report import progress


@dataclass
class Run:
    cleanup: ExitStack
    seed: int
    size: float
    copies: int
    draws: int
    seconds: float
    file: Path | None
    schema: Path | None
    weighted: list[str] | None
    dgraph: str | None
    wrong_answers: list[str] = field(default_factory=list)

    def sized(self, count: int) -> int:
        return max(100, round(count * self.size))

    def expect(self, is_right: bool, otherwise: str) -> None:
        if not is_right:
            self.wrong_answers.append(otherwise)

    @cached_property
    def graph(self) -> films.Films:
        return films.read(self.file, self.schema) if self.file else films.generate(self.seed, self.sized(30_000))

    @cached_property
    def requests(self) -> dict[workload.Request, list[workload.Variables]]:
        return workload.draw(self.graph, self.seed, self.draws)

    @cached_property
    def loaded(self) -> tuple[Database, Load]:
        progress(f"loading {len(self.graph.triples):,} triples")
        database = self.cleanup.enter_context(new_database())
        return database, database.load(self.graph.schema, self.graph.lines())

    @property
    def database(self) -> Database:
        """The films as loaded. No suite writes to it."""
        return self.loaded[0]
