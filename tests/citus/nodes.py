"""A coordinator and its workers, which reach each other through their Unix sockets."""

from __future__ import annotations

import uuid
from contextlib import ExitStack
from pathlib import Path

from support import Cluster, Graph

SHARDS = 6

SETTINGS = {
    "shared_preload_libraries": "citus",
    "citus.enable_statistics_collection": "off",
    "citus.node_conninfo": "sslmode=disable",
    # A test of an interrupted commit decides itself when that is finished.
    "citus.recover_2pc_interval": -1,
    "wal_level": "logical",
    # Holds up only a commit that asks for synchronous_commit = on.
    "synchronous_standby_names": "absent",
    "synchronous_commit": "local",
}


class Nodes:
    def __init__(self, installation: Path, cleanup: ExitStack) -> None:
        def start() -> Cluster:
            node = Cluster(installation)
            cleanup.callback(node.destroy)
            return node.initdb().configure(**SETTINGS, **{"citus.local_hostname": node.folder}).start()

        self.coordinator, self.workers, self.spare = start(), [start(), start()], start()
        self._all = [self.coordinator, *self.workers, self.spare]

    def create_graph(self, cleanup: ExitStack) -> Graph:
        """An empty graph that is not yet distributed. The spare node has its database, but is no worker."""
        name = f"test_{uuid.uuid4().hex}"
        for node in self._all:
            node.sql(f"CREATE DATABASE {name}")
            cleanup.callback(node.sql, f"DROP DATABASE {name} WITH (FORCE)")
            database = node.connect(name)
            database.sql("CREATE EXTENSION citus")
            database.close()
        graph = self.coordinator.connect(name)
        cleanup.callback(graph.close)
        graph.sql("SELECT citus_set_coordinator_host(%s, %s)", str(self.coordinator.folder), self.coordinator.port)
        for worker in self.workers:
            add_worker(graph, worker)
        graph.sql("CREATE EXTENSION pg_dql")
        return graph


def add_worker(graph: Graph, worker: Cluster) -> None:
    graph.sql("SELECT citus_add_node(%s, %s)", str(worker.folder), worker.port)


def distribute(graph: Graph) -> Graph:
    graph.sql("SELECT dql_distribute(%s::integer)", SHARDS)
    return graph
