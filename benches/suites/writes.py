"""Single upserts, each in a transaction of its own."""

from __future__ import annotations

import json
import random
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from benches.dgraph import Dgraph
from benches.measure import Call, throughput
from benches.postgres import Database, new_database
from benches.report import Cell, at_least, table
from benches.run import Run

KEYS = 10_000
SCHEMA = "bench.key: string @index(exact) @upsert .\nbench.seen: int ."
COUNT = "{ all(func: has(bench.key)) { count(uid) } keys(func: has(bench.key)) @groupby(bench.key) { count(uid) } }"


def upserter(number: int, send: Callable[[str], object]) -> Call:
    """Both systems get the values in the text, since Dgraph has no variables in mutations."""
    rng = random.Random(number)

    def upsert() -> None:
        key = f"user{rng.randrange(KEYS)}"
        send(f"""upsert {{
          query {{ user as var(func: eq(bench.key, "{key}")) }}
          mutation {{ set {{
            uid(user) <bench.key> "{key}" .
            uid(user) <bench.seen> "{rng.randrange(10**9)}" .
          }} }}
        }}""")

    return upsert


@contextmanager
def postgres_writer(database: Database, synchronous_commit: str, number: int) -> Iterator[Call]:
    with database.connect() as client:
        client.connection.execute("SELECT set_config('synchronous_commit', %s, false)", [synchronous_commit])
        yield upserter(number, lambda request: client.call(request)())


@contextmanager
def dgraph_writer(address: str, number: int) -> Iterator[Call]:
    with closing(Dgraph(address)) as dgraph:
        yield upserter(number, dgraph.mutate)


def postgres_rate(run: Run, clients: int, synchronous_commit: str) -> float:
    with new_database() as database, database.connect() as client:
        database.alter(SCHEMA)
        rate = throughput(partial(postgres_writer, database, synchronous_commit), clients, run.seconds)
        counted = json.loads(client.call(COUNT)())["data"]
        run.expect(counted["all"][0]["count"] == len(counted["keys"][0]["@groupby"]), "upserts made a key twice")
    return rate


def dgraph_rate(address: str, clients: int, seconds: float) -> float:
    with closing(Dgraph(address)) as dgraph:
        dgraph.alter(SCHEMA)
        try:
            return throughput(partial(dgraph_writer, address), clients, seconds)
        finally:
            for predicate in ("bench.key", "bench.seen"):
                dgraph.alter(json.dumps({"drop_attr": predicate}))


def upserts(run: Run) -> None:
    header = ["clients", "synchronous_commit on", "synchronous_commit off"]
    rows: list[list[Cell]] = []
    for clients in (1, 4):
        durable, deferred = postgres_rate(run, clients, "on"), postgres_rate(run, clients, "off")
        rows.append([clients, durable, deferred])
        if run.dgraph:
            theirs = dgraph_rate(run.dgraph, clients, run.seconds)
            rows[-1] += [theirs, deferred / theirs, at_least(10, deferred / theirs)]
    if run.dgraph:
        note = "Dgraph does not wait for the disk, so the ratio is that of synchronous_commit = off."
        table("Upserts a second", [*header, "Dgraph", "times as fast", "target"], rows, note)
    else:
        table("Upserts a second", header, rows, "The target is a ratio to Dgraph: give --dgraph to see it.")
