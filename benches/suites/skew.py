"""Graphs in which one node or one key is far larger than the rest."""

from __future__ import annotations

import json
import random
from collections.abc import Iterator

from benches.measure import side_by_side
from benches.postgres import new_database
from benches.report import Cell, at_most, progress, table
from benches.run import Run
from benches.workload import answer

HUB, SMALL, FIRST_OTHER = 1, 1_000, 2_000
FEW = 10


def star(centre: int, edges: int) -> Iterator[str]:
    for other in range(FIRST_OTHER, FIRST_OTHER + edges):
        yield f"<{centre:#x}> <lists> <{other:#x}> .\n"
        yield f"<{other:#x}> <follows> <{centre:#x}> .\n"


def hub(run: Run) -> None:
    edges = run.sized(1_000_000)
    fields = ["lists(first: 10) { uid }", "count(lists)", "~follows(first: 10) { uid }", "count(~follows)"]
    rows: list[list[Cell]] = []
    with new_database() as database, database.connect() as client:
        progress(f"loading a hub with {edges:,} edges each way")
        lines = (line for centre, count in [(HUB, edges), (SMALL, FEW)] for line in star(centre, count))
        database.load("lists: [uid] . follows: [uid] @reverse .", lines)
        for field in fields:
            calls = [client.call(f"{{ node(func: uid({uid:#x})) {{ found: {field} }} }}") for uid in (SMALL, HUB)]
            found = json.loads(calls[1]())["data"]["node"][0]["found"]
            run.expect(found == edges if field.startswith("count") else len(found) == 10, f"the hub's {field}")
            small, large = side_by_side([calls] * run.draws)
            rows.append([f"`{field}`", small, large, large / small, at_most(5, large / small)])
    table(f"A hub with {edges:,} edges", ["field", f"{FEW} edges ms", "hub ms", "ratio", "target"], rows)


def tickets(count: int, urgent: set[int]) -> Iterator[str]:
    for uid in range(1, count + 1):
        yield f'<{uid:#x}> <state> "open" .\n'
        yield f'<{uid:#x}> <labels> "{"ticket urgent" if uid in urgent else "ticket"}" .\n'
        if uid in urgent:
            yield f'<{uid:#x}> <owner> "ada" .\n'


def rare(run: Run) -> None:
    count = run.sized(1_000_000)
    seldom, often = 'eq(owner, "ada")', 'eq(state, "open")'
    selections = [
        (f"(func: {seldom})", f"(func: {seldom}) @filter({often})"),
        (f"(func: {seldom})", f"(func: {often}) @filter({seldom})"),
        (f"(func: {seldom})", f"(func: has(state)) @filter({seldom} AND {often})"),
        (f"(func: {seldom})", f"(func: has(state)) @filter({often} AND {seldom})"),
        ('(func: allofterms(labels, "urgent"))', '(func: allofterms(labels, "urgent ticket"))'),
        ('(func: allofterms(labels, "urgent"))', '(func: allofterms(labels, "ticket urgent"))'),
    ]
    schema = "state: string @index(exact) . owner: string @index(exact) . labels: string @index(term) ."
    rows: list[list[Cell]] = []
    with new_database() as database, database.connect() as client:
        progress(f"loading {count:,} nodes with one key")
        database.load(schema, tickets(count, set(random.Random(run.seed).sample(range(1, count + 1), FEW))))
        for pair in selections:
            calls = [client.call(f"{{ found{selection} {{ uid labels }} }}") for selection in pair]
            run.expect(answer(calls[0]()) == answer(calls[1]()), f"{pair[1]} differs from the rare key alone")
            alone, both = side_by_side([calls] * run.draws)
            rows.append([f"`{pair[1]}`", alone, both, both / alone, at_most(2, both / alone)])
    title = f"A key of {FEW} nodes AND a key of {count:,}"
    table(title, ["selection", "rare alone ms", "both ms", "ratio", "target"], rows)
