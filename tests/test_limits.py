"""A request that asks for too much ends in an error, and leaves its backend as it was."""

import re
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from psycopg.errors import StatementTooComplex

from support import Cluster, Graph, error, wait_until

CHAIN, CLIQUE = 20_000, 40
FIRST_IN_CLIQUE = 0x100000
ALIVE = "{ q(func: uid(0x1)) { rank } }", {"q": [{"rank": 1}]}


@pytest.fixture(scope="module")
def cluster(installation: Path) -> Iterator[Cluster]:
    """A server apart, so that a crash fails only these tests. It has a long chain and a small clique."""
    cluster = Cluster(installation).initdb().start()
    graph = cluster.create_graph()
    graph.alter("next: uid . peer: [uid] . rank: int . label: string . essay: string .")
    members = range(FIRST_IN_CLIQUE, FIRST_IN_CLIQUE + CLIQUE)
    triples = [f'<{n:#x}> <next> <{n + 1:#x}> .\n<{n:#x}> <rank> "{n}" .' for n in range(1, CHAIN)]
    triples += [f"<{a:#x}> <peer> <{b:#x}> (cost={a * b % 7 + 1}) ." for a in members for b in members]
    triples += [f'<{n:#x}> <label> "member {n}" .' for n in members]
    triples.append(f'<0x1> <essay> "{"".join(f"{n * n:b}" for n in range(40_000))}" .')
    graph.load("\n".join(triples))
    yield cluster
    log = cluster.log()
    cluster.destroy()
    assert "terminated by signal" not in log


@pytest.fixture
def graph(cluster: Cluster) -> Iterator[Graph]:
    yield cluster.connect("graph")
    cluster.disconnect()


def nested(depth: int, opening: str, core: str, closing: str) -> str:
    return opening * depth + core + closing * depth


def of_one(body: str, directives: str = "") -> str:
    return f"{{ q(func: uid({FIRST_IN_CLIQUE:#x})) {directives} {{ {body} }} }}"


def doubling_fragments(count: int) -> str:
    fragments = (f"fragment f{n} {{ a: peer {{ ...f{n + 1} }} b: peer {{ ...f{n + 1} }} }}" for n in range(count))
    return f"{of_one('...f0')} {' '.join(fragments)} fragment f{count} {{ uid }}"


def aliased(field: str, count: int) -> str:
    return " ".join(f"f{n}: {field}" for n in range(count))


ALL_PATHS = f"{{ shortest(from: {FIRST_IN_CLIQUE:#x}, to: {FIRST_IN_CLIQUE + 1:#x}, numpaths: 2000000000) {{ %s }} }}"
WIDE_TREE = of_one(nested(8, "peer { ", "label", " }"))
PRODUCT = of_one(" ".join(f"e{n}: peer {{ l{n}: label }}" for n in range(4)), "@normalize")
MANY_COLUMNS = f"{{ q(func: has(rank)) {{ {aliased('rank', 5000)} }} }}"

TOO_MUCH = {
    "dql.max_nesting": of_one(nested(100_000, "peer { ", "uid", " }")),
    "dql.max_fields": doubling_fragments(60),
    "dql.max_pattern_size": of_one("uid", "@filter(regexp(label, /(\\pL{30}){30}" + "\\pL{999}" * 99 + "/))"),
    "dql.max_recurse_edges": of_one("peer", "@recurse(depth: 100000000, loop: true)"),
    "dql.max_reply_size": of_one(
        "peer { a: label peer { b: label peer { c: label } } } x: peer { d: label peer { e: label } }", "@normalize"
    ),
}


@pytest.mark.parametrize("setting", TOO_MUCH)
def test_each_default_limit_refuses_and_names_its_setting(graph: Graph, setting: str):
    graph.sql("SET dql.allow_scan = on")
    refusal = graph.error(TOO_MUCH[setting])
    assert refusal.sqlstate.startswith("54")
    assert setting in refusal.diag.message_primary
    assert graph.query(ALIVE[0]) == ALIVE[1]


