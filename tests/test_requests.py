"""What holds for every request, whatever it asks."""

from support import Graph, error


def test_a_query_runs_in_a_read_only_transaction_and_takes_no_id(solar_system: Graph):
    solar_system.sql("BEGIN READ ONLY")
    assert solar_system.query("{ q(func: has(dgraph.type), first: 1) { count(uid) } }") == {"q": [{"count": 1}]}
    assert solar_system.value("SELECT txid_current_if_assigned()") is None
    assert error(solar_system.mutate, '{ set { _:a <note> "x" . } }').sqlstate == "25006"


def test_no_search_path_changes_what_a_request_does(graph: Graph):
    graph.sql("""
        CREATE SCHEMA shadow;
        CREATE FUNCTION shadow.never(integer, integer) RETURNS boolean LANGUAGE sql AS 'SELECT false';
        CREATE OPERATOR shadow.= (LEFTARG = integer, RIGHTARG = integer, FUNCTION = shadow.never);
        CREATE TEMPORARY TABLE edge (); CREATE TEMPORARY TABLE packed ()""")
    for node, path in enumerate(["''", "shadow, pg_catalog"], 1):
        graph.sql(f"SET search_path = {path}; SET dql.enable_packed = {node == 1}")
        graph.sql("SELECT public.dql_alter('size: int @index(int) .'), public.dql_compact()")
        graph.sql("SELECT public.dql(%s)", f'{{ set {{ <0x1> <size> "{node}" . }} }}')
        reply = graph.value("SELECT public.dql_query('{ q(func: gt(size, 0)) { size } }')")
        assert reply == {"data": {"q": [{"size": node}]}}
        after = "SELECT public.dql('{ set { <0x2> <tag> \"x\" . } }'), pg_catalog.current_setting('search_path')"
        assert graph.sql(after)[0][1] == path.replace("''", '""')


def test_statement_timeout_stops_a_request_that_would_never_end(graph: Graph):
    graph.load("".join(f"<{a}> <road> <{b}> .\n" for a in range(1, 25) for b in range(1, 25)))
    graph.sql("SET statement_timeout = '100ms'")
    assert graph.error("{ shortest(from: 1, to: 2, numpaths: 2, minweight: 99) { road } }").sqlstate == "57014"


def test_a_notice_tells_when_the_default_cap_cuts_a_sorted_result(graph: Graph):
    graph.alter("size: int @index(int) .")
    graph.load("".join(f'<{node}> <size> "{node}" .\n' for node in range(1, 1002)))
    for arguments, count, notices in [
        ("gt(size, 1)", 1000, 0),
        ("has(size), first: 1001", 1001, 0),
        ("has(size)", 1000, 1),
    ]:
        assert len(graph.query(f"{{ q(func: {arguments}, orderdesc: size) {{ size }} }}")["q"]) == count
        assert len(graph.notices) == notices


def test_debug_adds_uids_and_timings(graph: Graph):
    graph.mutate('{ set { <0x1> <knows> <0x2> . <0x2> <name> "Bea" . } }')
    graph.sql("SET dql.debug = on")
    data = graph.query("{ q(func: uid(0x1)) { knows { name } } }")
    assert data["q"] == [{"uid": "0x1", "knows": [{"uid": "0x2", "name": "Bea"}]}]
    assert set(data["server_latency"]) == {"parsing", "processing", "json", "total"}


def test_dql_json_keeps_the_order_of_the_request(graph: Graph):
    graph.mutate('{ set { <0x1> <zebra> "z" . <0x1> <ant> "a" . } }')
    text = graph.value("SELECT dql_json('{ q(func: uid(0x1)) { zebra ant } }')::text")
    assert text == '{"data":{"q":[{"zebra":"z","ant":"a"}]}}'


def test_dql_query_refuses_to_write(graph: Graph):
    assert error(graph.sql, """SELECT dql_query('{ set { _:a <note> "x" . } }')""").sqlstate == "42809"
