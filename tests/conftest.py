"""Fixtures for the tests through SQL, which `make test-sql` runs inside `scripts/cluster run`."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import Cluster, Graph, Server

DEMO = Path(__file__).parent.parent / "examples" / "demo"


def unused_name() -> str:
    return f"test_{uuid.uuid4().hex}"


@pytest.fixture(scope="session")
def installation() -> Path:
    """The folder of the throwaway cluster. Insisting on it keeps the tests away from any other server."""
    if "PG_DQL_CLUSTER" not in os.environ:
        pytest.exit("these tests need a throwaway cluster: use `make test-sql`, or `scripts/cluster run`")
    return Path(os.environ["PG_DQL_CLUSTER"])


@pytest.fixture(scope="session")
def server(installation: Path) -> Iterator[Server]:
    """The server that all tests share. One that restarts or reconfigures a server uses `new_cluster`."""
    server = Server(installation / "server", int(os.environ["PGPORT"]))
    yield server
    server.disconnect()


@pytest.fixture(scope="session")
def template(server: Server) -> Iterator[str]:
    name = unused_name()
    server.create_graph(name).close()
    yield name
    server.sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def new_graph(server: Server, template: str) -> Iterator[Callable[[], Graph]]:
    """Makes empty graphs, each in a database of its own."""
    with ExitStack() as cleanup:

        def make() -> Graph:
            name = unused_name()
            server.sql(f"CREATE DATABASE {name} TEMPLATE {template}")
            cleanup.callback(server.sql, f"DROP DATABASE {name} WITH (FORCE)")
            graph = server.connect(name)
            cleanup.callback(graph.close)
            return graph

        yield make


@pytest.fixture
def graph(new_graph: Callable[[], Graph]) -> Graph:
    """An empty graph."""
    return new_graph()


@pytest.fixture
def solar_system(new_graph: Callable[[], Graph]) -> Graph:
    """The demo's graph."""
    graph = new_graph()
    graph.alter((DEMO / "solar-system.schema").read_text(encoding="utf-8"))
    graph.load((DEMO / "solar-system.rdf").read_text(encoding="utf-8"))
    return graph


@pytest.fixture
def new_cluster(installation: Path) -> Iterator[Callable[[], Cluster]]:
    """Makes servers for one test, as in `new_cluster().initdb().configure(wal_level="logical").start()`."""
    with ExitStack() as cleanup:

        def make() -> Cluster:
            cluster = Cluster(installation)
            cleanup.callback(cluster.destroy)
            # pytest shows this only for a test that failed.
            cleanup.callback(lambda: print(cluster.log()))
            return cluster

        yield make
