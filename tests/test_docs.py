"""Runs the examples of README.md and docs/ in psql, and compares the answers that they show.

A page runs from top to bottom in one session, which starts with the demo's graph.

- A block fenced as `sql` runs as it is, and one fenced as `dql` is passed to `dql_json`.
- A block right after it is its answer: `json` is compared as JSON, and `text` with what psql prints, errors included.
  In text, `...` stands for anything within a line, and padding and row counts are ignored.
- An example that shows no answer must not fail.
- `<!-- new database -->` above an example starts a new session, in a database without the extension.
- `<!-- not run: REASON -->` above an example leaves it out. It is for what needs another server or a client's code.
"""

from __future__ import annotations

import json
import re
import subprocess
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(
    r"(?:<!-- (?P<mark>[^\n]*) -->\s*\n)?^(?P<indent> *)```(?P<language>\w*)\n(?P<body>.*?)^(?P=indent)```$",
    re.MULTILINE | re.DOTALL,
)
END = "-- end of example --"


@dataclass
class Example:
    line: int
    source: str
    answer_language: str | None = None
    answer: str = ""

    def script(self) -> str:
        layout = "\\t on \\pset format unaligned" if self.answer_language == "json" else "\\t off \\pset format aligned"
        # The lone semicolon sends a last statement that lacks its own.
        return f"{layout}\n{self.source}\n;\n\\echo '{END}'\n"

    def shows(self, printed: str) -> bool:
        if self.answer_language is None:
            return not re.search(r"^(ERROR|FATAL|psql|invalid command)\b", printed, re.MULTILINE)
        if self.answer_language == "json":
            try:
                return json.loads(printed) == json.loads(self.answer)
            except json.JSONDecodeError:
                return False
        pattern = ".*".join(map(re.escape, unpadded(self.answer).split("...")))
        return re.fullmatch(pattern, unpadded(printed)) is not None


def unpadded(text: str) -> str:
    lines = (re.sub(r"([ -])\1+", r"\1", line).strip() for line in text.splitlines())
    return "\n".join(line for line in lines if line and not re.fullmatch(r"\(\d+ rows?\)", line))


def sessions(page: str) -> list[list[Example]]:
    """The examples that run on the demo's graph, and then those of each new database."""
    found: list[list[Example]] = [[]]
    unanswered, previous_end = None, 0
    for fence in FENCE.finditer(page):
        mark, language, body = fence["mark"] or "", fence["language"], textwrap.dedent(fence["body"])
        if unanswered and language in ("json", "text") and not page[previous_end : fence.start()].strip():
            unanswered.answer_language, unanswered.answer = language, body
        unanswered, previous_end = None, fence.end()
        if language in ("sql", "dql") and not re.fullmatch(r"not run: .+", mark):
            if mark == "new database":
                found.append([])
            source = body if language == "sql" else f"SELECT dql_json($request${body}$request$)"
            unanswered = Example(page.count("\n", 0, fence.start("body")), source)
            found[-1].append(unanswered)
    return found


def run(conninfo: str, examples: list[Example]) -> list[str]:
    script = "\\encoding UTF8\n" + "".join(example.script() for example in examples)
    command = ["psql", "--no-psqlrc", "--quiet", conninfo]
    done = subprocess.run(command, input=script, encoding="utf-8", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    *printed, rest = done.stdout.split(f"{END}\n")
    assert len(printed) == len(examples), f"psql stopped early: {rest}"
    return printed


def mistakes(conninfo: str, examples: list[Example]) -> list[str]:
    pairs = zip(examples, run(conninfo, examples), strict=True)
    return [f"line {example.line} gives:\n{printed}" for example, printed in pairs if not example.shows(printed)]


@pytest.fixture
def no_roles_left(server):
    """Roles belong to the whole server. This comes before the graphs, so that it ends after they are dropped."""
    admin = server.connect()
    before = admin.column("SELECT rolname FROM pg_roles")
    yield
    for role in admin.column("SELECT oid::regrole::text FROM pg_roles WHERE rolname <> ALL (%s)", before):
        admin.sql(f"DROP ROLE {role}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_give_the_answers_shown(page, no_roles_left, solar_system, new_graph):
    on_the_demo, *others = sessions(page.read_text(encoding="utf-8"))
    found = mistakes(solar_system.conninfo, on_the_demo)
    for examples in others:
        bare = new_graph()
        bare.sql("DROP EXTENSION pg_dql")
        found += mistakes(bare.conninfo, examples)
    assert not found, "\n".join(found)


def test_wrong_answers_and_failures_are_noticed(graph):
    blocks = [
        ("dql", "{ q(func: uid(1)) { uid } }"),
        ("json", '{"data": {"q": [{"uid": "0x2"}]}}'),
        ("sql", "SELECT 1 AS one;"),
        ("text", "one\n---\n2"),
        ("sql", "SELECT 1 / 0"),
        ("sql", "SELECT 'right' AS one;"),
        ("text", "one\n---\nri..."),
    ]
    (examples,) = sessions("".join(f"```{language}\n{body}\n```\n" for language, body in blocks))
    found = mistakes(graph.conninfo, examples)
    assert [mistake.split(" gives")[0] for mistake in found] == ["line 1", "line 7", "line 15"]


def test_the_sql_reference_names_every_function_view_and_setting(graph):
    graph.sql("LOAD 'pg_dql'")
    names = graph.column(r"""
        SELECT proname FROM pg_proc WHERE proname LIKE 'dql%' AND pronamespace = 'public'::regnamespace
        UNION SELECT 'dql.' || viewname FROM pg_views WHERE schemaname = 'dql'
        UNION SELECT name FROM pg_settings WHERE name LIKE 'dql.%'
    """)
    reference = (ROOT / "docs" / "sql.md").read_text(encoding="utf-8")
    assert "dql.max_memory" in names
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", reference)] == []