@pytest.mark.parametrize(
    ("setting", "value", "text"),
    [
        ("dql.max_request_size", "1kB", " " * 2000 + ALIVE[0]),
        ("dql.max_nesting", "4", of_one(nested(5, "next { ", "uid", " }"))),
        ("dql.max_fields", "10", doubling_fragments(3)),
        ("dql.max_pattern_size", "1kB", of_one("uid", f"@filter(regexp(label, /{'a' * 2000}/))")),
        ("dql.max_recurse_edges", "100", of_one("peer", "@recurse(depth: 3, loop: true)")),
        ("dql.max_reply_size", "1kB", "{ q(func: has(rank)) { rank } }"),
        ("dql.max_memory", "256kB", "{ q(func: has(rank)) { rank } }"),
    ],
    ids=lambda it: it[:21],
)
def test_a_lowered_limit_holds_for_a_request_that_ran_before(graph: Graph, setting: str, value: str, text: str):
    graph.sql("SET dql.allow_scan = on")
    graph.query(text)
    graph.sql("SELECT set_config(%s, %s, false)", setting, value)
    assert setting in graph.error(text).diag.message_primary


def status(graph: Graph, field: str) -> int:
    """A size of the backend's process, in bytes."""
    (kilobytes,) = re.findall(rf"{field}:\s*(\d+)", graph.value("SELECT pg_read_file('/proc/self/status')"))
    return int(kilobytes) << 10


def limit_process(cluster: Cluster, graph: Graph, option: str) -> None:
    """What `ulimit` does, for one backend."""
    command = ["prlimit", f"--pid={graph.connection.info.backend_pid}", option]
    subprocess.run(command, check=True, **cluster.process_options())


def cap_memory(cluster: Cluster, graph: Graph, room: int) -> None:
    graph.query(ALIVE[0])
    limit_process(cluster, graph, f"--as={status(graph, 'VmSize') + room}")


LOAD = "SELECT dql_load(string_agg(format('_:n%s <rank> \"%s\" .', n, n), E'\\n')) FROM generate_series(1, 500000) AS n"
GREEDY = {
    "reply": f"SELECT dql('{WIDE_TREE}')",
    "text": f"SELECT dql_json('{WIDE_TREE}')",
    "product": f"SELECT dql('{PRODUCT}')",
    "columns": f"SELECT dql('{MANY_COLUMNS}')",
    "copies": f"SELECT dql('{{ q(func: has(rank)) {{ {aliased('count(next)', 2000)} }} }}')",
    "values": f"SELECT dql('{{ q(func: uid(0x1)) {{ {aliased('essay', 999)} }} }}')",
    "parse": "SELECT dql('{ set { ' || repeat('<1> <a> <1> .', 1000000) || ' } }')",
    "json": "SELECT dql_load('[' || repeat('{\"rank\": 1},', 1000000) || '{}]')",
    "uids": "SELECT dql('{ q(func: uid(1' || repeat(', 1', 1500000) || ')) { uid } }')",
    "load": LOAD,
}


@pytest.mark.parametrize("kind", GREEDY)
def test_a_memory_cap_gives_an_error_and_keeps_the_connection(cluster: Cluster, graph: Graph, kind: str):
    cap_memory(cluster, graph, room=120 << 20)
    assert error(graph.sql, GREEDY[kind]).sqlstate in ("53200", "54000")
    assert graph.query(ALIVE[0]) == ALIVE[1]


def test_an_allocation_that_fails_between_checkpoints_ends_only_its_connection(cluster: Cluster, graph: Graph):
    bystander = graph.connect()
    graph.sql("CREATE TEMP TABLE large AS SELECT repeat('x', 50000000) AS name")
    cap_memory(cluster, graph, room=75 << 20)
    assert error(graph.sql, "SELECT dql_drop_type(name) FROM large").sqlstate == "53200"
    assert bystander.query(ALIVE[0]) == ALIVE[1]


