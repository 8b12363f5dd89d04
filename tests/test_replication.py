"""Standbys and logical subscribers answer as their source does, and can take over from it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import Cluster, Graph, error, town, wait_until

NewCluster = Callable[[], Cluster]

SCHEMA_CHANGES = [
    "SELECT dql_alter('age: float @index(float) . motto: string @index(fulltext, term) .')",
    "SELECT dql_compact()",
    "SELECT dql_alter('boss: [uid] @reverse @count . type Person { name age knows }')",
    "SELECT dql_drop_predicate('tags'), dql_alter('tags: [string] @index(hash) .')",
    "SELECT dql_rebuild()",
]


def replay(primary: Graph, standby: Graph) -> None:
    position = primary.value("SELECT pg_current_wal_lsn()")
    wait_until(lambda: standby.value("SELECT pg_last_wal_replay_lsn() >= %s", position), "the standby has caught up")


def test_standby_follows_writes_and_schema_changes_and_takes_over(new_cluster: NewCluster):
    primary = new_cluster().initdb().start()
    graph = town.build(primary.create_graph())
    standby = new_cluster().base_backup(primary, "--write-recovery-conf").configure(max_standby_streaming_delay=-1)
    copy = standby.start().connect("graph")
    town.assert_same(graph, copy)

    def write() -> None:
        for seed, statement in enumerate(SCHEMA_CHANGES, start=1):
            town.change(graph, seed)
            graph.sql(statement)

    # Whatever moment a snapshot catches, packed data and rows agree in it.
    repeatable = copy.connect("repeatable read")
    with ThreadPoolExecutor() as pool:
        writing, is_last = pool.submit(write), False
        while not is_last:
            is_last = writing.done()
            with repeatable.connection.transaction():
                packed = town.answers(repeatable)
                assert repeatable.check() == []
                repeatable.sql("SET LOCAL dql.enable_packed = off")
                assert town.answers(repeatable) == packed
        writing.result()
    replay(graph, copy)
    town.assert_same(graph, copy)

    read = "{ q(func: has(name)) { name } }"
    for call in ["dql_query(%s)", "dql_json(%s)", "dql_rows(%s)"]:
        assert copy.column(f"SELECT {call}", read) == graph.column(f"SELECT {call}", read)
    assert len(copy.column("SELECT dql_explain(%s)", read)) == len(graph.column("SELECT dql_explain(%s)", read))
    for call in ["dql('{ set { _:a <age> \"1\" . } }')", "dql_alter('a: int .')", "dql_compact()", "dql_drop_all()"]:
        assert error(copy.sql, f"SELECT {call}").sqlstate == "25006"

    primary.stop()
    assert copy.value("SELECT pg_promote()")
    town.assert_writable(copy)


def subscribe(publisher: Cluster, copy: Graph) -> None:
    copy.sql(f"CREATE SUBSCRIPTION everything CONNECTION '{publisher.conninfo('graph')}' PUBLICATION everything")


def catch_up(graph: Graph, copy: Graph) -> None:
    def is_in_step() -> bool:
        # A table that has been copied becomes ready only when more changes come by.
        mark = graph.value("INSERT INTO marks DEFAULT VALUES RETURNING id")
        if not copy.value("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"):
            return False
        wait_until(lambda: copy.column("SELECT id FROM marks WHERE id = %s", mark), "the mark has arrived")
        return True

    wait_until(is_in_step, "all tables are copied")


@pytest.mark.parametrize("successor", ["postgres", "restricted"])
def test_logical_subscriber_follows_and_takes_over(new_cluster: NewCluster, successor: str):
    publisher = new_cluster().initdb().configure(wal_level="logical", logical_decoding_work_mem="64kB").start()
    subscriber = new_cluster().initdb().configure(wal_retrieve_retry_interval="10ms").start()
    graph, copy = town.build(publisher.create_graph()), subscriber.create_graph()
    for side in graph, copy:
        side.sql("CREATE TABLE marks (id serial PRIMARY KEY)")
    copy.sql(town.TOKENIZER.split(";")[0])
    graph.sql("CREATE PUBLICATION everything FOR ALL TABLES")

    # The first copy of one table is held back, so that changes certainly come while it is under way.
    holder = copy.connect()
    holder.sql("BEGIN; LOCK dql.packed IN SHARE MODE")
    subscribe(publisher, copy)
    town.change(graph, seed=1)
    graph.sql("SELECT dql_compact()")
    holder.sql("COMMIT")
    town.change(graph, seed=2)
    catch_up(graph, copy)
    town.assert_same(graph, copy)

    for seed, statement in enumerate(SCHEMA_CHANGES, start=3):
        town.change(graph, seed)
        graph.sql(statement)
    graph.mutate('{ set { <0x2> <secret> "another one" . <0x1> <knows> _:only_an_object . } }')
    catch_up(graph, copy)
    town.assert_same(graph, copy)

    copy.sql("DROP SUBSCRIPTION everything")
    assert copy.value("SELECT pg_sequence_last_value('dql.last_uid')") is None
    copy.sql("CREATE ROLE restricted LOGIN; SELECT dql_grant('restricted', 'write')")
    for table in "edge", "value":
        # The restricted role sees only the rows that are written from here on.
        copy.sql(f"ALTER TABLE dql.{table} ENABLE ROW LEVEL SECURITY")
        copy.sql(f"CREATE TABLE old_{table} AS SELECT subject FROM dql.{table}; GRANT SELECT ON old_{table} TO public")
        copy.sql(f"CREATE POLICY new_nodes ON dql.{table} USING (subject NOT IN (TABLE old_{table}))")
    town.assert_writable(copy, copy.connect(user=successor))
