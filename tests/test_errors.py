"""Errors are SQL errors: each has its SQLSTATE, its place and, where there is one, its remedy."""

import pytest

from support import Graph, error

SCHEMA = """
name: string @index(exact, trigram) .
age: int @index(int) .
knows: [uid] .
place: geo @index(geo) .
vector: float32vector @index(hnsw) .
secret: password .
"""

# The SQLSTATE, words of the message, and the request. The error must point at what follows ▶.
REFUSED = [
    ("42601", "expected", "{ q(func: has(name)) {\n name\n ▶) } }"),
    ("42601", "expected", '{ set {\n <0x1> <name> "é" ▶} }'),
    ("42704", "missing", "{ q(func: uid(▶missing)) { name } }"),
    ("42704", "absent", "{ q(func: has(name), orderasc: ▶absent) { name } }"),
    ("42710", "twin", "{ q(func: has(name)) { twin as age ▶twin as name val(twin) } }"),
    ("42710", '"q"', "{ q(func: has(name)) { name }\n▶q(func: has(age)) { age } }"),
    ("42883", "sounds_like", '{ q(func: ▶sounds_like(name, "x")) { name } }'),
    ("42809", "term index", '{ q(func: ▶allofterms(name, "x")) { name } }'),
    ("42809", "@reverse", "{ q(func: has(name)) { ▶~knows { name } } }"),
    ("42804", "knows", '{ set { ▶<0x1> <knows> "text" . } }'),
    ("22P02", "many", '{ set { ▶<0x1> <age> "many" . } }'),
    ("22P02", "many", '{ q(func: ▶eq(age, "many")) { name } }'),
    ("2201B", "", "{ q(func: ▶regexp(name, /a(b/)) { name } }"),
    ("22", "latitude", "{ q(func: ▶near(place, [0, 91], 5)) { name } }"),
    ("22", "ring", "{ q(func: ▶within(place, [[[0, 0], [1, 1]]])) { name } }"),
    ("22", "3 elements", '{ q(func: ▶similar_to(vector, 1, "[1, 2, 3]")) { name } }'),
    ("22012", "zero", "{ q(func: has(age)) { a as age b: math(a ▶/ 0) } }"),
    ("22003", "", "{ q(func: has(age)) { a as age b: math(a ▶* 9223372036854775807) } }"),
    ("22003", "uid", '{ set { ▶<0x8000000000000000> <name> "x" . } }'),
]


@pytest.fixture
def people(graph: Graph) -> Graph:
    graph.alter(SCHEMA)
    graph.load('<0x1> <name> "Ada" .\n<0x1> <age> "36" .\n<0x1> <vector> "[1, 2]" .\n<0x1> <secret> "swordfish" .')
    return graph


def all_text(raised) -> str:
    fields = ("message_primary", "message_detail", "message_hint", "context", "internal_query")
    return "\n".join(getattr(raised.diag, field) or "" for field in fields)


def test_each_refusal_has_its_code_and_its_place(people: Graph):
    for sqlstate, words, marked in REFUSED:
        lines = marked.partition("▶")[0].split("\n")
        raised = people.error(marked.replace("▶", ""))
        assert raised.sqlstate.startswith(sqlstate), marked
        assert words in raised.diag.message_primary, marked
        assert raised.diag.message_detail.startswith(f"line {len(lines)}, column {len(lines[-1]) + 1}:"), marked


def test_variables_that_are_unused_or_cyclic_are_named(people: Graph):
    requests = [
        "{ q(func: has(name)) { lonely as age } }",
        "{ lonely as var(func: uid(other)) other as var(func: uid(lonely)) }",
    ]
    for raised in map(people.error, requests):
        assert raised.sqlstate.startswith("42")
        assert "lonely" in raised.diag.message_primary


@pytest.mark.parametrize(
    "request_", ['{ q(func: allofterms(name, "ada")) { name } }', "{ q(func: has(name)) { name ~knows { name } } }"]
)
def test_the_hint_is_a_statement_that_mends_the_fault(people: Graph, request_):
    people.sql(people.error(request_).diag.message_hint)
    assert people.query(request_) == {"q": [{"name": "Ada"}]}
    assert people.query('{ q(func: eq(name, "Ada")) { age } }') == {"q": [{"age": 36}]}


