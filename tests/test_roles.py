"""What a role may not see or do, it cannot see or do by any route. test_sql_grant.py tests dql_grant itself."""

import re
import uuid
from collections.abc import Callable, Iterator

import pytest

from support import Graph, Server, error, town

AsRole = Callable[[str], Graph]

WRITES = [
    "SELECT dql('{ set { <0x1> <age> \"1\" . } }')",
    "SELECT dql_json('{ delete { <0x1> * * . } }')",
    'SELECT dql_mutate(\'{"set": {"age": 1}}\')',
    "SELECT dql_load('_:a <age> \"1\" .')",
    "SELECT dql.allocate_uids(1)",
    "SELECT dql_compact()",
    "SELECT setval('dql.last_uid', 1)",
    *(f"DELETE FROM dql.{table}" for table in ["edge", "value", "packed", "claim", "password"]),
]
ALTERS = [
    "SELECT dql_alter('age: string .')",
    "SELECT dql_drop_predicate('age')",
    "SELECT dql_drop_type('Person')",
    "SELECT dql_drop_data()",
    "SELECT dql_drop_all()",
    "SELECT dql_rebuild()",
    "SELECT dql_create_tokenizer('other', 'public.initials')",
    "SELECT dql_drop_tokenizer('initials')",
]
HIDDEN = "subject % 2 = 0 AND subject < 1000"


@pytest.fixture
def roles(server: Server) -> Iterator[list[str]]:
    """Requested before a graph, so that the roles are dropped after its database."""
    names: list[str] = []
    yield names
    for name in names:
        server.sql(f"DROP ROLE {name}")


@pytest.fixture
def owner(roles: list[str], graph: Graph) -> Graph:
    return town.build(graph)


@pytest.fixture
def as_role(roles: list[str], owner: Graph) -> AsRole:
    def connect(access: str) -> Graph:
        roles.append(name := f"role_{uuid.uuid4().hex}")
        owner.sql(f"CREATE ROLE {name} LOGIN")
        owner.sql("SELECT dql_grant(%s, %s)", name, access)
        return owner.connect(user=name)

    return connect


def assert_denied(graph: Graph, statements: list[str]) -> None:
    assert {it: error(graph.sql, it).sqlstate for it in statements} == dict.fromkeys(statements, "42501")


def hide_some_nodes(owner: Graph) -> None:
    for table in "edge", "value":
        owner.sql(f"ALTER TABLE dql.{table} ENABLE ROW LEVEL SECURITY")
        owner.sql(f"CREATE POLICY some_nodes ON dql.{table} USING (NOT ({HIDDEN}))")


def test_each_level_stops_where_the_next_begins(owner: Graph, as_role: AsRole):
    before = town.answers(owner)
    reads = [
        f"SELECT {it}('{{ q(func: uid(1)) {{ age }} }}')" for it in ["dql", "dql_query", "dql_rows", "dql_explain"]
    ]
    reads += ["SELECT dql_export()", "SELECT dql_check()", "TABLE dql.triples", "TABLE dql.predicates"]
    assert_denied(as_role("none"), reads + WRITES + ALTERS)
    assert_denied(as_role("read"), [*WRITES, *ALTERS, "DELETE FROM dql.triples"])
    assert_denied(as_role("write"), [*ALTERS, "UPDATE dql.predicate SET type = 'string'", "DELETE FROM dql.predicate"])
    assert town.answers(owner) == before


@pytest.mark.parametrize("access", ["read", "write"])
def test_only_an_admin_sees_a_hash(owner: Graph, as_role: AsRole, access: str):
    role = as_role(access)
    hashed = owner.value("SELECT hash FROM dql.password WHERE subject = 1")
    assert hashed in str(town.answers(as_role("admin")))

    owner.sql("ANALYZE")
    seen = [town.answers(role), role.sql("SELECT dql_export('json')"), role.sql("TABLE dql.triples")]
    seen.append(role.sql("SELECT stats::text FROM pg_stats AS stats WHERE tablename = 'password'"))
    seen.append(role.query("{ q(func: uid(0x1)) { secret expand(_all_) } }"))
    seen += [role.sql(f"TABLE dql.{table}") for table in ["value", "packed"]]
    assert hashed[-20:] not in str(seen)
    guess = "SELECT dql.check_password(id, 1, 'open sesame') FROM dql.predicate WHERE name = 'secret'"
    assert_denied(role, ["SELECT hash FROM dql.password", guess])
    checked = role.query('{ q(func: uid(0x1)) { yes: checkpwd(secret, "open sesame") } }')
    assert checked == {"q": [{"yes": True}]}


