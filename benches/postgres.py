"""Databases of pg_dql on the server that the PG* variables name."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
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

LOAD_PAUSE = 0.01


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
    command_megabytes: float | None
    backend_megabytes: float | None


@dataclass(frozen=True)
class Database:
    name: str

    def connect(self) -> closing[Client]:
        return closing(Client(self.name))

    def alter(self, schema: str) -> None:
        with self.connect() as client:
            client.connection.execute("SELECT dql_alter(%s)", [schema])

    def load(self, schema: str, lines: Iterable[str]) -> Load:
        """Times `dql load` on a file of the lines."""
        self.alter(schema)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".rdf") as file, self.connect() as client:
            triples = sum(1 for _ in map(file.write, lines))
            file.flush()
            start = time.perf_counter()
            with subprocess.Popen(["dql", "load", "--dbname", self.name, file.name], stdout=sys.stderr) as command:
                with (
                    MemoryWatch(command.pid, self.name, LOAD_PAUSE) as own,
                    MemoryWatch(backend_of(command, client), self.name, LOAD_PAUSE) as backend,
                ):
                    if command.wait() != 0:
                        raise SystemExit("dql load failed")
                seconds = time.perf_counter() - start
            # Otherwise autovacuum would do this in the middle of a measurement.
            client.connection.execute("VACUUM ANALYZE")
        return Load(triples, seconds, own.megabytes, backend.megabytes)


def backend_of(command: subprocess.Popen[bytes], observer: Client) -> int:
    """The first to connect to the database after the observer, or 0 if the command ends unseen."""
    statement = """
        SELECT it.pid FROM pg_stat_activity it JOIN pg_stat_activity me USING (datid, backend_type)
        WHERE me.pid = pg_backend_pid() AND it.backend_start > me.backend_start
    """
    while command.poll() is None:
        if row := observer.connection.execute(statement).fetchone():
            return int(row[0])
        time.sleep(LOAD_PAUSE)
    return 0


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