def deep_requests(depth: int) -> dict[str, str]:
    edges = nested(depth, "next { ", "r: rank", " }")
    return {
        "edges": f"{{ q(func: uid(0x1)) {{ {edges} }} }}",
        "cascade": f"{{ q(func: uid(0x1)) @cascade @normalize {{ {edges} }} }}",
        "filter": of_one("uid", f"@filter({nested(depth, '(has(rank) OR ', 'has(label)', ')')})"),
        "math": of_one(f"m: math({nested(depth, '(1 + ', '1', ')')})"),
        "calls": of_one(f"m: math({nested(depth, 'max(1, ', '1', ')')})"),
        "sum": of_one(f"m: math({nested(depth, '1 + ', '1', '')})"),
        "pattern": of_one("uid", f"@filter(regexp(label, /{nested(depth, '(a|', 'b', ')*')}/))"),
        "json": nested(depth, '{"child": ', "{}", "}"),
    }


VARIABLES = " ".join(f"v{n + 1} as var(func: uid(v{n}))" for n in reversed(range(5000)))
LONG_REQUESTS = {
    "variables": f"{{ q(func: uid(v5000)) {{ uid }} {VARIABLES} v0 as var(func: uid(0x1)) }}",
    "recurse": "{ q(func: uid(0x1)) @recurse(depth: 5000) { rank next } }",
    "flat recurse": "{ q(func: uid(0x1)) @recurse(depth: 5000) @normalize @ignorereflex { r: rank next } }",
    "path": "{ shortest(from: 0x1, to: 0x1388) { next } }",
}


@pytest.mark.parametrize("kilobytes", [100, 2048])
def test_deep_requests_answer_or_say_that_they_are_too_deep(cluster: Cluster, graph: Graph, kilobytes: int):
    def too_deep(requests: dict[str, str]) -> set[str]:
        refused = set()
        for kind, text in requests.items():
            call = "dql_load" if kind == "json" else "dql"
            try:
                with graph.connection.transaction(force_rollback=True):
                    graph.sql(f"SELECT {call}(%s)::text", text)
            except StatementTooComplex:
                refused.add(kind)
        return refused

    graph.sql(f"SET dql.allow_scan = on; SET dql.max_nesting = 1000; SET max_stack_depth = {kilobytes}")
    # The least that PostgreSQL allows beyond the setting.
    limit_process(cluster, graph, f"--stack={(kilobytes + 512) << 10}")
    usual, deeper, deepest, long = map(too_deep, [*map(deep_requests, [190, 700, 990]), LONG_REQUESTS])
    assert usual <= deeper <= deepest
    assert ("edges" in usual) == (kilobytes == 100)
    assert long.isdisjoint(["variables", "path"])
    assert graph.query(ALIVE[0]) == ALIVE[1]


def test_a_flat_row_may_be_wide(graph: Graph):
    (row,) = graph.query(f"{{ q(func: uid(0x1)) @normalize {{ {aliased('uid', 30_000)} next {{ f7: uid }} }} }}")["q"]
    assert (len(row), row["f6"], row["f7"]) == (30_000, "0x1", ["0x1", "0x2"])


def test_a_chain_of_any_length_can_be_gathered(graph: Graph):
    graph.sql("SET max_stack_depth = '100kB'")
    reached = graph.query("{ var(func: uid(0x1)) @recurse { n as next } q(func: uid(n)) { count(uid) } }")
    path = graph.column(
        "SELECT dql_rows(%s)",
        f"{{ p as shortest(from: 0x1, to: {CHAIN:#x}) {{ next }} q(func: uid(p)) {{ count(uid) }} }}",
    )
    assert (reached, path) == ({"q": [{"count": CHAIN - 1}]}, [{"count": CHAIN}])


def repeated(call: str) -> str:
    """Keeps a call that would soon end going until it is stopped."""
    return f"DO $$ BEGIN LOOP PERFORM {call}; END LOOP; END $$"


