"""Reading the views dql.triples and dql.predicates."""

import json
import uuid
from collections.abc import Iterator
from typing import Any

import pytest

from support import Graph, error

VALUES = {
    "default": "plain",
    "string": 'say "é"\n',
    "int": "-9007199254740993",
    "float": "1.5e-9",
    "bigfloat": "0.12345678901234567890123456789",
    "bool": "true",
    "datetime": "2001-02-03T04:05:06.7+05:30",
    "geo": '{"type": "Point", "coordinates": [1.5, 2]}',
    "float32vector": "[0.1, 2]",
}


def test_a_value_is_what_a_query_prints_and_the_row_can_be_copied_and_deleted(graph: Graph):
    for name, text in VALUES.items():
        graph.alter(f"my_{name}: {name} .")
        graph.mutate(f"{{ set {{ <0x1> <my_{name}> {json.dumps(text, ensure_ascii=False)} . }} }}")
    printed = "SELECT dql_rows(%s, jsonb_build_object('node', %s))::text"
    request = f"query q($node: string) {{ q(func: uid($node)) {{ {' '.join(f'my_{name}' for name in VALUES)} }} }}"
    original = graph.value(printed, request, 1)
    assert len(json.loads(original)) == len(VALUES)
    assert graph.value("SELECT jsonb_object_agg(predicate, value)::text FROM dql.triples") == original

    graph.sql("INSERT INTO dql.triples SELECT 2, predicate, object, value, lang, facets FROM dql.triples")
    assert graph.value(printed, request, 2) == original
    graph.sql("DELETE FROM dql.triples")
    assert graph.sql("TABLE dql.triples") == []
    assert graph.check() == []


def test_edges_languages_facets_types_and_passwords(graph: Graph):
    graph.alter("name: string @lang . secret: password .")
    graph.mutate("""{ set {
        <0x1> <friend> <0x7fffffffffffffff> (since=2006, close=true) .
        <0x1> <name> "Io" .
        <0x1> <name> "Ио"@ru (by="me") .
        <0x1> <dgraph.type> "Moon" .
        <0x1> <secret> "opensesame" .
    } }""")
    assert graph.sql("SELECT * FROM dql.triples ORDER BY predicate, lang") == [
        (1, "dgraph.type", None, "Moon", None, None),
        (1, "friend", 2**63 - 1, None, None, {"since": 2006, "close": True}),
        (1, "name", None, "Ио", "ru", {"by": "me"}),
        (1, "name", None, "Io", None, None),
        (1, "secret", None, None, None, None),
    ]
    assert graph.value("SELECT value::text FROM dql.triples WHERE predicate = 'secret'") == "null"


def test_after_a_change_of_type_values_convert_and_those_that_cannot_are_there_to_mend(graph: Graph):
    graph.load('<0x1> <size> "012" .\n<0x1> <size> "12" .\n<0x1> <size> "big" .\n<0x1> <size> "huge" .')
    graph.alter("size: [int] .")
    assert graph.column("SELECT value FROM dql.triples ORDER BY value") == ["big", "huge", 12, 12]
    graph.sql("""UPDATE dql.triples SET value = '99' WHERE value = '"big"'""")
    graph.sql("""DELETE FROM dql.triples WHERE value IN ('"huge"', '12')""")
    assert graph.column("SELECT value FROM dql.triples") == [99]
    assert graph.check() == []


