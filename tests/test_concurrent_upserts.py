"""Upserts from several connections make one node for each key and lose no update."""

import random

import psycopg
import pytest

from model.concurrency import (
    CLIENTS,
    LEVELS,
    STRICT_LEVELS,
    attempt,
    blocks_another,
    in_parallel,
    meanwhile,
    waiting,
    write,
)
from support import Graph, error, wait_until

ROUNDS = 24

COUNT_BY_KEY = """upsert {
  query q($key: string) { var(func: eq(key, $key)) { v as uid h as hits n as math(h + 1) } }
  mutation @if(eq(len(v), 0)) { set { _:new <key> $key . _:new <hits> "1" . } }
  mutation @if(gt(len(v), 0)) { set { uid(v) <hits> val(n) . } }
}"""

COUNT_BY_UID = """upsert {
  query q($node: string) { var(func: uid($node)) { v as uid h as hits n as math(h + 1) } }
  mutation { set { uid(v) <hits> val(n) . } }
}"""

TRANSFER = """upsert {
  query q($from: string, $to: string, $amount: int) {
    var(func: uid($from)) @filter(ge(balance, $amount)) { payer as uid a as balance less as math(a - $amount) }
    var(func: uid($to)) { payee as uid b as balance more as math(b + $amount) }
  }
  mutation @if(eq(len(payer), 1)) { set { uid(payer) <balance> val(less) . uid(payee) <balance> val(more) . } }
}"""

each_level = pytest.mark.parametrize("isolation", LEVELS)
each_guard = pytest.mark.parametrize("guard", ["@upsert", "@unique"])


def counters(graph: Graph) -> list[dict[str, object]]:
    return graph.query("{ q(func: has(key), orderasc: key) { key hits } }")["q"]


