"""The functions that join the graph to SQL, and the places in SQL where a request may stand."""

import re

import pytest

from support import Graph, error

BY_NAME = "query q($name: string) { q(func: eq(name, $name)) { friend (orderasc: name) { name } } }"
EVERYONE = "{ q(func: has(name), orderasc: name) { uid name } }"


@pytest.fixture
def people(graph: Graph) -> Graph:
    graph.alter("name: string @index(exact) . age: int . friend: [uid] .")
    graph.load("""<0x1> <name> "Ann" .\n<0x2> <name> "Bob" .\n<0x1f> <name> "Cy" .\n<0x1> <age> "30" .
                  <0x1> <friend> <0x2> .\n<0x1> <friend> <0x1f> .\n<0x2> <friend> <0x1f> .""")
    return graph


def test_rows_come_one_for_each_node_in_order(people: Graph):
    assert people.column("SELECT dql_rows(%s)", EVERYONE) == people.query(EVERYONE)["q"]
    request = "{ var(func: uid(1)) { f as friend } q(func: uid(f), orderdesc: name) { name } }"
    assert people.column("SELECT node ->> 'name' FROM dql_rows(%s) AS node", request) == ["Cy", "Bob"]
    assert people.column("SELECT dql_rows('{ q(func: has(nothing)) { uid } }')") == []
    assert people.column("SELECT dql_rows(NULL)") == []
    assert people.column("SELECT * FROM dql_rows(NULL)") == []


def test_rows_need_a_query_with_one_result_block(people: Graph):
    for request in ["{ a(func: uid(1)) { uid } b(func: uid(2)) { uid } }", '{ set { _:a <name> "x" . } }', "schema {}"]:
        assert error(people.sql, "SELECT dql_rows(%s)", request).sqlstate == "42809"


def test_uids_convert_both_ways(graph: Graph):
    assert graph.sql("SELECT dql_uid('0x1f'), dql_uid('31'), dql_uid(31), dql_uid(NULL::text)") == [
        (31, 31, "0x1f", None)
    ]
    assert graph.value("SELECT dql_uid(dql_uid(9223372036854775807))") == 2**63 - 1
    for argument, sqlstate in [("'x'", "22P02"), ("'0x8000000000000000'", "22003"), ("0", "22003"), ("-1", "22003")]:
        assert error(graph.sql, f"SELECT dql_uid({argument})").sqlstate == sqlstate


def test_json_keeps_the_order_of_the_request(people: Graph):
    request = "{ zebra(func: uid(1)) { name age uid } a(func: uid(2)) { uid name } }"
    assert people.value("SELECT dql_json(%s)::text", request) == (
        '{"data":{"zebra":[{"name":"Ann","age":30,"uid":"0x1"}],"a":[{"uid":"0x2","name":"Bob"}]}}'
    )


def test_explain_is_a_tree_in_the_words_of_the_request(people: Graph):
    request = '{ q(func: eq(name, "Ann")) { friend @filter(has(friend)) { name } } }'
    lines = people.column("SELECT dql_explain(%s)", request)
    assert all(re.search(r"statements=\d+ time=[\d.]+ ms\)$", line) for line in lines)

    def step(words: str) -> str:
        return next(line for line in lines if line.lstrip().startswith(words))

    assert re.search(r"exact index.*out=1 ", step('eq(name, "Ann")'))
    assert "in=2 out=1 " in step("has(friend)")
    indents = [len(line) - len(line.lstrip()) for line in map(step, ["q", "friend", "has(friend)"])]
    assert indents[0] < indents[1] < indents[2]
    assert lines[-1].startswith("total")


def test_explaining_a_mutation_changes_nothing(people: Graph):
    state = "SELECT concat(dql_export('rdf'), dql_export('schema'), last_value) FROM dql.last_uid"
    before = people.column(state)
    request = """upsert { query { all as var(func: has(name)) }
        mutation { delete { uid(all) <name> * . } set { _:new <undeclared> "x" . } } }"""
    with people.connection.transaction():
        assert "mutation: not run  (delete=3 set=1)" in people.column("SELECT dql_explain(%s)", request)
        assert people.value("SELECT txid_current_if_assigned()") is None
    assert people.column(state) == before


def test_a_misspelt_name_suggests_the_nearest(people: Graph):
    for request, meant in [
        ('{ q(func: alofterms(name, "x")) { uid } }', "allofterms"),
        ("{ q(func: uid(1)) @filter(hass(name)) { uid } }", "has"),
        ("{ q(func: uid(1)) { a as age  b: math(sqr(a)) } }", "sqrt"),
        ("{ q(func: uid(1)) { cont(friend) } }", "count"),
        ("{ q(func: uid(1)) { expnad(_all_) } }", "expand"),
        ("{ q(func: uid(1), frist: 1) { uid } }", "first"),
        ("{ q(func: uid(1)) @normalise { uid } }", "normalize"),
        ("{ q(func: uid(1)) { friend @filtr(has(name)) { uid } } }", "filter"),
        ("{ q(func: uid(1)) { friend @cascad { uid } } }", "cascade"),
        ("{ q(func: uid(1)) { friend@cascad { uid } } }", "cascade"),
        ("{ q(func: uid(1)) { friend (first: 1) @cascad { uid } } }", "cascade"),
        ("{ q(func: uid(1)) { name @facet } }", "facets"),
        ("{ q(func: uid(1)) { name@en @facet } }", "facets"),
        ("{ friends as var(func: uid(1)) q(func: uid(freinds)) { uid } }", "friends"),
        ("{ q(func: uid(1)) { years as age  b: math(year + 1) } }", "years"),
        ("query q($name: string) { q(func: eq(name, $nmae)) { uid } }", "name"),
    ]:
        assert people.error(request).diag.message_hint == f'Did you mean "{meant}"?', request
    assert people.error("{ var(func uid(1)) { uid } }").diag.message_hint is None
    assert error(people.alter, "age: int @indx(int) .").diag.message_hint == 'Did you mean "index"?'


