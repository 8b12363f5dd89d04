"""Databases of pg_dql on the server that the PG* variables name."""

from __future__ import annotations

import itertools
import json
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

import psycopg
from psycopg import pq

from benches.measure import MemoryWatch
from benches.workload import Variables

LINES_PER_BATCH = 250_000


class Client:
    """One connection. It calls libpq directly, so that little of the time measured is Python's."""

    def __init__(self, database: str) -> None:
        self.connection = psycopg.connect(dbname=database, autocommit=True, client_encoding="UTF8")
        self.pid = self.connection.info.backend_pid
        self.is_prepared = False

    def close(self) -> None:
        self.connection.close()

    def call(self, request: str, variables: Variables | None = None) -> Callable[[], bytes]:
        """A function that sends the request and returns the reply, unparsed."""
        if not self.is_prepared:
            self.connection.execute("PREPARE run(text, jsonb) AS SELECT dql($1, $2)")
            self.is_prepared = True
        return partial(self.send, [request.encode(), json.dumps(variables or {}).encode()])

    def send(self, parameters: list[bytes]) -> bytes:
        result = self.connection.pgconn.exec_prepared(b"run", parameters)
        if result.status != pq.ExecStatus.TUPLES_OK:
            raise RuntimeError(result.error_message.decode())
        return result.get_value(0, 0) or b""


@dataclass(frozen=True)
class Load:
    triples: int
    seconds: float
    megabytes: float | None


@dataclass(frozen=True)
class Database:
    name: str

    def connect(self) -> closing[Client]:
        return closing(Client(self.name))

    def alter(self, schema: str) -> None:
        with self.connect() as client:
            client.connection.execute("SELECT dql_alter(%s)", [schema])

    def load(self, schema: str, lines: Iterable[str], lines_per_batch: int = LINES_PER_BATCH) -> Load:
        """Loads in one transaction. The time leaves out that of making the lines, and the vacuum afterwards."""
        self.alter(schema)
        triples, seconds, remaining = 0, 0.0, iter(lines)
        with self.connect() as client:
            with MemoryWatch(client.pid, self.name, pause=0.005) as memory, client.connection.transaction():
                while batch := "".join(itertools.islice(remaining, lines_per_batch)):
                    start = time.perf_counter()
                    triples += client.connection.execute("SELECT dql_load(%s)", [batch]).fetchall()[0][0]
                    seconds += time.perf_counter() - start
            # Otherwise autovacuum would do this in the middle of a measurement.
            client.connection.execute("VACUUM ANALYZE")
        return Load(triples, seconds, memory.megabytes)


@contextmanager
def new_database() -> Iterator[Database]:
    database = Database(f"dql_bench_{uuid.uuid4().hex[:12]}")
    with psycopg.connect(autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {database.name} TEMPLATE template0 ENCODING 'UTF8'")
        try:
            with database.connect() as client:
                client.connection.execute("CREATE EXTENSION pg_dql")
            yield database
        finally:
            admin.execute(f"DROP DATABASE {database.name} WITH (FORCE)")


def describe_server() -> str:
    with psycopg.connect() as connection:
        statement = "SELECT current_setting('server_version'), current_setting('shared_buffers')"
        [(version, buffers)] = connection.execute(statement).fetchall()
    return f"PostgreSQL {version} with shared_buffers = {buffers}"