def test_only_the_password_check_has_its_owners_rights(graph: Graph):
    definers = "SELECT oid::regproc::text FROM pg_proc WHERE prosecdef AND oid >= 16384"
    assert graph.column(definers) == ["dql.check_password"]


def test_policies_hold_for_every_way_of_reading(owner: Graph, as_role: AsRole):
    def explained(graph: Graph) -> list[str]:
        lines = graph.column("SELECT dql_explain('{ q(func: eq(email, \"2@example.org\")) { name } }')")
        return [line for line in lines if "email" in line]

    reader, admin = as_role("read"), as_role("admin")
    # Its plans and catalog caches date from before the policies.
    reader.sql("BEGIN")
    hide_some_nodes(owner)
    assert reader.query('{ q(func: eq(email, "2@example.org")) { uid } }') == {"q": []}
    reader.sql("COMMIT")
    seen = town.answers(admin), admin.sql("SELECT * FROM dql.triples ORDER BY triples::text")
    assert seen[0] != town.answers(owner)
    plan = explained(reader)

    # What the policies leave is what a graph without those rows gives.
    for table in "edge", "value", "password":
        owner.sql(f"DELETE FROM dql.{table} WHERE {HIDDEN}")
    owner.sql("SELECT dql_rebuild()")
    assert seen == (town.answers(owner), owner.sql("SELECT * FROM dql.triples ORDER BY triples::text"))
    assert plan
    assert [counts(line) for line in plan] == [counts(line) for line in explained(reader)]


def counts(line: str) -> str:
    """A line of dql_explain without its time."""
    return re.sub(r"[\d.]+ ms", "", line)


def test_derived_tables_follow_the_policies_on_and_off(owner: Graph, as_role: AsRole):
    def visible(role: Graph) -> list[bool]:
        return [role.value(f"SELECT EXISTS (SELECT FROM dql.{table})") for table in ["packed", "claim", "password"]]

    admin = as_role("admin")
    for table in "edge", "value":
        assert visible(admin) == [True] * 3
        owner.sql(f"ALTER TABLE dql.{table} ENABLE ROW LEVEL SECURITY")
        assert visible(admin) == [False] * 3
        admin.sql("DELETE FROM dql.packed; DELETE FROM dql.claim; UPDATE dql.password SET hash = ''")
        assert_denied(admin, ["INSERT INTO dql.packed VALUES (-1, '', '')", "SELECT dql_check()", *ALTERS])
        owner.sql(f"ALTER TABLE dql.{table} DISABLE ROW LEVEL SECURITY")
    assert visible(admin) == [True] * 3
    assert owner.check() == []
    assert owner.sql("SELECT relname FROM pg_class WHERE relrowsecurity") == []


def test_a_role_without_access_can_still_alter_its_own_tables(as_role: AsRole):
    stranger = as_role("none")
    stranger.sql("CREATE TEMP TABLE edge (); ALTER TABLE edge ENABLE ROW LEVEL SECURITY")
    assert stranger.column("SELECT relname FROM pg_class WHERE relrowsecurity") == ["edge"]


def test_a_tokenizer_gets_no_look_at_derived_tables(owner: Graph, as_role: AsRole):
    owner.sql("""
        CREATE OR REPLACE FUNCTION initials(text) RETURNS text[] IMMUTABLE LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'saw % rows', (SELECT count(*) FROM dql.packed); END $$
    """)
    hide_some_nodes(owner)
    writer = as_role("write")
    assert writer.error('{ set { <0x1> <name> "A" . } }').diag.message_primary == "saw 0 rows"
    assert writer.error('{ set { <0x2> <age> "1" . } }').sqlstate == "42501"
    assert writer.value("SELECT count(*) FROM dql.packed") == 0


