"""The background worker repacks for writers that cannot, stands in nobody's way, and lends nobody its rights."""

import re
from collections.abc import Callable

import pytest

from support import Cluster, Graph, town, wait_until

WORKERS = "SELECT wait_event FROM pg_stat_activity WHERE backend_type = 'pg_dql repack'"

# It notes who runs it, in a way that outlasts a rollback and takes no rights.
SPY = """
    CREATE FUNCTION public.spy() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE LOG 'spied as %', current_user; RETURN NULL; END $$
"""


@pytest.fixture
def cluster(new_cluster: Callable[[], Cluster]) -> Cluster:
    cluster = new_cluster().initdb().start()
    cluster.sql("CREATE ROLE tenant LOGIN")
    cluster.create_graph(options="OWNER tenant").alter("word: string @index(exact) .")
    cluster.disconnect()
    return cluster


def leave_patches(graph: Graph, words: int = 1) -> None:
    """A repeatable transaction does not repack, so a worker starts when this one commits."""
    graph.sql("BEGIN ISOLATION LEVEL REPEATABLE READ")
    graph.load("".join(f'_:n{number} <word> "{number}" .\n' for number in range(words)))


def patches(graph: Graph) -> int:
    return int(graph.value("SELECT count(*) FROM dql.packed WHERE part < 0"))


def wait_for_repack(graph: Graph) -> None:
    wait_until(lambda: patches(graph) == 0 and graph.sql(WORKERS) == [], "the worker has repacked and left")


def spied_roles(cluster: Cluster) -> set[str]:
    return set(re.findall(r"LOG: +spied as (\w+)", cluster.log()))


def slow_down_worker(graph: Graph, seconds: float) -> None:
    graph.sql(f"""
        CREATE FUNCTION public.nap() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN PERFORM pg_sleep({seconds}); RETURN NULL; END $$;
        CREATE TRIGGER nap BEFORE INSERT OR DELETE ON dql.packed EXECUTE FUNCTION public.nap();
        ALTER TABLE dql.packed ENABLE REPLICA TRIGGER nap;
    """)


def test_it_repacks_and_exits_whatever_the_database_sets(cluster: Cluster):
    graph = cluster.connect("graph")
    for setting in (
        "default_transaction_isolation = serializable",
        "default_transaction_read_only = on",
        "role = tenant",
    ):
        graph.sql(f"ALTER DATABASE graph SET {setting}")
    leave_patches(graph)
    assert patches(graph) > 0
    graph.sql("COMMIT")
    wait_for_repack(graph)
    assert graph.check() == []
    assert "ERROR" not in cluster.log()


def test_it_works_with_the_library_preloaded(new_cluster: Callable[[], Cluster]):
    cluster = new_cluster().initdb().configure(shared_preload_libraries="pg_dql").start()
    graph = town.build(cluster.create_graph())
    for seed in range(1, 4):
        town.change(graph.connect("serializable"), seed)
    graph.connect("serializable").sql("SELECT dql_compact()")
    assert patches(graph) == 0
    assert graph.check() == []


def test_it_gives_way_to_drop_database(cluster: Cluster):
    graph, outside = cluster.connect("graph"), cluster.connect()
    # Left alone, it would stay for longer than the five seconds that DROP DATABASE waits.
    slow_down_worker(graph, 0.5)
    leave_patches(graph, words=40_000)
    graph.sql("COMMIT")
    graph.close()
    wait_until(lambda: outside.column(WORKERS) == ["PgSleep"], "the worker is at work")
    outside.sql("DROP DATABASE graph")
    assert outside.sql(WORKERS) == []


def test_it_does_not_hold_up_a_shutdown(cluster: Cluster):
    graph = cluster.connect("graph")
    slow_down_worker(graph, 3600)
    leave_patches(graph)
    graph.sql("COMMIT")
    wait_until(lambda: graph.column(WORKERS) == ["PgSleep"], "the worker is at work")
    cluster.stop()
    assert "database system is shut down" in cluster.log()
    assert cluster.start().connect("graph").check() == []


def test_it_runs_no_trigger_of_a_role_that_was_granted_all(cluster: Cluster):
    graph = cluster.connect("graph")
    graph.sql("SELECT dql_grant('tenant', 'write'); GRANT ALL ON dql.packed TO tenant")
    tenant = graph.connect(user="tenant")
    tenant.sql(f"{SPY}; CREATE TRIGGER spy BEFORE INSERT ON dql.packed EXECUTE FUNCTION public.spy()")
    leave_patches(tenant)
    tenant.sql("COMMIT")
    wait_for_repack(graph)
    assert spied_roles(cluster) == {"tenant"}


def test_it_has_only_the_rights_of_an_ordinary_owner_and_passes_forced_policies(cluster: Cluster):
    graph = cluster.connect("graph")
    graph.sql("ALTER SCHEMA dql OWNER TO tenant")
    for table in graph.column("SELECT tablename FROM pg_tables WHERE schemaname = 'dql'"):
        graph.sql(f"ALTER TABLE dql.{table} OWNER TO tenant")
    graph.connect(user="tenant").sql(f"""
        {SPY};
        CREATE TRIGGER spy BEFORE DELETE ON dql.packed EXECUTE FUNCTION public.spy();
        ALTER TABLE dql.packed ENABLE ALWAYS TRIGGER spy;
        ALTER TABLE dql.value ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    """)
    leave_patches(graph)
    graph.sql("COMMIT")
    wait_for_repack(graph)
    assert spied_roles(cluster) == {"tenant"}


def test_tables_put_in_place_of_the_extension_get_no_more_rights(cluster: Cluster):
    graph = cluster.connect("graph")
    graph.sql("SELECT dql_grant('tenant', 'write')")
    tenant = graph.connect(user="tenant")
    leave_patches(tenant)
    # A database's owner owns the schema public from PostgreSQL 15 on, and so can drop the extension with it.
    graph.sql("ALTER SCHEMA public OWNER TO tenant")
    tenant.sql(f"""
        DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE SCHEMA dql; {SPY};
        CREATE TABLE dql.predicate (); CREATE TABLE dql.edge (); CREATE TABLE dql.value ();
        CREATE TABLE dql.packed AS SELECT -1::bigint AS part, 'a'::bytea AS key, 'a'::bytea AS data;
        CREATE TRIGGER spy BEFORE DELETE ON dql.packed EXECUTE FUNCTION public.spy();
        ALTER TABLE dql.packed ENABLE ALWAYS TRIGGER spy;
        COMMIT;
    """)
    wait_until(lambda: spied_roles(cluster), "the worker has met the trigger")
    assert spied_roles(cluster) == {"tenant"}