SORTED = "(func: uid(r), orderdesc: val(r), first: 1, offset: 9999) { uid }"
SORT = "{ var(func: has(rank)) { r as rank } " + " ".join(f"q{n}{SORTED}" for n in range(20_000)) + " }"
ENDLESS = {
    "load": repeated("dql_load(repeat('_:a <peer> _:b .' || chr(10) || '_:b <rank> \"1\" .' || chr(10), 100000))"),
    "index": repeated("dql_alter('essay: string @index(trigram) .'), dql_alter('essay: string .')"),
    "sort": f"SELECT dql('{SORT}')",
    "recurse": f"SELECT dql('{of_one('peer', '@recurse(depth: 100000000, loop: true)')}')",
    "paths": f"SELECT dql('{ALL_PATHS % 'peer'}')",
    "weighted paths": f"SELECT dql('{ALL_PATHS % 'peer @facets(cost)'}')",
    "regexp": "SELECT dql('{ q(func: regexp(essay, /" + "[01]*1[01]{900}" * 9 + "x/)) { uid } }')",
    "normalize": repeated(f"dql('{PRODUCT}')"),
    "check": repeated("dql_check()"),
    "export": repeated("dql_export()"),
}


@pytest.mark.parametrize("kind", ENDLESS)
def test_timeout_and_cancel_stop_every_loop(graph: Graph, kind: str):
    graph.sql("SET dql.allow_scan = on; SET dql.max_recurse_edges = 2000000000; SET dql.max_reply_size = '240MB'")
    assert error(graph.sql, f"SET LOCAL statement_timeout = 150; {ENDLESS[kind]}").sqlstate == "57014"

    other, pid = graph.connect(), graph.connection.info.backend_pid
    is_busy = (
        "SELECT state = 'active' AND clock_timestamp() > query_start + '50 ms' FROM pg_stat_activity WHERE pid = %s"
    )
    with ThreadPoolExecutor() as pool:
        running = pool.submit(error, graph.sql, ENDLESS[kind])
        wait_until(lambda: running.done() or other.value(is_busy, pid), "the statement runs")
        other.sql("SELECT pg_cancel_backend(%s)", pid)
        assert running.result().sqlstate == "57014"
    assert graph.query(ALIVE[0]) == ALIVE[1]
    assert graph.value("SHOW enable_seqscan") == "on"


CALLS = {
    "read": "PERFORM dql('{ q(func: uid(' || n || ')) { rank next { uid } } }');",
    "rows": "PERFORM dql_rows('query q($n: string) { q(func: uid($n)) { rank } }', jsonb_build_object('n', n::text));",
    "write": "PERFORM dql('{ set { _:a <rank> \"' || n || '\" . } }');",
    "refused": "BEGIN PERFORM dql('{ q(func: eq(rank, ' || n || ')) { uid } }'); EXCEPTION WHEN OTHERS THEN END;",
    "raised": "BEGIN PERFORM dql('{ set { _:a <label> \"' || n || '\" . } }'); EXCEPTION WHEN OTHERS THEN END;",
}


@pytest.mark.parametrize("kind", CALLS)
def test_many_calls_in_one_transaction_leave_memory_flat(graph: Graph, kind: str):
    def after(calls: int) -> int:
        graph.sql(f"DO $$ BEGIN FOR n IN 1..{calls} LOOP {CALLS[kind]} END LOOP; END $$")
        # PostgreSQL keeps a combo command id for each row that a transaction both inserts and deletes.
        combos = "SELECT coalesce(sum(total_bytes), 0) FROM pg_backend_memory_contexts WHERE name = 'Combo CIDs'"
        has_view = graph.connection.info.server_version >= 140000
        return status(graph, "RssAnon") - (int(graph.value(combos)) if has_view else 0)

    with graph.connection.transaction(force_rollback=True):
        if kind == "raised":
            graph.sql("ALTER TABLE dql.value ADD CHECK (false) NOT VALID")
        warm = after(4000)
        assert after(6000) - warm < 1 << 20
