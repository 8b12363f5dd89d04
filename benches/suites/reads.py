"""The requests on the films as they were loaded."""

from __future__ import annotations

import itertools
import json
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial

from benches.dgraph import Dgraph
from benches.measure import Call, MemoryWatch, once, side_by_side, throughput, warm
from benches.postgres import Client, Database
from benches.report import Cell, at_least, at_most, progress, shown, table
from benches.run import Run
from benches.workload import Request, Variables, answer

CONNECTIONS = 25


def race(run: Run, request: Request, systems: Sequence[Client | Dgraph], compare: str | None) -> list[float]:
    """Each system's time. If `compare` names the second system, its answers must be those of the first."""
    rounds = [[system.call(request.text, drawn) for system in systems] for drawn in run.requests[request]]
    if compare:
        for (ours, theirs), drawn in zip(rounds, run.requests[request], strict=True):
            reply = theirs()
            if errors := json.loads(reply).get("errors"):
                raise RuntimeError(f"{request.name} {compare}: {errors}")
            run.expect(answer(ours()) == answer(reply), f"{request.name} with {drawn} differs {compare}")
    return side_by_side(rounds)


def reply_size(run: Run, request: Request, client: Client) -> float:
    return statistics.median(len(client.call(request.text, drawn)()) for drawn in run.requests[request]) / 1000


def requests(run: Run) -> None:
    header = ["request", "reply kB", "pg_dql ms"]
    with run.database.connect() as client:
        rows: list[list[Cell]] = [[request.name, reply_size(run, request, client)] for request in run.requests]
        if not run.dgraph:
            for row, request in zip(rows, run.requests, strict=True):
                row += race(run, request, [client], compare=None)
            table("Requests", header, rows, "The targets are ratios to Dgraph: give --dgraph to see them.")
            return
        with closing(Dgraph(run.dgraph)) as dgraph:
            if dgraph.is_empty():
                progress("loading the same triples into Dgraph")
                dgraph.load(run.graph)
            times = [race(run, request, [client, dgraph], compare="in Dgraph") for request in run.requests]
    for row, (ours, theirs) in zip(rows, times, strict=True):
        row += [ours, theirs, theirs / ours, at_least(4, theirs / ours)]
    mean = statistics.geometric_mean(theirs / ours for ours, theirs in times)
    summary = f"Geometric mean: {shown(mean)} times as fast ({at_least(20, mean)})."
    table("Requests", [*header, "Dgraph ms", "times as fast", "target"], rows, summary)


def memory(run: Run) -> None:
    rows: list[list[Cell]] = []
    for request, draws in run.requests.items():
        with run.database.connect() as client, MemoryWatch(client.pid, run.database.name) as watch:
            for drawn in draws:
                client.call(request.text, drawn)()
        rows.append([request.name, watch.megabytes, at_most(128, watch.megabytes, " MB")])
    table("A backend's own memory", ["request", "peak MB", "target"], rows, "Each request has a new connection.")


@contextmanager
def reader(database: Database, mix: list[tuple[str, Variables]], _number: int) -> Iterator[Call]:
    with database.connect() as client:
        calls: list[Callable[[], bytes]] = [client.call(text, drawn) for text, drawn in mix]
        for call in calls:
            call()
        turns = itertools.cycle(calls)
        yield lambda: next(turns)()


def clients(run: Run) -> None:
    lookups = list(run.requests)[:5]
    rows: list[list[Cell]] = []
    for name, kinds in [("five kinds of lookup", lookups), ("all requests", list(run.requests))]:
        mix = [(kind.text, run.requests[kind][turn]) for turn in range(min(3, run.draws)) for kind in kinds]
        one, two = (throughput(partial(reader, run.database, mix), count, run.seconds) for count in (1, 2))
        rows.append([name, one, two, two / one, at_least(1.7, two / one)])
    table("Two clients", ["mix", "one client, a second", "two clients, a second", "ratio", "target"], rows)


def connect(run: Run) -> None:
    rows: list[list[Cell]] = []
    for request in list(run.requests)[:3]:
        firsts, laters = [], []
        for drawn in itertools.islice(itertools.cycle(run.requests[request]), CONNECTIONS):
            with run.database.connect() as client:
                parameters = [request.text, json.dumps(drawn)]
                ask = partial(client.connection.execute, "SELECT dql(%s, %s)::text", parameters, prepare=False)
                firsts.append(once(ask))
                laters.append(warm(ask))
        first, later = statistics.median(firsts), statistics.median(laters)
        rows.append([request.name, first, later, first - later, at_most(5, first - later, " ms")])
    table("A new connection's first query", ["request", "first ms", "later ms", "extra ms", "target"], rows)
