"""Writers beside each other, and beside schema changes, loads and repacking."""

import itertools
import random
from contextlib import suppress

import psycopg
import pytest

from model.concurrency import (
    CLIENTS,
    LEVELS,
    STRICT_LEVELS,
    attempt,
    impatient,
    in_parallel,
    meanwhile,
    waiting,
    write,
)
from support import Graph, error, wait_until

ROUNDS = 25
SCHEMA = "follows: [uid] @reverse @count . tag: string @index(exact, term) . score: int @index(int) ."
JOIN_HUB = '{ set { _:new <tag> "fan" . _:new <follows> <0x1> . <0x1> <follows> _:new . } }'

each_level = pytest.mark.parametrize("isolation", LEVELS)


def fans(graph: Graph) -> int:
    """The hub's size, on which both directions, the token and the count index must agree within one request."""
    data = graph.query("""{
      hub(func: gt(count(follows), 1)) { out: count(follows) in: count(~follows) follows { count(uid) } }
      tagged(func: eq(tag, "fan")) { count(uid) }
    }""")
    (tagged,) = data["tagged"]
    assert data["hub"] == [{"out": tagged["count"], "in": tagged["count"], "follows": [tagged]}]
    return tagged["count"]


def fan_triples(count: int) -> str:
    return "".join(f'_:n{n} <tag> "fan" .\n_:n{n} <follows> <0x1> .\n<0x1> <follows> _:n{n} .\n' for n in range(count))


@pytest.fixture
def hub(graph: Graph) -> Graph:
    """A node with more edges each way, and a token with more nodes, than one packed row holds."""
    graph.alter(SCHEMA)
    graph.load(fan_triples(1100))
    return graph


@each_level
def test_inserts_on_one_hub_and_one_token_do_not_wait(hub: Graph, isolation):
    clients = [impatient(hub, isolation) for _ in range(3)]
    # Enough for each of them to try repacking on the way.
    steps = ["BEGIN", *[f"SELECT count(dql('{JOIN_HUB}')) FROM generate_series(1, 60)"] * 2, "COMMIT"]
    for step, client in itertools.product(steps, tuple(clients)):
        try:
            if client in clients:
                client.sql(step)
        except psycopg.errors.SerializationFailure:
            # SERIALIZABLE tracks reads by index page, so it may see conflicts between different triples.
            assert isolation == "serializable"
            client.sql("ROLLBACK")
            clients.remove(client)
    assert clients
    assert fans(hub) == 1100 + len(clients) * 2 * 60
    assert hub.check() == []


@each_level
def test_repacking_beside_writers_and_readers_loses_nothing_and_fails_nobody(hub: Graph, isolation):
    packer, reader = hub.connect(isolation), hub.connect(isolation)
    # Serializable writers may fail each other, which would hide a failure that repacking caused.
    writers = 1 if isolation == "serializable" else CLIENTS

    def join(client: Graph, number: int):
        for _ in range(ROUNDS if number < writers else 0):
            client.mutate(JOIN_HUB)

    with meanwhile(lambda: packer.sql("SELECT dql_compact()")), meanwhile(lambda: fans(reader)):
        in_parallel(hub, isolation, join)
    assert fans(hub) == 1100 + writers * ROUNDS
    assert hub.check() == []


@each_level
@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
def test_an_open_repack_holds_up_no_writer(hub: Graph, isolation, ending):
    fan = hub.mutate(JOIN_HUB)["new"]
    writer = impatient(hub, isolation)
    writer.sql("BEGIN")
    assert fans(writer) == 1101
    hub.sql("BEGIN")
    hub.sql("SELECT dql_compact()")
    writer.mutate(f"{{ delete {{ <{fan}> * * . <0x1> <follows> <{fan}> . }} }}")
    hub.sql(ending)
    writer.mutate("{ set {" + fan_triples(2) + "} }")
    assert fans(writer) == 1102
    writer.sql("COMMIT")
    assert fans(hub) == 1102
    assert hub.check() == []


@each_level
def test_writers_repack_without_being_asked(graph: Graph, isolation):
    graph.alter(SCHEMA)
    writer = graph.connect(isolation)
    for _ in range(300):
        writer.mutate(JOIN_HUB)
    wait_until(lambda: graph.value("SELECT count(*) FROM dql.packed WHERE part < 0") < 700, "patches are folded in")
    assert fans(graph) == 300


