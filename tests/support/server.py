"""A PostgreSQL server as its superuser sees it."""

from __future__ import annotations

from pathlib import Path

from psycopg.conninfo import make_conninfo

from support.graph import Graph


class Server:
    def __init__(self, socket_folder: Path, port: int) -> None:
        self.socket_folder = socket_folder
        self.port = port
        self._graphs: list[Graph] = []

    def conninfo(self, database: str = "postgres") -> str:
        return make_conninfo(host=str(self.socket_folder), port=self.port, user="postgres", dbname=database)

    def connect(self, database: str = "postgres") -> Graph:
        """A new connection, which lasts until `disconnect` at the latest."""
        graph = Graph(self.conninfo(database))
        self._graphs.append(graph)
        return graph

    def disconnect(self) -> None:
        while self._graphs:
            self._graphs.pop().close()

    def sql(self, statement: str) -> None:
        """Runs a statement outside any graph's database, such as CREATE ROLE or DROP DATABASE."""
        graph = self.connect()
        graph.sql(statement)
        graph.close()

    def create_graph(self, database: str = "graph", options: str = "") -> Graph:
        """A new database with the extension. The options are those of CREATE DATABASE."""
        self.sql(f"CREATE DATABASE {database} TEMPLATE template0 {options}")
        graph = self.connect(database)
        graph.sql("CREATE EXTENSION pg_dql")
        return graph