def test_allow_scan_stands_in_for_an_index(people: Graph):
    people.sql("SET dql.allow_scan = on")
    assert people.query('{ q(func: allofterms(name, "ada")) { age } }') == {"q": [{"age": 36}]}


def test_a_write_with_one_bad_part_writes_nothing(people: Graph):
    def state():
        return people.column("SELECT dql_export() UNION ALL SELECT dql_export('schema')")

    before, good = state(), '<0x1> <name> "Bea" .\n_:new <fresh> "1" .\n'
    for bad in ['<0x1> <age> "many" .', "<0x1> <age> .", '<0x2> <vector> "[1]" .']:
        people.error(f"{{ set {{ {good} {bad} }} }}")
        assert error(people.load, good + bad).sqlstate[:2] in ("22", "42")
    assert error(people.json, {"set": [{"fresh": 1}, {"age": "many"}]}).sqlstate == "22P02"
    assert error(people.alter, "fresh: int . age: int @index(term) .").sqlstate.startswith("42")
    assert state() == before
    assert people.check() == []


def test_text_with_nul_is_refused_by_its_triple(people: Graph):
    for triple in [r'<0x2a> <name> "a\u0000b" .', r'<0x2a> <name> "ab" (note="\u0000") .']:
        for raised in (people.error(f"{{ set {{ {triple} }} }}"), error(people.load, f'<0x1> <age> "1" .\n{triple}')):
            assert raised.sqlstate.startswith("22")
            assert "NUL" in raised.diag.message_primary
            assert "<0x2a> <name>" in all_text(raised)
    raised = error(people.load, r'[{"uid": "0x2a", "name": "a\u0000b"}]')
    assert "NUL" in raised.diag.message_primary
    assert "name" in all_text(raised)


def test_no_error_or_reply_shows_a_password(people: Graph):
    requests = [
        '{ set { <0x1> <secret> "swordfish" } }',
        '{ set { <0x1> <secret> "swordfish . } }',
        '{ set { <0x1> <secret> "swordfish"@en . } }',
        '{ set { <0x1> <secret> "swordfish"^^<xs:pasword> . } }',
        '{ set { <0x1> <secret> "swordfish" . <0x1> <age> "many" . } }',
        '{ set { <0x1> <secret> "' + "swordfish" * 20 + '" . } }',
        r'{ set { <0x1> <secret> "swordfish\q" . } }',
        r'{ set { <0x1> <secret> "swordfish\u0000" . } }',
        '{ delete { <0x1> <secret> "swordfish" . } }',
        '{ q(func: uid(0x1)) { checkpwd(secret, "swordfish") } ',
        '{ q(func: uid(0x1)) { checkpwd(name, "swordfish") } }',
        '{ q(func: uid(0x1)) { checkpwd(secret, "swordfish", 1) } }',
        '{ q(func: uid(missing)) @filter(checkpwd(secret, "swordfish")) { uid } }',
    ]
    errors = [people.error(request) for request in requests]
    errors.append(error(people.json, {"set": {"secret": "swordfish", "age": "many"}}))
    errors.append(error(people.load, '{"secret": "swordfish", "age": }'))
    errors.append(error(people.load, '<0x1> <secret> "swordfish" <a> <b> .'))
    assert [text for text in map(all_text, errors) if "swordfish" in text] == []

    reply = str(people.query("{ q(func: has(secret)) { expand(_all_) } }"))
    plan = people.column(
        "SELECT dql_explain(%s)", '{ q(func: uid(0x1)) @filter(checkpwd(secret, "swordfish")) { uid } }'
    )
    assert "Ada" in reply
    assert not any(word in reply + str(plan) for word in ("swordfish", "$2"))