@each_level
@pytest.mark.parametrize("directive", ["", "@noconflict"])
def test_a_single_valued_predicate_ends_with_one_value(graph: Graph, isolation, directive):
    graph.alter(f"boss: uid @reverse @count {directive} . title: string @index(exact) @lang {directive} .")
    forms = [
        "{{ set {{ <0x1> <boss> <{other}> . }} }}",
        '{{ set {{ <0x1> <title> "{other}" . }} }}',
        '{{ set {{ <0x1> <title> "{other}"@en . }} }}',
        "{{ delete {{ <0x1> <boss> * . }} }}",
        "{{ delete {{ <0x1> <title> * . }} }}",
        '{{ delete {{ <0x1> <title> "{other}" . }} }}',
    ]

    def race(client: Graph, number: int):
        rng = random.Random(number)
        for form in [*rng.choices(forms, k=2 * ROUNDS), *forms[:2]]:
            write(client, isolation, form.format(other=hex(rng.randint(2, 4))))

    in_parallel(graph, isolation, race)
    assert graph.value("SELECT count(*) FROM dql.edge") == 1
    data = graph.query("""{
      bosses(func: has(~boss)) { count(uid) }
      titled(func: eq(title, ["0x2", "0x3", "0x4"])) { uid }
    }""")
    assert data == {"bosses": [{"count": 1}], "titled": [{"uid": "0x1"}]}
    assert graph.check() == []


@each_level
def test_writers_that_add_and_remove_the_same_members_leave_no_drift(graph: Graph, isolation):
    graph.alter("follows: [uid] @reverse @count . tags: [string] @index(term) @count .")
    triples = [f"<0x1> <follows> <{n}> ." for n in (2, 3, 200)] + [f'<0x1> <tags> "red {n}" .' for n in range(3)]
    packer = graph.connect()

    def churn(client: Graph, number: int):
        rng = random.Random(number)
        for _ in range(2 * ROUNDS):
            sets, deletes = (" ".join(rng.sample(triples, 2)) for _ in range(2))
            deletes += rng.choice(["", "", "<0x1> <follows> * .", "<0x1> <tags> * .", "<0x1> * * ."])
            write(client, isolation, f"{{ delete {{ {deletes} }} set {{ {sets} }} }}")

    with meanwhile(lambda: packer.sql("SELECT dql_compact()")):
        in_parallel(graph, isolation, churn)
    assert graph.check() == []


@each_level
def test_indexes_come_and_go_during_writes(graph: Graph, isolation):
    plain = "follows: [uid] . tag: string . score: int ."
    graph.alter(plain)
    admin, schemas = graph.connect(isolation), itertools.cycle([SCHEMA, plain])

    with meanwhile(lambda: attempt(isolation, lambda: admin.alter(next(schemas)))):
        in_parallel(graph, isolation, lambda client, _: [write(client, isolation, JOIN_HUB) for _ in range(ROUNDS)])
    assert graph.check() == []
    graph.alter(SCHEMA)
    assert fans(graph) == CLIENTS * ROUNDS


@each_level
def test_a_new_index_waits_for_an_open_writer_and_holds_its_write(graph: Graph, isolation):
    graph.alter("tag: string .")
    admin = graph.connect(isolation)
    graph.sql("BEGIN")
    graph.mutate('{ set { <0x1> <tag> "early" . } }')
    altered = waiting(graph, lambda: admin.alter("tag: string @index(exact) ."))
    graph.sql("COMMIT")
    altered.result()
    assert graph.query('{ q(func: eq(tag, "early")) { uid } }') == {"q": [{"uid": "0x1"}]}
    assert graph.check() == []


@pytest.mark.parametrize("isolation", STRICT_LEVELS)
@pytest.mark.parametrize("call", ["dql_alter('tag: string @index(term) .')", "dql_drop_predicate('tag')"])
def test_a_writer_whose_snapshot_is_older_than_the_schema_gets_40001(graph: Graph, isolation, call):
    graph.alter("tag: string .")
    writer = graph.connect(isolation)
    writer.sql("BEGIN")
    writer.query("{ q(func: has(tag)) { uid } }")
    graph.sql(f"SELECT {call}")
    assert error(writer.mutate, '{ set { <0x1> <tag> "late" . } }').sqlstate == "40001"


@pytest.mark.parametrize("isolation", STRICT_LEVELS)
@pytest.mark.parametrize("call", ["dql_alter('tag: string @index(hash) .')", "dql_rebuild()", "dql_drop_data()"])
def test_a_schema_change_under_an_old_snapshot_covers_later_writes(hub: Graph, isolation, call):
    admin, request = hub.connect(isolation), '{ q(func: eq(tag, "fan")) { count(uid) } }'
    hub.mutate(JOIN_HUB)
    admin.sql("BEGIN")
    fans(admin)
    hub.mutate(JOIN_HUB)
    hub.sql("SELECT dql_compact()")
    admin.sql(f"SELECT {call}")
    admin.mutate('{ set { _:new <tag> "fan" . } }')
    assert admin.query(request) == {"q": [{"count": 1 if "drop" in call else 1102}]}
    assert admin.check() == []
    admin.sql("COMMIT")
    assert hub.query(request) == {"q": [{"count": 1 if "drop" in call else 1103}]}
    assert hub.check() == []


