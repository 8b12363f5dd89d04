"""What the tests through SQL are written with. The fixtures are in conftest.py."""

from support.cluster import Cluster, wait_until
from support.graph import Graph, error
from support.server import Server

__all__ = ["Cluster", "Graph", "Server", "error", "wait_until"]
