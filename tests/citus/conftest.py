"""Makes `graph` and `solar_system` distributed graphs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from citus.nodes import Nodes, distribute
from support import Graph


@pytest.fixture(scope="session")
def nodes(installation: Path) -> Iterator[Nodes]:
    with ExitStack() as cleanup:
        yield Nodes(installation, cleanup)


@pytest.fixture
def new_local_graph(nodes: Nodes) -> Iterator[Callable[[], Graph]]:
    """Makes empty graphs on the coordinator."""
    with ExitStack() as cleanup:
        yield lambda: nodes.create_graph(cleanup)


@pytest.fixture
def new_graph(new_local_graph: Callable[[], Graph]) -> Callable[[], Graph]:
    return lambda: distribute(new_local_graph())


def pytest_collection_modifyitems(items: list[pytest.Function]) -> None:
    """The tests that are shared with one server run at the one isolation level that a cluster has."""

    def isolation(item: pytest.Function) -> object:
        return item.callspec.params.get("isolation") if hasattr(item, "callspec") else None

    here = Path(__file__).parent
    items[:] = [item for item in items if item.path.parent != here or isolation(item) in (None, "read committed")]
