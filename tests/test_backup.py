"""pg_dump, pg_basebackup and point-in-time recovery give back the same graph."""

from collections.abc import Callable

import pytest

from support import Cluster, Graph, error, town, wait_until

NewCluster = Callable[[], Cluster]


@pytest.fixture(scope="module")
def source(installation):
    cluster = Cluster(installation).initdb().start()
    graph = town.build(cluster.create_graph())
    for role, access in [("reader", "read"), ("writer", "write")]:
        graph.sql(f"CREATE ROLE {role} LOGIN")
        graph.sql("SELECT dql_grant(%s, %s)", role, access)
    yield cluster
    cluster.destroy()


def assert_restored(source: Cluster, database: str) -> None:
    original, copy = source.connect("graph"), source.connect(database)
    town.assert_same(original, copy)
    reader = copy.connect(user="reader")
    assert town.answers(reader) == town.answers(original.connect(user="reader"))
    assert reader.error('{ set { _:a <name> "A" . } }').sqlstate == "42501"
    writer = copy.connect(user="writer")
    assert error(writer.sql, "SELECT hash FROM dql.password").sqlstate == "42501"
    writer.mutate('{ set { <0x1> <secret> "another one" . } }')
    town.assert_writable(copy, writer)


@pytest.mark.parametrize("options", [[], ["--inserts", "--rows-per-insert=500"]], ids=["copy", "inserts"])
def test_plain_dump(source: Cluster, options: list[str]):
    database = f"plain_{len(options)}"
    source.sql(f"CREATE DATABASE {database}")
    source.run("psql", "--set=ON_ERROR_STOP=1", database, stdin=source.run("pg_dump", *options, "graph"))
    assert_restored(source, database)


@pytest.mark.parametrize(
    ("form", "dump_options", "restore_options"),
    [("custom", [], ["--single-transaction"]), ("directory", ["--jobs=3"], ["--jobs=3"])],
)
def test_archive(source: Cluster, form: str, dump_options: list[str], restore_options: list[str]):
    source.run("pg_dump", f"--format={form}", f"--file={form}", "--no-sync", *dump_options, "graph")
    source.sql(f"CREATE DATABASE {form}")
    source.run("pg_restore", "--exit-on-error", f"--dbname={form}", *restore_options, form)
    assert_restored(source, form)


def test_clean_restore_replaces_a_graph_under_an_open_connection(source: Cluster):
    source.run("pg_dump", "--format=custom", "--file=clean", "--no-sync", "graph")
    replaced = source.create_graph("replaced")
    replaced.mutate('{ set { _:a <age> "not a number" . _:a <other> "x" . } }')
    assert replaced.query("{ q(func: has(other)) { other } }") == {"q": [{"other": "x"}]}
    source.run("pg_restore", "--exit-on-error", "--clean", "--if-exists", "--dbname=replaced", "clean")
    assert town.answers(replaced) == town.answers(source.connect("graph"))
    assert_restored(source, "replaced")


def test_a_role_that_reads_all_data_can_dump(source: Cluster, graph: Graph):
    if graph.connection.info.server_version < 140000:
        pytest.skip("pg_read_all_data came with PostgreSQL 14")
    source.sql("CREATE ROLE backup LOGIN IN ROLE pg_read_all_data")
    source.sql("CREATE DATABASE by_role")
    source.run("psql", "--set=ON_ERROR_STOP=1", "by_role", stdin=source.run("pg_dump", "--username=backup", "graph"))
    assert_restored(source, "by_role")


def test_every_table_and_sequence_is_dumped_and_can_be_replicated(graph: Graph):
    left_out = """
        SELECT relname FROM pg_class, pg_extension
        WHERE extname = 'pg_dql' AND relnamespace = 'dql'::regnamespace AND relkind IN ('r', 'S') AND (
            pg_class.oid <> ALL (extconfig) OR relpersistence <> 'p'
            OR relkind = 'r' AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary))
    """
    assert graph.column(left_out) == []


def test_point_in_time_recovery(new_cluster: NewCluster):
    primary = new_cluster().initdb("--wal-segsize=1")
    primary.configure(archive_mode="on", archive_command=f"cp %p {primary.folder}/%f").start()
    graph = town.build(primary.create_graph())
    recovered = new_cluster().base_backup(primary)

    town.change(graph, seed=1)
    graph.alter("age: float @index(float) .")
    graph.sql("SELECT dql_compact()")
    town.change(graph, seed=2)
    wanted = town.answers(graph)
    unfinished = graph.connect()
    unfinished.sql("BEGIN")
    town.change(unfinished, seed=3)
    graph.sql("SELECT pg_create_restore_point('before the accident')")
    unfinished.sql("COMMIT")
    graph.sql("SELECT dql_drop_all()")
    last = graph.value("SELECT pg_walfile_name(pg_switch_wal())")
    wait_until(lambda: graph.value("SELECT last_archived_wal >= %s FROM pg_stat_archiver", last), "all is archived")

    (recovered.data / "recovery.signal").touch()
    recovered.configure(
        archive_mode="off",
        restore_command=f"cp {primary.folder}/%f %p",
        recovery_target_name="before the accident",
        recovery_target_action="promote",
    )
    copy = recovered.start().connect("graph")
    wait_until(lambda: not copy.value("SELECT pg_is_in_recovery()"), "recovery has ended")
    assert town.answers(copy) == wanted
    town.assert_writable(copy)
