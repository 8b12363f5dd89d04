"""The two searches that no index narrows: nearest vectors and lightest paths."""

from __future__ import annotations

import json
import random
import statistics
from collections.abc import Iterator
from pathlib import Path

from benches.films import read_lines
from benches.measure import MemoryWatch, once, side_by_side
from benches.postgres import new_database
from benches.report import Cell, at_most, progress, shown, table
from benches.run import Run

DIMENSIONS = 384
COMPONENTS = [f"{step / 1000:g}" for step in range(-999, 1000)]
NEAREST = "query nearest($to: float32vector) { found(func: similar_to(embedding, 10, $to)) { uid } }"

EDGES_PER_NODE = 45
LIGHTEST = """query lightest($from: string, $to: string) {
  start as var(func: eq(guid, $from))
  goal as var(func: eq(guid, $to))
  shortest(from: uid(start), to: uid(goal), numpaths: 5) { connected_to @facets(weight) }
}"""


def vector(seed: int, uid: int) -> str:
    return f"[{','.join(random.Random(f'{seed} {uid}').choices(COMPONENTS, k=DIMENSIONS))}]"


def vectors(run: Run) -> None:
    count = run.sized(100_000)
    sought = random.Random(run.seed).choices(range(1, count + 1), k=run.draws)
    rows: list[list[Cell]] = []
    with new_database() as database:
        progress(f"loading {count:,} vectors")
        lines = (f'<{uid:#x}> <embedding> "{vector(run.seed, uid)}" .\n' for uid in range(1, count + 1))
        database.load("embedding: float32vector .", lines)
        for metric in ("euclidean", "cosine", "dotproduct"):
            database.alter(f'embedding: float32vector @index(hnsw(metric: "{metric}")) .')
            with database.connect() as client:
                calls = [client.call(NEAREST, {"$to": vector(run.seed, uid)}) for uid in sought]
                with MemoryWatch(client.pid, database.name) as watch:
                    for uid, call in zip(sought, calls, strict=True):
                        run.expect(f'"{uid:#x}"'.encode() in call(), f"{metric}: {uid:#x} is not near itself")
                rows.append([metric, *side_by_side([[call] for call in calls]), watch.megabytes])
    title = f"The 10 nearest of {count:,} vectors of {DIMENSIONS} dimensions"
    table(title, ["metric", "ms", "peak MB"], rows, "The search is exact, and has no target.")


def network(rng: random.Random, nodes: int) -> Iterator[str]:
    """A ring whose nodes link to near ones, so that paths are long and many weigh almost the same."""
    reach = max(EDGES_PER_NODE, nodes // 25)
    for node in range(nodes):
        yield f'<{node + 1:#x}> <guid> "{node}" .\n'
        for step in rng.sample(range(1, reach + 1), EDGES_PER_NODE):
            weight = step * rng.uniform(1, 2)
            yield f"<{node + 1:#x}> <connected_to> <{(node + step) % nodes + 1:#x}> (weight={weight:.4f}) .\n"


def paths(run: Run) -> None:
    if run.weighted:
        file, start, goal = run.weighted
        lines = list(read_lines(Path(file)))
    else:
        nodes = run.sized(3_000)
        start, goal, lines = "0", str(nodes // 2), list(network(random.Random(run.seed), nodes))
    with new_database() as database:
        load = database.load("guid: string @index(exact) . connected_to: [uid] .", lines)
        with database.connect() as client:
            call = client.call(LIGHTEST, {"$from": start, "$to": goal})
            with MemoryWatch(client.pid, database.name) as watch:
                weights = [path["_weight_"] for path in json.loads(call())["data"].get("_path_", [])]
            milliseconds = statistics.median(once(call) for _ in range(run.draws))
    run.expect(len(weights) == 5 and weights == sorted(weights), f"the five shortest paths weigh {weights}")
    table(
        f"The five shortest weighted paths in {load.triples:,} triples",
        ["measure", "figure", "target"],
        [
            ["ms", shown(milliseconds), at_most(300, milliseconds, " ms")],
            ["peak MB", shown(watch.megabytes), at_most(200, watch.megabytes, " MB")],
        ],
        f"They weigh {', '.join(f'{weight:.4f}' for weight in weights)}.",
    )