def scans(plan: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if plan.get("Relation Name") in ("edge", "value"):
        yield plan
    for child in plan.get("Plans", []):
        yield from scans(child)


def test_conditions_and_joins_read_few_rows_through_indexes(graph: Graph):
    graph.sql("""
        INSERT INTO dql.triples (subject, predicate, object, value)
        SELECT n, 'next', n + 1, NULL FROM generate_series(1, 10000) AS n
        UNION ALL SELECT n, 'size', NULL, to_jsonb(n) FROM generate_series(1, 10000) AS n
        UNION ALL VALUES (5, 'rare', NULL::integer, '1'::jsonb), (5, 'dgraph.type', NULL, '"T"')""")
    graph.sql("CREATE TABLE picked AS SELECT 5::bigint AS node")
    graph.sql("ANALYZE")
    for rest, count in [
        ("WHERE subject = 5", 4),
        ("WHERE subject IN (5, 6) AND predicate = 'size'", 2),
        ("WHERE predicate = 'rare'", 1),
        ("WHERE predicate = 'dgraph.type'", 1),
        ("WHERE object = 5", 1),
        ("WHERE object = 5 AND predicate = 'next'", 1),
        ("JOIN picked ON subject = node", 4),
        ("JOIN picked ON subject = node WHERE predicate = 'size'", 1),
        ("JOIN picked ON object = node AND object IS NOT NULL", 1),
        ("JOIN picked ON object = node WHERE object IS NOT NULL AND predicate = 'next'", 1),
    ]:
        plan = graph.value(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT * FROM dql.triples {rest}")[0]["Plan"]
        assert plan["Actual Rows"] == count, rest
        assert sum(scan["Shared Hit Blocks"] + scan["Shared Read Blocks"] for scan in scans(plan)) < 40, rest
        assert any(scans(plan)), rest


def test_predicates_tell_their_declaration_and_size(graph: Graph):
    graph.alter("name: string @index(exact, term) @lang @unique . friend: [uid] @reverse @count . x: int @noconflict .")
    graph.load('_:a <name> "Io" .\n_:a <friend> _:b .\n_:a <friend> _:c .\n_:a <dgraph.type> "Moon" .')
    assert graph.sql("SELECT name, type, is_list, indexes, directives, triples FROM dql.predicates ORDER BY name") == [
        ("dgraph.type", "string", True, ["exact"], [], 1),
        ("friend", "uid", True, [], ["reverse", "count"], 2),
        ("name", "string", False, ["exact", "term"], ["lang", "upsert", "unique"], 1),
        ("x", "int", False, [], ["noconflict"], 0),
    ]
    sizes = "SELECT bytes, packed_bytes FROM dql.predicates WHERE name = %s"
    assert graph.sql(sizes, "x") == [(0, 0)]
    [(rows, packed)] = graph.sql(sizes, "name")
    graph.mutate('{ set { _:a <name> "A longer name of many words" . } }')
    [(more_rows, more_packed)] = graph.sql(sizes, "name")
    assert 0 < rows < more_rows
    assert 0 < packed < more_packed


@pytest.mark.parametrize("keeps_option", [True, False], ids=["as installed", "as before PostgreSQL 15"])
def test_the_callers_rights_and_policies_hold(graph: Graph, keeps_option: bool):
    role = f"role_{uuid.uuid4().hex}"
    graph.load('<0x1> <name> "open" .\n<0x2> <name> "hidden" .\n<0x1> <friend> <0x3> .\n<0x2> <friend> <0x3> .')
    graph.sql(f"CREATE ROLE {role} LOGIN")
    if not keeps_option:
        graph.sql("ALTER VIEW dql.triples RESET (security_invoker); ALTER VIEW dql.predicates RESET (security_invoker)")
    graph.sql(f"GRANT USAGE ON SCHEMA dql TO {role}; GRANT ALL ON dql.triples, dql.predicates TO {role}")
    user = graph.connect(user=role)
    insert = "INSERT INTO dql.triples VALUES (%s, 'friend', 4)"
    for statement in ["TABLE dql.triples", "TABLE dql.predicates", insert % 1]:
        assert error(user.sql, statement).sqlstate == "42501"

    graph.sql("SELECT dql_grant(%s, 'read')", role)
    assert error(user.sql, insert, 1).sqlstate == "42501"
    for table in ["dql.edge", "dql.value"]:
        graph.sql(
            f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY; CREATE POLICY odd ON {table} USING (subject % 2 = 1)"
        )
    assert user.column("SELECT subject FROM dql.triples") == [1, 1]
    assert user.sql("SELECT FROM dql.triples WHERE 1 / (subject - 2) = 7") == []
    assert user.sql("SELECT triples, packed_bytes FROM dql.predicates WHERE triples > 0") == [(1, None), (1, None)]

    graph.sql("PREPARE counted AS SELECT count(*) FROM dql.triples")
    assert graph.value("EXECUTE counted") == 4
    graph.sql(f"SET ROLE {role}")
    assert graph.value("EXECUTE counted") == 2
    graph.sql("RESET ROLE")

    graph.sql("SELECT dql_grant(%s, 'write')", role)
    assert error(user.sql, insert, 2).sqlstate == "42501"
    user.sql(insert, 1)
    assert user.column("DELETE FROM dql.triples RETURNING subject") == [1, 1, 1]
    assert graph.column("SELECT subject FROM dql.triples") == [2, 2]
    assert graph.check() == []


def test_the_search_path_changes_nothing(graph: Graph):
    graph.sql("CREATE TEMP TABLE text (); CREATE TEMP TABLE bytea (); CREATE TEMP TABLE edge (); SET search_path = ''")
    graph.sql("INSERT INTO dql.triples (subject, predicate, value) VALUES (1, 'size', '2')")
    assert graph.column("SELECT value FROM dql.triples") == [2]
    assert graph.value("SELECT sum(triples) FROM dql.predicates") == 1


def test_everything_has_a_comment(graph: Graph):
    described = graph.sql("""
        WITH member AS (
            SELECT classid, objid FROM pg_depend
            WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'pg_dql')
                AND classid <> 'pg_type'::regclass
        ), part AS (
            SELECT classid, objid, 0 AS objsubid FROM member
            UNION ALL
            SELECT classid, objid, attnum FROM member JOIN pg_class ON oid = objid JOIN pg_attribute ON attrelid = oid
            WHERE classid = 'pg_class'::regclass AND relkind <> 'S' AND attnum > 0
        )
        SELECT pg_describe_object(classid, objid, part.objsubid), description
        FROM part LEFT JOIN pg_description AS d ON (classoid, objoid, d.objsubid) = (classid, objid, part.objsubid)""")
    assert {"function dql(text,jsonb)", "column lang of view dql.triples"} <= {name for name, _ in described}
    assert [name for name, comment in described if not comment] == []
