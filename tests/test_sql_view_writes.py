"""INSERT, UPDATE and DELETE on the view dql.triples."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support import Graph, error, wait_until

INSERT_VALUES = "INSERT INTO dql.triples (subject, predicate, value) "


def values(graph: Graph, predicate: str) -> list[tuple[int, object]]:
    return graph.sql("SELECT subject, value FROM dql.triples WHERE predicate = %s ORDER BY subject, value", predicate)


def test_an_insert_is_a_set_and_returns_rows_as_the_view_shows_them(graph: Graph):
    graph.alter(
        "name: string @lang @index(term) . born: datetime . size: int . secret: password . best: uid @reverse ."
    )
    graph.mutate('{ set { <0x1> <size> "1" . <0x1> <best> <0x9> . } }')
    returned = graph.sql(r"""INSERT INTO dql.triples VALUES
        (1, 'best', 2, NULL, NULL, '{"since": "2006-01-02", "gone": null}'),
        (1, 'born', NULL, '"1610-01-08"', '', '{}'),
        (1, 'name', NULL, '"x\" . <0x5> <name> \"uid(v) $x"', 'en-GB', NULL),
        (1, 'secret', NULL, '"opensesame"', NULL, NULL),
        (1, 'size', NULL, '"42"', NULL, NULL)
        RETURNING *""")
    assert returned == graph.sql("SELECT * FROM dql.triples ORDER BY predicate")
    request = """{ q(func: anyofterms(name@en-GB, "x")) {
        name@en-GB born size checkpwd(secret, "opensesame") best @facets { count(~best) } } }"""
    assert graph.query(request)["q"] == [
        {
            "name@en-GB": 'x" . <0x5> <name> "uid(v) $x',
            "born": "1610-01-08T00:00:00Z",
            "size": 42,
            "checkpwd(secret)": True,
            "best": {"count(~best)": 1, "best|since": "2006-01-02T00:00:00Z"},
        }
    ]
    graph.sql("DELETE FROM dql.triples WHERE predicate = 'secret'")
    assert graph.sql("TABLE dql.password") == []
    assert graph.check() == []


def test_new_predicates_are_inferred_from_the_whole_statement(graph: Graph):
    graph.sql("""INSERT INTO dql.triples (subject, predicate, object, value, lang) VALUES
        (1, 'tag', NULL, '"a"', NULL), (1, 'mass', NULL, '2', NULL), (1, 'title', NULL, '"Io"', NULL),
        (1, 'link', 2, NULL, NULL), (1, 'count', NULL, '3', NULL), (1, 'count', NULL, '3', NULL),
        (1, 'tag', NULL, '"b"', NULL), (2, 'mass', NULL, '2.5', NULL), (1, 'title', NULL, '"Ио"', 'ru')""")
    assert graph.sql("SELECT name, type, is_list, directives, triples FROM dql.predicates ORDER BY name") == [
        ("count", "int", False, [], 1),
        ("dgraph.type", "string", True, [], 0),
        ("link", "uid", True, [], 1),
        ("mass", "float", False, [], 2),
        ("tag", "string", True, [], 2),
        ("title", "string", False, ["lang"], 2),
    ]
    assert values(graph, "mass") == [(1, 2), (2, 2.5)]


def test_bad_rows_are_refused(graph: Graph):
    graph.alter("size: int . best: uid . name: string @lang . code: string @index(exact) @unique . secret: password .")
    for rows, sqlstate in [
        ("(NULL, 'size', NULL, '1')", "22023"),
        ("(1, NULL, NULL, '1')", "22023"),
        ("(1, 'size', NULL, NULL)", "22023"),
        ("(1, 'size', NULL, 'null')", "22023"),
        ("(1, 'size', 2, '1')", "22023"),
        ("(0, 'size', NULL, '1')", "22003"),
        ("(1, 'best', -2, NULL)", "22003"),
        ("(1, 'size', NULL, '1e30')", "22003"),
        ("(1, 'size', NULL, '\"big\"')", "22P02"),
        ("(1, 'size', NULL, '[1, 2]')", "42804"),
        ("(1, 'size', 2, NULL)", "42804"),
        ("(1, 'best', NULL, '2')", "42804"),
        ("(1, 'secret', NULL, 'true')", "42804"),
        ("(1, 'new', NULL, '{\"a\": 1}')", "22P02"),
        ("(1, 'new', NULL, (repeat('[', 500) || repeat(']', 500))::jsonb)", "54001"),
        ("(1, 'a b', NULL, '1')", "42809"),
        ("(1, '~best', 2, NULL)", "42809"),
        ("(1, 'size', NULL, '1', 'en')", "42809"),
        ("(1, 'best', 2, NULL, 'en')", "22P02"),
        ("(1, 'name', NULL, '1', 'e n')", "22P02"),
        ("(1, 'best', 2, NULL, NULL, '[]')", "22P02"),
        ("(1, 'best', 2, NULL, NULL, '{\"a\": [1]}')", "22P02"),
        ("(1, 'code', NULL, '\"a\"'), (2, 'code', NULL, '\"a\"')", "23505"),
        ("(1, 'size', NULL, '1'), (1, 'size', NULL, '2')", "23505"),
        ("(1, 'best', 2), (1, 'best', 3)", "23505"),
    ]:
        assert error(graph.sql, f"INSERT INTO dql.triples VALUES {rows}").sqlstate == sqlstate, rows
    detail = error(graph.sql, INSERT_VALUES + "VALUES (1, 'size', '1'), (7, 'size', '\"x\"')").diag.message_detail
    assert detail == 'in a row with the subject 7 and the predicate "size"'
    assert graph.sql("TABLE dql.triples") == []


def test_update_and_delete_touch_only_their_own_rows(graph: Graph):
    graph.alter("name: string @lang @index(exact) . score: [float] @index(float) . friend: [uid] @count @reverse .")
    graph.load("""<0x1> <name> "Io" .\n<0x1> <name> "Io"@de .\n<0x1> <friend> <0x2> .\n<0x1> <friend> <0x3> .
                  <0x1> <score> "1" .\n<0x1> <score> "2" .\n<0x1> <score> "1e300" .""")
    graph.sql("UPDATE dql.triples SET value = to_jsonb(value::float + 1) WHERE predicate = 'score' AND value < '9'")
    graph.sql("DELETE FROM dql.triples WHERE value = '1e300'")
    graph.sql("UPDATE dql.triples SET lang = 'fr' WHERE lang = 'de'")
    graph.sql("UPDATE dql.triples SET subject = object, object = subject, predicate = 'fan' WHERE object = 2")
    assert graph.sql("DELETE FROM dql.triples WHERE predicate = 'name' AND lang IS NULL RETURNING value") == [("Io",)]
    assert graph.sql("SELECT subject, predicate, object, value, lang FROM dql.triples ORDER BY 1, 2, 4") == [
        (1, "friend", 3, None, None),
        (1, "name", None, "Io", "fr"),
        (1, "score", None, 2, None),
        (1, "score", None, 3, None),
        (2, "fan", 1, None, None),
    ]
    twice = "UPDATE dql.triples SET object = n FROM generate_series(7, 8) AS n WHERE object = 3 RETURNING object"
    assert graph.column(twice) == graph.column("SELECT object FROM dql.triples WHERE predicate = 'friend'")
    assert graph.check() == []


def test_one_statement_can_swap_unique_values(graph: Graph):
    graph.alter("seat: int @index(int) @unique .")
    graph.sql(INSERT_VALUES + "VALUES (1, 'seat', '1'), (2, 'seat', '2')")
    graph.sql("UPDATE dql.triples SET value = to_jsonb(3 - subject)")
    assert values(graph, "seat") == [(1, 2), (2, 1)]
    assert error(graph.sql, "UPDATE dql.triples SET value = '1'").sqlstate == "23505"
    assert graph.check() == []


def test_an_update_keeps_the_types_of_the_facets_that_it_leaves_alone(graph: Graph):
    graph.load("<0x1> <friend> <0x2> (weight=3.0, rank=1, at=2006-01-02T03:04:05+01:00) .")
    graph.json({"set": {"uid": "0x1", "size": 1}})
    before = [line for line in graph.column("SELECT dql_export()") if "friend" in line]
    graph.sql("""UPDATE dql.triples SET facets = facets || '{"rank": 2}' WHERE predicate = 'friend'""")
    assert [line for line in graph.column("SELECT dql_export()") if "friend" in line] == [
        line.replace("rank=1", "rank=2") for line in before
    ]
    request = "{ q(func: uid(1)) { friend @facets(w as weight) } half(func: uid(2)) { half: math(w / 2) } }"
    assert graph.query(request)["half"] == [{"half": 1.5}]


def test_the_parts_of_one_statement_are_one_mutation(graph: Graph):
    graph.sql(INSERT_VALUES + "VALUES (1, 'size', '1'), (2, 'size', '2')")
    graph.sql(f"WITH gone AS (DELETE FROM dql.triples RETURNING *) {INSERT_VALUES} SELECT 1, 'size', '1' FROM gone")
    assert values(graph, "size") == [(1, 1)]
    graph.sql(f"WITH gone AS (DELETE FROM dql.triples) {INSERT_VALUES} VALUES (1, 'size', '1'), (3, 'size', '3')")
    assert values(graph, "size") == [(1, 1), (3, 3)]
    assert graph.check() == []


def test_a_failed_statement_leaves_no_rows_for_the_next(graph: Graph):
    failing = INSERT_VALUES + "SELECT n, 'size', to_jsonb(1 / (3 - n)) FROM generate_series(1, 3) AS n"
    assert error(graph.sql, failing).sqlstate == "22012"
    graph.sql(INSERT_VALUES + "VALUES (7, 'size', '7')")
    graph.sql("BEGIN; SAVEPOINT before")
    assert error(graph.sql, failing).sqlstate == "22012"
    graph.sql("ROLLBACK TO before")
    graph.sql(INSERT_VALUES + "VALUES (8, 'size', '8'); COMMIT")
    assert values(graph, "size") == [(7, 7), (8, 8)]


def test_statements_nest_and_an_inner_one_may_fail(graph: Graph):
    graph.sql(f"""CREATE FUNCTION inner_write(n integer) RETURNS jsonb LANGUAGE plpgsql AS $$
        BEGIN
            DELETE FROM dql.triples WHERE false;
            {INSERT_VALUES} SELECT n, 'inner', to_jsonb(d / (n % 2 + 2 - d)) FROM generate_series(1, 2) AS d;
            RETURN dql('{{ q(func: has(inner)) {{ count(uid) }} }}') #> '{{data,q,0,count}}';
        EXCEPTION WHEN division_by_zero THEN
            RETURN '-1';
        END $$""")
    graph.sql(INSERT_VALUES + "SELECT n, 'outer', inner_write(n) FROM generate_series(1, 4) AS n")
    assert values(graph, "outer") == [(1, 1), (2, -1), (3, 2), (4, -1)]
    assert values(graph, "inner") == [(1, 0), (1, 2), (3, 0), (3, 2)]
    assert graph.check() == []


def test_rows_follow_a_schema_that_their_own_statement_changes(graph: Graph):
    graph.alter("size: int .")
    change = "CASE WHEN n = 2 THEN dql_alter('size: int @index(int) .')::text END"
    graph.sql(INSERT_VALUES + f"SELECT n, concat('size', {change}), to_jsonb(n) FROM generate_series(1, 3) AS n")
    assert graph.query("{ q(func: ge(size, 1)) { count(uid) } }") == {"q": [{"count": 3}]}
    assert graph.check() == []


def test_copy_works_and_blank_nodes_avoid_the_uids(graph: Graph):
    with graph.connection.cursor().copy("COPY dql.triples (subject, predicate, object) FROM STDIN") as copy:
        copy.write("1\tnext\t2\n2\tnext\t3\n")
    assert graph.sql("SELECT subject, object FROM dql.triples ORDER BY 1") == [(1, 2), (2, 3)]
    assert int(graph.mutate("{ set { _:new <next> <0x1> . } }")["new"], 16) > 3


def test_a_table_becomes_a_graph_in_a_few_statements(graph: Graph):
    graph.alter("size: int @index(int) .")
    graph.sql("""CREATE SEQUENCE statements;
        CREATE FUNCTION count_statement() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN PERFORM nextval('public.statements'); RETURN NULL; END $$;
        CREATE TRIGGER counted BEFORE INSERT ON dql.value EXECUTE FUNCTION count_statement()""")
    graph.sql(INSERT_VALUES + "SELECT n, 'size', to_jsonb(n) FROM generate_series(1, 100000) AS n")
    assert graph.value("SELECT last_value FROM statements") < 50
    assert graph.query("{ q(func: gt(size, 1000)) { count(uid) } }") == {"q": [{"count": 99000}]}
    assert graph.sql("SELECT FROM dql.packed WHERE part < 0") == []


def test_the_rows_of_a_statement_count_against_the_memory_limit(graph: Graph):
    graph.sql("SET dql.max_memory = '4MB'")
    endless = INSERT_VALUES + "SELECT generate_series(1, 1e12::bigint), 'size', '1'"
    refusal = error(graph.sql, endless)
    assert refusal.sqlstate == "54000"
    assert "dql.max_memory" in str(refusal)


@pytest.mark.parametrize("isolation", ["read committed", "repeatable read"])
@pytest.mark.parametrize(
    "change", ["value = to_jsonb(value::integer + 1)", "facets = jsonb_build_object('n', (facets -> 'n')::integer + 1)"]
)
def test_an_update_does_not_undo_a_concurrent_one(graph: Graph, isolation, change: str):
    graph.load('<0x1> <hits> "0"^^<xs:int> (n=0) .')
    other, update = graph.connect(isolation), f"UPDATE dql.triples SET {change}"
    with ThreadPoolExecutor() as pool:
        with graph.connection.transaction():
            graph.sql(update)
            second = pool.submit(error, other.sql, update)
            blockers = f"SELECT pg_blocking_pids({other.connection.info.backend_pid})"
            wait_until(lambda: graph.value(blockers), "the second update waits")
        assert second.result().sqlstate == "40001"
    other.sql(update)
    assert graph.value("SELECT value::integer + (facets -> 'n')::integer FROM dql.triples") == 2
    assert graph.check() == []


def test_rows_are_not_lost_in_silence_without_the_statement_trigger(graph: Graph):
    graph.sql("DROP TRIGGER write_rows ON dql.triples")
    assert error(graph.sql, INSERT_VALUES + "VALUES (1, 'size', '1')").sqlstate == "55000"


def test_the_trigger_function_refuses_other_uses(graph: Graph):
    assert error(graph.sql, "SELECT dql.write_triples()").sqlstate == "42809"
    graph.sql("CREATE TABLE other (a text, b text)")
    graph.sql("CREATE TRIGGER misfit BEFORE INSERT ON other FOR EACH ROW EXECUTE FUNCTION dql.write_triples()")
    assert error(graph.sql, "INSERT INTO other VALUES ('a', 'b')").sqlstate == "XX001"