def test_a_result_that_explodes_ends_at_a_limit_that_it_names(graph: Graph):
    graph.load("".join(f'<{a}> <knows> <{b}> .\n<{a}> <name> "x" .\n' for a in range(1, 30) for b in range(1, 30)))
    graph.sql("SET dql.max_reply_size = '1MB'; SET dql.max_memory = '32MB'")
    siblings = " ".join(f"e{n}: knows {{ n{n}: name }}" for n in range(9))
    requests = [
        "{ q(func: uid(0x1)) @recurse(depth: 1000000, loop: true) { name knows } }",
        "{ q(func: uid(0x1)) @recurse(depth: 12, loop: true) { name knows } }",
        f"{{ q(func: uid(0x1)) @normalize {{ {siblings} }} }}",
        "{ q(func: uid(0x1)) { " + "knows { " * 12 + "name" + " }" * 14,
        "{ q(func: uid(0x1)) { " + "knows { " * 5000 + "name" + " }" * 5002,
    ]
    for raised in map(graph.error, requests):
        assert raised.sqlstate.startswith("54")
        assert "dql.max_" in raised.diag.message_primary


def test_faults_of_a_custom_tokenizer(graph: Graph):
    def create(name: str, signature: str, body: str):
        graph.sql(f"CREATE FUNCTION {name}{signature} LANGUAGE sql AS $$ SELECT {body} $$")
        graph.sql("SELECT dql_create_tokenizer(%s, %s)", name, name)

    assert error(create, "moody", "(text) RETURNS text[] VOLATILE", "ARRAY[$1]").sqlstate == "42804"
    assert error(create, "single", "(text) RETURNS text IMMUTABLE", "$1").sqlstate == "42804"
    assert error(create, "term", "(text) RETURNS text[] IMMUTABLE", "ARRAY[$1]").sqlstate == "42710"
    assert error(graph.alter, "n: int @index(unheard_of) .").sqlstate == "42704"

    create("inverse", "(bigint) RETURNS text[] IMMUTABLE", "ARRAY[(12 / $1)::text, NULL, repeat('long', 9000)]")
    assert error(graph.alter, "n: string @index(inverse) .").sqlstate == "42804"
    graph.alter("n: int @index(inverse) .")
    graph.mutate('{ set { <0x1> <n> "5" . <0x2> <n> "6" . <0x3> <n> "1" . } }')
    assert graph.query("{ q(func: allof(n, inverse, 5)) { n } }") == {"q": [{"n": 5}, {"n": 6}]}
    assert graph.error('{ set { <0x4> <n> "0" . } }').sqlstate == "22012"
    assert error(graph.sql, "SELECT dql_drop_tokenizer('inverse')").sqlstate == "42809"
    assert graph.check() == []

    graph.sql("DROP FUNCTION inverse")
    raised = graph.error('{ set { <0x4> <n> "2" . } }')
    assert (raised.sqlstate, "inverse" in raised.diag.message_primary) == ("42883", True)
    graph.alter("n: int @index(int) .")
    assert graph.check() == []


def test_a_request_for_another_function_is_told_which(people: Graph):
    assert "dql_mutate" in people.error('{"set": {"name": "Bo"}}').diag.message_hint
    assert "dql_alter" in people.error("nickname: string .").diag.message_hint


def test_a_condition_under_another_key_is_not_ignored(people: Graph):
    request = {"query": "{ v as var(func: has(age)) }", "only": "@if(eq(len(v), 0))", "set": {"name": "Bo"}}
    assert "cond" in error(people.json, request).diag.message_hint


def test_a_load_refuses_a_mutation(people: Graph):
    assert "mutation" in error(people.load, '{"delete": {"uid": "0x1"}}').diag.message_primary
    assert people.load('{"uid": "_:a", "delete": {"uid": "0x1"}}') == 1
    assert people.load('{"query": "a search", "vars": 3}') == 2


def test_a_declared_parameter_without_a_value_overwrites_nothing(people: Graph):
    rename = "upsert { query q($x: string) { v as var(func: uid(1)) } mutation { set { uid(v) <name> $x . } } }"
    names = "{ q(func: uid(1)) { name } }"
    assert people.error(rename).diag.message_primary == "$x has no value"
    people.mutate(rename, {"x": None})
    assert people.query(names) == {"q": [{"name": "Ada"}]}
    people.mutate(rename, {"x": ""})
    assert people.query(names) == {"q": [{"name": ""}]}


def test_a_vector_index_refuses_an_empty_vector(people: Graph):
    assert "empty vector" in people.error('{ set { <0x1> <vector> "[]" . } }').diag.message_primary