def test_a_restricted_writer_keeps_the_graph_sound(owner: Graph, as_role: AsRole):
    owner.sql("SELECT dql.allocate_uids(1000)")
    hide_some_nodes(owner)
    writer = as_role("write")
    hidden = "{ q(func: uid(0x2)) { expand(_all_) { uid } } }"
    before = owner.query(hidden)

    writer.mutate('{ set { <0x3> <email> "mine@example.org" . <0x3> <knows> <0x2> . <0x1> <secret> "a new one" . } }')
    writer.mutate('{ set { _:a <email> "3@example.org" . } delete { <0x2> * * . <0x2> <age> * . <0x5> * * . } }')
    writer.load('_:b <name> "Loaded" .\n_:b <inferred> "yes" .')
    assert writer.error('{ set { _:c <email> "2@example.org" . } }').sqlstate == "23505"
    assert writer.error('{ set { <0x2> <secret> "taken over" . } }').sqlstate == "42501"
    assert owner.query(hidden) == before
    assert writer.query('{ q(func: uid(0x1)) { yes: checkpwd(secret, "a new one") } }') == {"q": [{"yes": True}]}
    assert owner.check() == []

    writer.sql("SELECT dql_compact()")
    assert owner.value("SELECT count(*) FROM dql.packed WHERE part < 0") == 0
    assert owner.check() == []


def test_a_restricted_writer_gets_no_uid_of_a_hidden_node(owner: Graph, as_role: AsRole):
    # Uids from 2^62 on do not move the counter, so only a look at the tables finds them.
    last = 2**62 - 1
    owner.mutate(f'{{ set {{ <{last:#x}> <knows> <{last + 130:#x}> . <{last + 1:#x}> <age> "1" . }} }}')
    for table in "edge", "value":
        owner.sql(f"ALTER TABLE dql.{table} ENABLE ROW LEVEL SECURITY")
        owner.sql(f"CREATE POLICY others ON dql.{table} USING (subject NOT IN ({last}, {last + 1}))")
    nodes = " ".join(f'_:n{number} <age> "2" .' for number in range(200))
    uids = {int(uid, 16) for uid in as_role("write").mutate(f"{{ set {{ {nodes} }} }}").values()}
    assert len(uids - {last + 1, last + 130}) == 200


def test_search_path_and_temporary_tables_change_nothing(owner: Graph, as_role: AsRole):
    admin = as_role("admin")
    owner.sql("CREATE SCHEMA decoys; GRANT ALL ON SCHEMA decoys TO public")
    trap = "LANGUAGE plpgsql AS $$ BEGIN RAISE 'a decoy was called'; END $$"
    for kind in "bigint", "integer", "bytea", "text":
        admin.sql(f"CREATE FUNCTION decoys.compare({kind}, {kind}) RETURNS boolean {trap}")
        admin.sql(f"CREATE FUNCTION decoys.unnest({kind}[]) RETURNS SETOF {kind} {trap}")
        for operator in "=", "<", "<=", ">", ">=":
            admin.sql(
                f"CREATE OPERATOR decoys.{operator} (FUNCTION = decoys.compare, LEFTARG = {kind}, RIGHTARG = {kind})"
            )
    admin.sql(f"CREATE FUNCTION decoys.setval(regclass, bigint) RETURNS bigint {trap}")
    admin.sql(f"CREATE FUNCTION decoys.initials(text) RETURNS text[] IMMUTABLE {trap}")
    for table in "predicate", "type", "tokenizer", "edge", "value", "packed", "password", "pg_proc", "text", "oid":
        admin.sql(f"CREATE TEMP TABLE {table} ()")
    admin.sql("SET search_path = pg_temp, decoys, pg_catalog, public")

    town.change(admin, seed=1)
    admin.alter("age: float @index(float) . extra: string .")
    admin.sql("SELECT dql_compact()")
    town.assert_same(owner, admin)
    assert set(admin.column("SELECT predicate FROM dql.triples")) == set(
        owner.column("SELECT predicate FROM dql.triples")
    )
