"""What concurrent writers can rely on, on a cluster as on one server."""

# ruff: noqa: F401
from model.concurrency import CLIENTS, in_parallel
from support import Graph, wait_until
from test_concurrent_upserts import (
    test_an_upsert_waits_for_the_holder_of_its_key,
    test_counters_by_key,
    test_counters_by_uid,
    test_one_of_the_nodes_that_race_for_a_unique_value_gets_it,
    test_upserts_that_create_race_with_upserts_that_delete,
)
from test_concurrent_writes import (
    hub,
    test_a_new_index_waits_for_an_open_writer_and_holds_its_write,
    test_a_single_valued_predicate_ends_with_one_value,
    test_an_open_repack_holds_up_no_writer,
    test_indexes_come_and_go_during_writes,
    test_inserts_on_one_hub_and_one_token_do_not_wait,
    test_loads_beside_writers,
    test_writers_infer_the_same_new_predicates_at_once,
    test_writers_repack_without_being_asked,
    test_writers_that_add_and_remove_the_same_members_leave_no_drift,
)


def test_an_upsert_never_decides_by_half_of_a_commit(graph: Graph):
    """One that found the key of a node whose hits were already deleted would count nothing."""
    graph.alter("key: string @index(exact) @upsert . hits: int .")
    count = """upsert {
      query { var(func: eq(key, "a")) { v as uid h as hits n as math(h + 1) } }
      mutation @if(eq(len(v), 0)) { set { _:new <key> "a" . _:new <hits> "1" . } }
      mutation @if(gt(len(h), 0)) { set { uid(v) <key> "a" . uid(v) <hits> val(n) . } }
    }"""
    take = 'upsert { query { q(func: eq(key, "a")) { v as uid hits } } mutation { delete { uid(v) * * . } } }'
    rounds = 30

    def count_and_take(client: Graph, _: int) -> int:
        taken = 0
        for _ in range(rounds):
            client.mutate(count)
            taken += sum(node["hits"] for node in client.query(take)["queries"]["q"])
        return taken

    assert sum(in_parallel(graph, "read committed", count_and_take)) == CLIENTS * rounds
    assert graph.check() == []


def test_the_background_worker_repacks_after_a_long_transaction(graph: Graph):
    graph.alter("tag: string @index(exact) .")
    patches = "SELECT count(*) FROM dql.packed WHERE part < 0"
    with graph.connection.transaction():
        graph.mutate("{ set {" + "".join(f'_:n{n} <tag> "t{n}" . ' for n in range(5000)) + "} }")
        graph.mutate('{ set { _:last <tag> "last" . } }')
        assert graph.value(patches) > 0
    wait_until(lambda: graph.value(patches) == 0, "the worker has repacked")
    assert graph.check() == []