@each_level
def test_the_first_two_vectors_cannot_differ_in_length(graph: Graph, isolation):
    graph.alter("vector: float32vector @index(hnsw) .")
    second = graph.connect(isolation)
    graph.sql("BEGIN")
    graph.mutate('{ set { <0x1> <vector> "[1, 2]" . } }')
    refusal = waiting(graph, lambda: second.error('{ set { <0x2> <vector> "[1, 2, 3]" . } }'))
    graph.sql("COMMIT")
    assert refusal.result().sqlstate == "22023"


@each_level
def test_writers_infer_the_same_new_predicates_at_once(graph: Graph, isolation):
    def infer(client: Graph, number: int):
        for turn in range(10):
            triples = [f'_:new <p{turn}> "{number}" .', f"_:new <q{turn}> <0x1> ."]
            write(client, isolation, "{ set { " + " ".join(triples[:: 1 if number % 2 else -1]) + " } }")

    in_parallel(graph, isolation, infer)
    for turn in range(10):
        found = graph.query(f"{{ q(func: has(p{turn})) @filter(uid_in(q{turn}, 0x1)) {{ count(uid) }} }}")
        assert found == {"q": [{"count": CLIENTS}]}
    assert graph.check() == []


@each_level
def test_loads_beside_writers(hub: Graph, isolation):
    def load_or_write(client: Graph, number: int):
        for _ in range(4 if number % 2 else ROUNDS):
            attempt(isolation, lambda: client.load(fan_triples(150)) if number % 2 else client.mutate(JOIN_HUB))

    in_parallel(hub, isolation, load_or_write)
    assert fans(hub) == 1100 + CLIENTS // 2 * (4 * 150 + ROUNDS)
    assert hub.check() == []


@each_level
def test_loads_and_writers_that_replace_the_same_values(graph: Graph, isolation):
    graph.alter("score: int @index(int) . boss: uid @reverse @count .")

    def replace(client: Graph, number: int):
        for turn in range(10):
            triples = "".join(f'<{n}> <score> "{turn}" .\n<{n}> <boss> <{number + 1}> .\n' for n in range(1, 20))
            if number % 2:
                attempt(isolation, lambda triples=triples: client.load(triples))
            else:
                write(client, isolation, f"{{ set {{ {triples} }} }}")

    in_parallel(graph, isolation, replace)
    assert graph.query("{ q(func: eq(score, 9)) { count(uid) } }") == {"q": [{"count": 19}]}
    assert graph.check() == []


def test_a_terminated_repack_worker_ends_cleanly(graph: Graph):
    graph.alter(SCHEMA)
    writer = graph.connect("repeatable read")
    terminate = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                   WHERE backend_type = 'pg_dql repack' AND datname = current_database()"""
    terminated = []

    def load_and_compact() -> bool:
        writer.load(fan_triples(100))
        writer.sql("SELECT dql_compact()")
        return len(terminated) >= 20

    with meanwhile(lambda: terminated.extend(graph.column(terminate))):
        wait_until(load_and_compact, "some workers have been terminated")
    assert fans(graph) % 100 == 0
    assert graph.check() == []


def test_a_killed_server_recovers_with_every_committed_write(new_cluster):
    cluster = new_cluster().initdb().start()
    graph = cluster.create_graph()
    graph.alter(SCHEMA)
    graph.load(fan_triples(1100))
    committed: list[str] = []

    def write_or_kill(client: Graph, number: int):
        if number == 0:
            wait_until(lambda: len(committed) > 200, "the writers are under way")
            return cluster.kill()
        with suppress(psycopg.OperationalError):
            while True:
                client.sql("SELECT dql_compact()") if number == 1 else committed.append(client.mutate(JOIN_HUB)["new"])

    # Killing closes the connections that the cluster made, which the other threads must be left to see fail.
    clients = Graph(graph.conninfo)
    in_parallel(clients, "read committed", write_or_kill)
    clients.close()

    graph = cluster.start().connect("graph")
    assert fans(graph) >= 1100 + len(committed)
    followers = {node["uid"] for node in graph.query("{ q(func: uid(0x1)) { ~follows { uid } } }")["q"][0]["~follows"]}
    assert followers >= set(committed)
    assert graph.mutate(JOIN_HUB)["new"] not in followers
    assert graph.check() == []