@each_level
@each_guard
def test_counters_by_key(graph: Graph, isolation, guard):
    graph.alter(f"key: string @index(exact) {guard} . hits: int @index(int) .")
    keys = "abcdef"

    def count(client: Graph, _: int):
        for turn in range(ROUNDS):
            write(client, isolation, COUNT_BY_KEY, key=keys[turn * len(keys) // ROUNDS])

    in_parallel(graph, isolation, count)
    assert counters(graph) == [{"key": key, "hits": CLIENTS * ROUNDS // len(keys)} for key in keys]
    assert graph.check() == []


@each_level
def test_counters_by_uid(graph: Graph, isolation):
    graph.alter("hits: int @index(int) .")
    graph.mutate('{ set { <0x1> <hits> "0" . <0x2> <hits> "0" . } }')

    def count(client: Graph, number: int):
        for turn in range(ROUNDS):
            write(client, isolation, COUNT_BY_UID, node=hex(1 + (turn + number) % 2))

    in_parallel(graph, isolation, count)
    assert graph.query("{ q(func: gt(hits, 0)) { hits } }")["q"] == [{"hits": CLIENTS * ROUNDS // 2}] * 2
    assert graph.check() == []


@each_level
def test_transfers_keep_their_sum_while_a_reader_checks_it(graph: Graph, isolation):
    accounts = [hex(1 + 100 * number) for number in range(5)]
    graph.alter("balance: int @index(int) .")
    graph.load("\n".join(f'<{account}> <balance> "100" .' for account in accounts))
    reader = graph.connect(isolation)

    def audit():
        request = "{ var(func: ge(balance, 0)) { b as balance } q() { total: sum(val(b)) } }"
        assert attempt(isolation, lambda: reader.query(request))["q"] == [{"total": 500}]

    def transfer(client: Graph, number: int):
        rng = random.Random(number)
        for _ in range(ROUNDS):
            payer, payee = rng.sample(accounts, 2)
            write(client, isolation, TRANSFER, **{"from": payer, "to": payee, "amount": rng.randint(1, 80)})

    with meanwhile(audit):
        in_parallel(graph, isolation, transfer)
    assert graph.query("{ q(func: eq(balance, 100)) { count(uid) } }")["q"] != [{"count": len(accounts)}]
    assert graph.check() == []


@each_level
def test_upserts_on_two_keys_in_either_order_do_not_deadlock(graph: Graph, isolation):
    graph.alter("key: string @index(hash) @upsert . link: [uid] .")
    link = """upsert {
      query q($a: string, $b: string) { a as var(func: eq(key, $a)) b as var(func: eq(key, $b)) }
      mutation { set { uid(a) <key> $a . uid(b) <key> $b . uid(a) <link> uid(b) . } }
    }"""

    def connect(client: Graph, number: int):
        for turn in range(ROUNDS):
            a, b = [f"k{turn:02}", f"k{turn + 1:02}"][:: 1 if number % 2 else -1]
            write(client, isolation, link, a=a, b=b)

    in_parallel(graph, isolation, connect)
    assert counters(graph) == [{"key": f"k{turn:02}"} for turn in range(ROUNDS + 1)]
    assert graph.check() == []


@each_guard
@pytest.mark.parametrize(("ending", "hits"), [("COMMIT", 2), ("ROLLBACK", 1)])
def test_an_upsert_waits_for_the_holder_of_its_key(graph: Graph, guard, ending, hits):
    graph.alter(f"key: string @index(hash) {guard} . hits: int .")
    second = graph.connect()
    graph.sql("BEGIN")
    graph.mutate(COUNT_BY_KEY, {"key": "a"})
    outcome = waiting(graph, lambda: second.mutate(COUNT_BY_KEY, {"key": "a"}))
    graph.sql(ending)
    outcome.result()
    assert counters(graph) == [{"key": "a", "hits": hits}]


@each_guard
@pytest.mark.parametrize("isolation", STRICT_LEVELS)
@pytest.mark.parametrize("earlier", [0, 1])
def test_under_a_stricter_level_the_loser_gets_40001(graph: Graph, guard, isolation, earlier):
    graph.alter(f"key: string @index(hash) {guard} . hits: int .")
    for _ in range(earlier):
        graph.mutate(COUNT_BY_KEY, {"key": "a"})
    loser = graph.connect(isolation)
    loser.sql("BEGIN")
    counters(loser)
    graph.mutate(COUNT_BY_KEY, {"key": "a"})
    assert error(loser.mutate, COUNT_BY_KEY, {"key": "a"}).sqlstate == "40001"
    assert counters(graph) == [{"key": "a", "hits": earlier + 1}]


@each_level
def test_one_of_the_nodes_that_race_for_a_unique_value_gets_it(graph: Graph, isolation):
    graph.alter("key: string @index(exact) @unique .")

    def claim(client: Graph, _: int) -> int:
        won = 0
        for turn in range(ROUNDS):
            try:
                won += len(write(client, isolation, "{ set { _:new <key> $key . } }", key=f"k{turn:02}"))
            except psycopg.errors.UniqueViolation:
                continue
        return won

    assert sum(in_parallel(graph, isolation, claim)) == ROUNDS
    assert counters(graph) == [{"key": f"k{turn:02}"} for turn in range(ROUNDS)]
    assert graph.check() == []


@each_level
def test_upserts_that_create_race_with_upserts_that_delete(graph: Graph, isolation):
    graph.alter("key: string @index(exact) @upsert . hits: int .")
    take = """upsert {
      query { q(func: eq(key, "a")) { v as uid hits } }
      mutation { delete { uid(v) * * . } }
    }"""

    def count_or_take(client: Graph, _: int) -> int:
        taken = 0
        for turn in range(ROUNDS):
            write(client, isolation, COUNT_BY_KEY, key="a")
            if turn % 3 == 0:
                nodes = attempt(isolation, lambda: client.query(take))["queries"]["q"]
                assert len(nodes) <= 1
                taken += sum(node["hits"] for node in nodes)
        return taken

    taken = sum(in_parallel(graph, isolation, count_or_take))
    left = graph.query("{ q(func: has(hits)) { hits } }")["q"]
    assert taken + sum(node["hits"] for node in left) == CLIENTS * ROUNDS
    assert graph.check() == []


def test_an_upsert_gives_back_a_lock_before_it_waits_for_a_lower_one(graph: Graph):
    graph.alter("key: string @index(exact) @upsert . hits: int .")
    graph.mutate(COUNT_BY_KEY, {"key": "a"})
    (node,) = graph.query('{ q(func: eq(key, "a")) { uid } }')["q"]
    creator, counter = graph.connect(), graph.connect()
    graph.sql("BEGIN")
    graph.mutate(f"{{ delete {{ <{node['uid']}> * * . }} }}")
    creator.sql("BEGIN")
    creator.mutate('{ set { _:new <key> "a" . _:new <hits> "5" . } }')
    counted = waiting(graph, lambda: counter.mutate(COUNT_BY_KEY, {"key": "a"}))
    graph.sql("COMMIT")

    # The counter has had the old node's lock, has found that node gone, and now wants the key.
    wait_until(lambda: blocks_another(creator), "the counter waits for the key")
    creator.mutate(f"{{ delete {{ <{node['uid']}> <hits> * . }} }}")
    creator.sql("COMMIT")
    counted.result()
    assert graph.query("{ q(func: has(hits)) { hits } }") == {"q": [{"hits": 6}]}


def test_an_upsert_that_fails_while_it_waits_leaves_the_callers_savepoint_intact(graph: Graph):
    graph.alter("key: string @index(exact) @upsert . hits: int .")
    other = graph.connect()
    graph.sql("BEGIN")
    graph.mutate(COUNT_BY_KEY, {"key": "a"})
    other.sql("SET lock_timeout = '20ms'")
    other.sql(f"""DO $do$ BEGIN
        BEGIN PERFORM dql($${COUNT_BY_KEY}$$, '{{"key": "a"}}');
        EXCEPTION WHEN lock_not_available THEN PERFORM dql($${COUNT_BY_KEY}$$, '{{"key": "b"}}');
        END;
    END $do$""")
    graph.sql("COMMIT")
    assert graph.query("{ q(func: has(key), orderasc: key) { key hits } }")["q"] == [
        {"key": "a", "hits": 1},
        {"key": "b", "hits": 1},
    ]
    assert other.notices == []
