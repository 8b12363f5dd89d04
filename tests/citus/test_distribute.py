"""A distributed graph gives the answers of one server, whatever happens to its workers."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from citus.nodes import SHARDS, Nodes, add_worker, distribute
from model.concurrency import meanwhile, waiting
from support import Graph, error, wait_until

DEMO = Path(__file__).parents[2] / "examples" / "demo"
SCHEMA = (
    "serial: int @index(int) @unique . seen: [uid] @reverse @count . pin: password . spin: float32vector @index(hnsw) ."
)
# Enough for several pages of every scan, with a gap in the uids, and for lists that lie in chunks.
ROCKS = [*range(1000, 10_000), *range(10**12, 10**12 + 300)]

REQUESTS = [
    '{ q(func: eq(name, "Titan")) { name orbits @facets { name@fr:. } ~visited @facets { name agencies } } }',
    "{ q(func: has(radius), orderdesc: radius, first: 4, offset: 1) { expand(_all_) { name } count(~visited) } }",
    '{ q(func: regexp(name, /^Mar/)) { name } r(func: anyofterms(name@., "Erde Mars")) { name } }',
    "{ q(func: near(location, [-80.6, 28.5], 100000)) { name } r(func: ge(count(visited), 2)) { name } }",
    '{ q(func: eq(name, "Sun")) @recurse { name ~orbits } r(func: type(Moon)) @groupby(orbits) { count(uid) } }',
    "{ q(func: between(serial, 1500, 9000)) { count(uid) } }",
    "{ q(func: has(serial), orderdesc: serial, offset: 700, first: 3) { uid } }",
    "{ q(func: uid(0x3e7)) { count(seen) seen(first: 2, after: 0x2000) { serial } } }",
    "{ q(func: uid(0x3e7)) { seen(first: -2) { ~seen { uid } } } }",
    '{ q(func: has(pin)) { checkpwd(pin, "secret") } r(func: similar_to(spin, 2, "[1, 0]")) { uid } }',
    "schema {}",
]


def fill(graph: Graph) -> Graph:
    graph.alter((DEMO / "solar-system.schema").read_text(encoding="utf-8") + SCHEMA)
    graph.load((DEMO / "solar-system.rdf").read_text(encoding="utf-8"))
    graph.load("".join(f'<{rock}> <serial> "{rock}" .\n<0x3e7> <seen> <{rock}> .\n' for rock in ROCKS))
    spins = "".join(f'<{rock}> <spin> "[{rock % 7}, {rock % 5}]" . ' for rock in ROCKS[:30])
    graph.mutate(f'{{ delete {{ <0x3e7> <seen> <5000> . }} set {{ <0x3e7> <pin> "secret" . {spins} }} }}')
    return graph


def answers(graph: Graph) -> list[object]:
    return [graph.query(request) for request in REQUESTS]


def contents(graph: Graph) -> list[object]:
    """All but the hash of the password, which has its own salt each time."""
    return [
        sorted(line for line in graph.column("SELECT dql_export()") if "<pin>" not in line),
        graph.column("SELECT dql_export('schema')"),
        graph.sql("SELECT * FROM dql.triples ORDER BY subject, predicate, object, lang, value"),
        graph.sql("SELECT * FROM dql.triples WHERE predicate = 'name' AND subject = 1 ORDER BY lang"),
        graph.sql("SELECT name, type, indexes, triples FROM dql.predicates ORDER BY name"),
    ]


def test_a_graph_answers_the_same_whether_distributed_before_loading_after_it_or_never(graph: Graph, new_local_graph):
    loaded = fill(new_local_graph())
    expected = answers(loaded), contents(loaded)
    for distributed in distribute(loaded), fill(graph):
        assert (answers(distributed), contents(distributed)) == expected
        assert distributed.value("SELECT pg_relation_size('dql.edge')") == 0
        assert distributed.check() == []
    graph.sql("SELECT dql_rebuild()")
    assert answers(graph) == expected[0]
    assert graph.check() == []
    graph.sql("SET dql.enable_packed = off")
    assert answers(graph) == expected[0]


def test_the_view_takes_inserts_and_a_custom_tokenizer_indexes(solar_system: Graph):
    graph = solar_system
    graph.sql("CREATE FUNCTION initial(text) RETURNS text[] IMMUTABLE LANGUAGE sql AS 'SELECT ARRAY[left($1, 1)]'")
    graph.sql("SELECT dql_create_tokenizer('initial', 'initial')")
    graph.alter("nick: string @index(initial) .")
    graph.sql("""INSERT INTO dql.triples (subject, predicate, value)
                 SELECT subject, 'nick', value FROM dql.triples WHERE predicate = 'name' AND lang IS NULL""")
    for change in "UPDATE dql.triples SET value = '1'", "DELETE FROM dql.triples":
        for condition in "predicate = 'nick'", "subject = 1":
            assert error(graph.sql, f"{change} WHERE {condition}").sqlstate == "0A000"
    assert graph.query('{ q(func: anyof(nick, initial, "Jove")) @filter(type(Planet)) { nick } }') == {
        "q": [{"nick": "Jupiter"}]
    }
    assert graph.check() == []


def test_distributing_waits_for_a_writer_and_keeps_its_write(new_local_graph):
    graph = new_local_graph()
    admin = graph.connect()
    graph.sql("BEGIN")
    graph.mutate('{ set { _:new <tag> "early" . } }')
    distributed = waiting(graph, lambda: distribute(admin))
    graph.sql("COMMIT")
    distributed.result()
    graph.mutate('{ set { _:new <tag> "late" . } }')
    assert graph.query("{ q(func: has(tag)) { tag } }") == {"q": [{"tag": "early"}, {"tag": "late"}]}
    assert graph.check() == []


def test_refusals(new_local_graph, nodes: Nodes):
    graph = new_local_graph()
    assert error(graph.sql, "SELECT dql_distribute(0)").sqlstate == "22023"
    assert error(distribute, graph.connect("repeatable read")).sqlstate == "0A000"
    graph.sql("ALTER TABLE dql.value ENABLE ROW LEVEL SECURITY")
    assert error(distribute, graph).sqlstate == "0A000"
    graph.sql("ALTER TABLE dql.value DISABLE ROW LEVEL SECURITY")
    assert error(distribute, distribute(graph)).sqlstate == "55000"
    assert error(graph.sql, "ALTER TABLE dql.value ENABLE ROW LEVEL SECURITY").sqlstate == "0A000"
    worker = nodes.workers[0].connect(graph.connection.info.dbname)
    assert worker.error('{ set { _:new <tag> "t" . } }').diag.message_hint == "Connect to the coordinator."


@pytest.mark.parametrize("mode", ["block_writes", "force_logical"])
def test_a_new_worker_takes_over_shards_with_every_answer_and_right(new_local_graph, nodes: Nodes, mode):
    graph = fill(new_local_graph())
    roles = {access: f"{access}_{uuid.uuid4().hex}" for access in ("read", "write")}
    for role in roles.values():
        graph.sql(f"CREATE ROLE {role} LOGIN")
    graph.sql("SELECT dql_grant(%s, 'read')", roles["read"])
    distribute(graph).sql("SELECT dql_grant(%s, 'write')", roles["write"])
    reader, writer = (graph.connect(user=role) for role in roles.values())
    writer.mutate('{ set { <0x1> <ticks> "0" . } }')
    expected, written = answers(graph), []

    def read():
        assert answers(reader) == expected

    with meanwhile(read), meanwhile(lambda: written.append(writer.mutate('{ set { _:new <ticks> "1" . } }'))):
        add_worker(graph, nodes.spare)
        graph.sql(
            "SELECT rebalance_table_shards(shard_transfer_mode => %s, rebalance_strategy => 'by_shard_count')", mode
        )
    moved = """SELECT count(*) FROM pg_dist_shard JOIN pg_dist_shard_placement USING (shardid)
               WHERE nodename = %s AND logicalrelid IN ('dql.edge'::regclass, 'dql.packed'::regclass)"""
    assert graph.value(moved, str(nodes.spare.folder)) == 2 * SHARDS // 3
    assert reader.query("{ q(func: has(ticks)) { count(uid) } }") == {"q": [{"count": 1 + len(written)}]}
    writer.mutate("{ set {" + "".join(f'<{node}> <pin> "secret" . ' for node in range(1, 9)) + "} }")
    writer.mutate("{ delete {" + "".join(f"<{node}> <pin> * . " for node in range(1, 9)) + "} }")
    assert reader.error('{ set { _:new <ticks> "1" . } }').sqlstate == "42501"
    assert error(writer.sql, "SELECT hash FROM dql.password").sqlstate == "42501"
    assert graph.check() == []


def test_a_worker_that_is_down_gives_an_error_or_the_whole_answer(graph: Graph, nodes: Nodes):
    expected, failed = answers(fill(graph)), 0
    graph.sql("SET citus.node_connection_timeout = '5s'")
    nodes.workers[0].stop()
    try:
        for request, answer in zip(REQUESTS, expected, strict=True):
            try:
                assert graph.query(request) == answer
            except psycopg.errors.ConnectionFailure:
                failed += 1
        many = "".join(f'_:n{n} <serial> "{n}" . ' for n in range(50))
        assert graph.error(f"{{ set {{ {many} }} }}").sqlstate == "08006"
        assert error(graph.sql, "SELECT dql_export()").sqlstate == "08006"
    finally:
        nodes.workers[0].start()
    assert failed > 0
    assert answers(graph) == expected
    assert graph.check() == []


def test_a_commit_that_a_worker_misses_leaves_nothing_stale(graph: Graph, nodes: Nodes):
    graph.alter("tag: string @index(exact) . follows: [uid] @reverse @count .")
    hubs = range(1, 1600, 200)
    graph.load("".join(f"<{hub}> <follows> <{fan}> .\n" for hub in hubs for fan in range(10_000, 11_100)))
    triples = "".join(f'<{n}> <tag> "t{n}" . <{n}> <follows> <{n + 1}> . ' for n in range(1, 8000, 100))

    # An open repack keeps the writer from repacking too, which later ones would have to wait for.
    graph.sql("BEGIN; SELECT dql_compact()")
    # The writer stops between its commit on the coordinator and those on the workers, and one of them goes down.
    writer, watcher = graph.connect(), graph.connect()
    pid = writer.connection.info.backend_pid
    writer.sql("SET synchronous_commit = on")
    with ThreadPoolExecutor(1) as pool:
        committed = pool.submit(writer.mutate, f"{{ set {{ {triples} }} }}")
        is_stopped = "SELECT wait_event = 'SyncRep' FROM pg_stat_activity WHERE pid = %s"
        try:
            wait_until(lambda: watcher.value(is_stopped, pid), "the writer has committed on the coordinator")
            nodes.workers[0].stop()
        finally:
            writer.connection.cancel()
        committed.result()
    nodes.workers[0].start()
    graph.sql("ROLLBACK")

    graph = graph.connect()
    try:
        assert error(graph.check).sqlstate == error(graph.alter, "tag: string @index(term) .").sqlstate == "55000"
        # Some of these removals find their row, but are ahead of its patches.
        graph.mutate(f"{{ delete {{ {triples} }} }}")
        graph.sql("SELECT dql_compact()")
        assert graph.value("SELECT count(*) FROM dql.packed WHERE part < 0") > 0
    finally:
        assert graph.value("SELECT recover_prepared_transactions()") > 0
    assert graph.check() == []
    graph.sql("SELECT dql_compact()")
    assert graph.value("SELECT count(*) FROM dql.packed WHERE part < 0") == 0
    assert graph.check() == []
