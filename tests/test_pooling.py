"""Behind PgBouncer in transaction mode, clients share backends and need nothing set up on them."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from psycopg.conninfo import make_conninfo

from support import Cluster, Graph, town, wait_until

PGBOUNCER = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
PORT = 6432
BACKENDS = 2


@pytest.fixture
def cluster(new_cluster: Callable[[], Cluster]) -> Cluster:
    cluster = new_cluster().initdb().start()
    cluster.create_graph()
    return cluster


@pytest.fixture
def clients(cluster: Cluster) -> Iterator[list[Graph]]:
    """More of them than there are backends."""
    (cluster.folder / "pgbouncer.ini").write_text(f"""
[databases]
graph = host={cluster.folder} port={cluster.port} user=postgres

[pgbouncer]
unix_socket_dir = {cluster.folder}
listen_port = {PORT}
auth_type = any
pool_mode = transaction
default_pool_size = {BACKENDS}
server_round_robin = 1
""")
    with ExitStack() as cleanup:
        bouncer = cleanup.enter_context(subprocess.Popen([PGBOUNCER, "pgbouncer.ini"], **cluster.process_options()))
        cleanup.callback(bouncer.kill)
        wait_until(lambda: bouncer.poll() is not None or is_listening(cluster), "PgBouncer listens")
        conninfo = make_conninfo(cluster.conninfo("graph"), port=PORT)
        clients = [cleanup.enter_context(closing(Graph(conninfo))) for _ in range(3 * BACKENDS)]
        for client in clients:
            client.connection.prepare_threshold = None
        yield clients


def is_listening(cluster: Cluster) -> bool:
    command = [str(cluster.bin / "pg_isready"), "--quiet", f"--port={PORT}", "--dbname=graph"]
    return subprocess.run(command, **cluster.process_options()).returncode == 0


def test_clients_share_backends(cluster: Cluster, clients: list[Graph]):
    first, second, *_ = clients
    direct = cluster.connect("graph")
    town.build(first)
    first.alter("visits: int .")
    first.mutate('{ set { <0x1> <visits> "0" . } }')
    visit = """upsert {
        query { q(func: uid(0x1)) { old as visits  new as math(old + 1) } }
        mutation { set { uid(old) <visits> val(new) . } }
    }"""

    def work(client: Graph) -> set[int]:
        backends = set()
        for _ in range(20):
            with client.connection.transaction():
                client.mutate(visit)
                client.mutate('{ set { _:guest <name> "Guest" . } }')
                backends.add(client.value("SELECT pg_backend_pid()"))
            assert client.error("{ q(func: nothing(name)) { uid } }").sqlstate.startswith("42")
        return backends

    with ThreadPoolExecutor(len(clients)) as pool:
        assert len(set().union(*pool.map(work, clients))) <= BACKENDS
    counts = first.query('{ q(func: uid(0x1)) { visits } guests(func: eq(name, "Guest")) { count(uid) } }')
    assert counts == {"q": [{"visits": 20 * len(clients)}], "guests": [{"count": 20 * len(clients)}]}

    # What one client takes back or sets for its transaction, the next one on that backend never meets.
    for _ in range(BACKENDS):
        with first.connection.transaction(force_rollback=True):
            first.sql("SET LOCAL dql.debug = on")
            first.alter("age: string @index(exact) .")
            first.query("{ q(func: has(age)) { age } }")
    town.assert_same(direct, second)
    held = "SELECT * FROM pg_locks WHERE locktype IN ('object', 'advisory')"
    wait_until(lambda: direct.sql(held) == [], "no idle backend holds a lock")
