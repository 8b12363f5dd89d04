"""What a reader sees beside writers, repacks and schema changes, without a snapshot across the workers."""

import itertools
import random

from model.concurrency import STRICT_LEVELS, in_parallel, meanwhile, write
from support import Graph
from test_concurrent_upserts import TRANSFER

ROUNDS = 25


def test_a_long_list_is_of_one_moment_while_repacks_replace_its_chunks(graph: Graph):
    graph.alter("follows: [uid] .")
    members = list(range(10, 3010))
    graph.load("".join(f"<0x1> <follows> <{member}> .\n" for member in members))
    readers, rng = [graph.connect(), graph.connect()], random.Random(1)

    def read(reader: Graph):
        (hub,) = reader.query("{ q(func: uid(0x1)) { follows { uid } } }")["q"]
        assert len(hub["follows"]) == len({node["uid"] for node in hub["follows"]}) == len(members)

    with meanwhile(lambda: read(readers[0])), meanwhile(lambda: read(readers[1])):
        for new in range(5000, 5000 + 4 * ROUNDS):
            position = rng.randrange(len(members))
            old, members[position] = members[position], new
            graph.mutate(f"{{ delete {{ <0x1> <follows> <{old}> . }} set {{ <0x1> <follows> <{new}> . }} }}")
            graph.sql("SELECT dql_compact()")
    assert graph.check() == []


def test_the_count_index_misses_no_node_beside_repacks(graph: Graph):
    graph.alter("follows: [uid] @count .")
    reader, committed = graph.connect(), [0]

    def read():
        at_least = committed[0]
        (found,) = reader.query("{ q(func: eq(count(follows), 1)) { count(uid) } }")["q"]
        assert found["count"] >= at_least

    with meanwhile(read):
        for node in range(1, 4 * ROUNDS):
            graph.mutate(f"{{ set {{ <{node * 200}> <follows> <0x1> . }} }}")
            committed[0] = node
            graph.sql("SELECT dql_compact()")


def test_a_reader_sees_a_schema_change_whole(graph: Graph):
    schemas = itertools.cycle(["tag: string @index(exact) .", "tag: string @index(hash) ."])
    graph.alter(next(schemas))
    graph.load("".join(f'<{node}> <tag> "t{node % 8}" .\n' for node in range(1, 81)))
    reader, request = graph.connect(), '{ q(func: eq(tag, ["t0", "t1", "t2", "t3"])) { count(uid) } }'

    def read():
        replies = reader.column("SELECT dql_query(repeat(' ', n) || %s) FROM generate_series(1, 5) AS n", request)
        assert replies == [{"data": {"q": [{"count": 40}]}}] * 5

    with meanwhile(read):
        for _ in range(ROUNDS):
            graph.alter(next(schemas))


def test_transfers_keep_their_sum_for_a_reader_who_locks_and_for_dql_check(graph: Graph):
    accounts = [hex(1 + 200 * number) for number in range(5)]
    graph.alter("balance: int @index(int) .")
    graph.load("\n".join(f'<{account}> <balance> "100" .' for account in accounts))
    auditor, checker = graph.connect(), graph.connect()

    def audit():
        with auditor.connection.transaction():
            auditor.sql("LOCK dql.edge, dql.value, dql.packed IN SHARE MODE")
            total = auditor.query("{ var(func: ge(balance, 0)) { b as balance } q() { total: sum(val(b)) } }")
        assert total == {"q": [{"total": 500}]}

    def check():
        assert checker.check() == []

    def transfer(client: Graph, number: int):
        rng = random.Random(number)
        for _ in range(ROUNDS):
            payer, payee = rng.sample(accounts, 2)
            write(client, "read committed", TRANSFER, **{"from": payer, "to": payee, "amount": rng.randint(1, 80)})

    with meanwhile(audit), meanwhile(check):
        in_parallel(graph, "read committed", transfer)


def test_a_reader_who_sees_parts_of_commits_does_not_fail(graph: Graph):
    graph.alter("rank: int @index(int) . tag: string @index(term) . follows: [uid] @reverse @count .")
    nodes, reader = range(1, 2000, 100), graph.connect()
    request = """{
      sorted(func: has(rank), orderasc: rank, first: 5) { rank follows(orderdesc: rank) @facets { tag } }
      tagged(func: anyofterms(tag, "t1 t2")) @filter(ge(count(~follows), 1)) @cascade { tag ~follows { rank } }
      deep(func: gt(count(follows), 0)) @recurse(depth: 3) { uid follows }
    }"""

    def shuffle(client: Graph, number: int):
        rng = random.Random(number)
        for _ in range(ROUNDS):
            a, b = rng.sample(nodes[number::4], 2)
            sets = f'<{b}> <rank> "{rng.randrange(50)}" . <{b}> <tag> "t{rng.randrange(4)}" . <{b}> <follows> <{a}> .'
            client.mutate(f"{{ delete {{ <{a}> * * . }} set {{ {sets} }} }}")

    with meanwhile(lambda: reader.query(request)):
        in_parallel(graph, "read committed", shuffle)
    assert graph.check() == []


def test_a_write_is_seen_by_its_own_transaction_alone_and_rolls_back_everywhere(graph: Graph):
    graph.alter("tag: string @index(exact) .")
    other, request = graph.connect(), '{ q(func: ge(tag, "t")) { count(uid) } }'
    graph.sql("BEGIN")
    graph.mutate("{ set {" + "".join(f'_:n{n} <tag> "t{n}" . ' for n in range(40)) + "} }")
    graph.sql("SAVEPOINT kept")
    graph.mutate("upsert { query { v as var(func: has(tag)) } mutation { delete { uid(v) <tag> * . } } }")
    assert graph.query(request) == {"q": [{"count": 0}]}
    graph.sql("ROLLBACK TO kept")
    assert (graph.query(request), other.query(request)) == ({"q": [{"count": 40}]}, {"q": [{"count": 0}]})
    graph.sql("ROLLBACK")
    assert graph.query(request) == {"q": [{"count": 0}]}
    assert graph.check() == []


def test_stricter_isolation_levels_are_refused(graph: Graph):
    requests = ["{ q(func: has(tag)) { uid } }", '{ set { _:new <tag> "t" . } }']
    for level, request in itertools.product(STRICT_LEVELS, requests):
        assert graph.connect(level).error(request).sqlstate == "0A000"