def test_a_language_may_stand_apart_or_resemble_a_directive(graph: Graph):
    graph.load('<0x1> <name> "a"@fr .\n<0x1> <name> "b"@facet .')
    assert graph.query("{ q(func: uid(1)) { name @fr name@facet } }") == {"q": [{"name@fr": "a", "name@facet": "b"}]}


def test_a_trigger_keeps_the_graph_in_step_with_a_table(graph: Graph):
    graph.alter("name: string @index(exact) @unique .")
    graph.sql("""CREATE TABLE person (id bigint PRIMARY KEY, name text);
        CREATE FUNCTION mirror() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM dql('{ delete { $id * * . } }', to_jsonb(OLD));
            ELSE
                PERFORM dql('{ set { $id <name> $name . } }', to_jsonb(NEW));
            END IF;
            RETURN NULL;
        END $$;
        CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON person FOR EACH ROW EXECUTE FUNCTION mirror()""")
    graph.sql("INSERT INTO person VALUES (1, 'Ann'), (2, 'Bob'), (3, 'Cy')")
    graph.sql("UPDATE person SET name = 'Bo' WHERE id = 2; DELETE FROM person WHERE id = 3")
    assert error(graph.sql, "INSERT INTO person VALUES (4, 'Di'), (5, 'Ann')").sqlstate == "23505"
    in_graph = graph.sql("SELECT dql_uid(node ->> 'uid'), node ->> 'name' FROM dql_rows(%s) AS node", EVERYONE)
    assert in_graph == graph.sql("SELECT * FROM person ORDER BY id") == [(1, "Ann"), (2, "Bo")]
    assert graph.check() == []


def test_a_procedure_catches_errors_and_commits(people: Graph):
    people.sql(f"""DO $$
        DECLARE
            node jsonb;
        BEGIN
            FOR node IN SELECT dql_rows('{EVERYONE}') LOOP
                BEGIN
                    PERFORM dql('{{ set {{ $uid <seen> "yes" . }} }}', node);
                    PERFORM dql('{{ set {{ $uid <age> $name . }} }}', node) WHERE node ->> 'name' = 'Bob';
                EXCEPTION WHEN invalid_text_representation THEN
                    RAISE NOTICE 'skipped %', node ->> 'name';
                END;
                COMMIT;
            END LOOP;
        END $$""")
    assert people.notices == ["skipped Bob"]
    assert people.query("{ q(func: has(seen)) { name } }") == {"q": [{"name": "Ann"}, {"name": "Cy"}]}
    assert people.check() == []


def test_a_view_follows_the_graph_and_a_materialized_one_when_refreshed(people: Graph):
    people.sql(f"CREATE VIEW names AS SELECT node ->> 'name' FROM dql_rows('{EVERYONE}') AS node")
    people.sql(f"CREATE MATERIALIZED VIEW kept AS SELECT jsonb_array_length(dql('{EVERYONE}') #> '{{data,q}}')")
    people.mutate('{ set { _:d <name> "Di" . } }')
    assert (people.column("TABLE names"), people.value("TABLE kept")) == (["Ann", "Bob", "Cy", "Di"], 3)
    people.sql("REFRESH MATERIALIZED VIEW kept")
    assert people.value("TABLE kept") == 4


def test_a_lateral_join_asks_once_for_each_row(people: Graph):
    statement = """SELECT name, jsonb_path_query_array(node, '$.friend.name')
        FROM (VALUES ('Ann'), ('Bob'), ('Nobody')) AS asked (name)
        LEFT JOIN LATERAL dql_rows(%s, jsonb_build_object('name', name)) AS node ON true ORDER BY name"""
    assert people.sql(statement, BY_NAME) == [("Ann", ["Bob", "Cy"]), ("Bob", ["Cy"]), ("Nobody", None)]


def test_a_cursor_scrolls_over_the_graph_as_it_was_when_declared(people: Graph):
    people.sql(f"BEGIN; DECLARE names SCROLL CURSOR WITH HOLD FOR SELECT n ->> 'name' FROM dql_rows('{EVERYONE}') AS n")
    people.mutate('{ set { _:a <name> "Abe" . } }')
    assert people.column("FETCH 2 FROM names") == ["Ann", "Bob"]
    assert people.column("FETCH BACKWARD 1 FROM names") == ["Ann"]
    people.sql("COMMIT")
    assert people.column("FETCH ALL FROM names") == ["Bob", "Cy"]


def test_a_cursor_runs_a_request_as_each_row_is_fetched(people: Graph):
    people.sql(f"BEGIN; DECLARE counts CURSOR FOR SELECT dql('{EVERYONE}') #> '{{data,q}}' FROM generate_series(1, 2)")
    assert len(people.value("FETCH counts")) == 3
    people.mutate('{ set { _:a <name> "Abe" . } }')
    assert len(people.value("FETCH counts")) == 4
