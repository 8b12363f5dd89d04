"""One connection to a database, with a method for each of pg_dql's main functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, ParamSpec

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg.types.json import Jsonb

Isolation = Literal["read committed", "repeatable read", "serializable"]
Variables = Mapping[str, object] | None
P = ParamSpec("P")


def error(call: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> psycopg.Error:
    """The error that the call must end in: see its `sqlstate`, `diag.message_detail` and `diag.message_hint`."""
    try:
        result = call(*args, **kwargs)
    except psycopg.Error as raised:
        # A lost connection or an internal error is always a bug, never the refusal that a test expects.
        if raised.sqlstate in (None, "XX000"):
            raise
        return raised
    raise AssertionError(f"expected an error, got {result!r}")


class Graph:
    """Each statement commits by itself, unless the test sends BEGIN or enters `connection.transaction()`."""

    def __init__(self, conninfo: str) -> None:
        self.conninfo = conninfo
        self.connection = psycopg.connect(conninfo, autocommit=True, client_encoding="UTF8")
        self.notices: list[str | None] = []
        self.connection.add_notice_handler(lambda notice: self.notices.append(notice.message_primary))
        self._others: list[Graph] = []

    def connect(self, isolation: Isolation = "read committed", user: str | None = None) -> Graph:
        """Another connection to the same database, which is closed with this one."""
        other = Graph(make_conninfo(self.conninfo, user=user))
        self._others.append(other)
        other.sql("SELECT set_config('default_transaction_isolation', %s, false)", isolation)
        return other

    def close(self) -> None:
        for other in self._others:
            other.close()
        self.connection.close()

    def sql(self, statement: str, *parameters: object) -> list[tuple[Any, ...]]:
        cursor = self.connection.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else []

    def column(self, statement: str, *parameters: object) -> list[Any]:
        return [value for (value,) in self.sql(statement, *parameters)]

    def value(self, statement: str, *parameters: object) -> Any:
        (value,) = self.column(statement, *parameters)
        return value

    def alter(self, schema: str) -> None:
        self.sql("SELECT dql_alter(%s)", schema)

    def load(self, data: str) -> int:
        return int(self.value("SELECT dql_load(%s)", data))

    def query(self, request: str, variables: Variables = None) -> Any:
        """The `data` of any request that `dql()` takes."""
        return self.value("SELECT dql(%s, %s)", request, Jsonb(variables or {}))["data"]

    def mutate(self, request: str, variables: Variables = None) -> dict[str, str]:
        """Runs an RDF mutation or upsert, and returns the uids of its blank nodes."""
        return dict(self.query(request, variables)["uids"])

    def json(self, mutation: object) -> Any:
        """The `data` of a JSON mutation."""
        return self.value("SELECT dql_mutate(%s)", Jsonb(mutation))["data"]

    def check(self) -> list[str]:
        """Where derived data disagrees with the rows; empty for a sound graph."""
        return self.column("SELECT dql_check()")

    def error(self, request: str, variables: Variables = None) -> psycopg.Error:
        """The error that `dql()` must give for the request."""
        return error(self.query, request, variables)
