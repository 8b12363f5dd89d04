"""What the films take on disk, and how the requests fare as the graph grows and ages."""

from __future__ import annotations

import random
import statistics

from benches.postgres import new_database
from benches.report import Cell, at_most, progress, shown, table
from benches.run import Run
from benches.suites.reads import race

SIZES = """
SELECT coalesce(i.indrelid, c.oid)::regclass::text, CASE c.relkind WHEN 'i' THEN c.relname ELSE 'rows' END,
       pg_table_size(c.oid)
FROM pg_class c LEFT JOIN pg_index i ON i.indexrelid = c.oid
WHERE c.relnamespace = 'dql'::regnamespace AND c.relkind IN ('r', 'i')
ORDER BY 1, c.relkind DESC, 2
"""
MB = 1 << 20


def disk(run: Run) -> None:
    database, load = run.loaded
    with database.connect() as client:
        sizes = client.connection.execute(SIZES).fetchall()
    total = sum(size for _, _, size in sizes)
    rows = [[name, part, size / MB, size / load.triples] for name, part, size in sizes if size > total / 1000]
    rows.append(["all", "", total / MB, total / load.triples])
    per_800k = total / MB * 800_000 / load.triples
    note = f"{load.triples:,} triples, so {shown(per_800k)} MB for 800,000 ({at_most(150, per_800k, ' MB')})."
    table("Size on disk", ["table", "part", "MB", "bytes a triple"], rows, note)


def scale(run: Run) -> None:
    small, small_load = run.loaded
    in_proportion = 1.2 * run.copies
    rows: list[list[Cell]] = []
    with new_database() as large:
        progress(f"loading {run.copies} copies")
        large_load = large.load(run.graph.schema, run.graph.lines(run.copies))
        with small.connect() as one, large.connect() as many:
            for request in run.requests:
                compare = None if request.whole_graph else "among the copies"
                before, after = race(run, request, [one, many], compare)
                target = at_most(in_proportion if request.whole_graph else 1.5, after / before)
                rows.append([request.name, before, after, after / before, target])
    table(f"{run.copies} times the graph", ["request", "×1 ms", f"×{run.copies} ms", "ratio", "target"], rows)

    rows = []
    for load in (small_load, large_load):
        peaks = [load.command_megabytes, load.backend_megabytes]
        target = at_most(512, max(filter(None, peaks), default=None), " MB")
        rows.append([load.triples, load.seconds, load.triples / load.seconds, *peaks, target])
    ratio = large_load.seconds / small_load.seconds
    note = f"The larger load takes {shown(ratio)} times as long ({at_most(in_proportion, ratio)})."
    header = ["triples", "seconds", "triples a second", "command's peak MB", "backend's peak MB", "target"]
    table("Loading with `dql load`", header, rows, note)


def aged(run: Run) -> None:
    """Deletes random triples and sets them again in another order, so that the answers can be compared."""
    rng = random.Random(run.seed)
    chosen = rng.sample(run.graph.triples, min(len(run.graph.triples), run.sized(50_000) // 2))
    with run.database.connect() as fresh, new_database() as database:
        database.load(run.graph.schema, run.graph.lines())
        progress(f"making {2 * len(chosen):,} single writes")
        with database.connect() as writer:
            writer.connection.execute("SET synchronous_commit = off")
            for action in ("delete", "set"):
                rng.shuffle(chosen)
                for triple in chosen:
                    writer.call(f"{{ {action} {{ {triple.line()} }} }}")()
        with database.connect() as written:
            times = {request.name: race(run, request, [fresh, written], "after the writes") for request in run.requests}
    mean = statistics.geometric_mean(after / before for before, after in times.values())
    table(
        f"After {2 * len(chosen):,} scattered writes and no maintenance call",
        ["request", "fresh ms", "aged ms", "ratio"],
        [[name, before, after, after / before] for name, (before, after) in times.items()],
        f"Geometric mean: {shown(mean)} times as long ({at_most(1.5, mean)}).",
    )
