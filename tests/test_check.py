"""dql_check reports each kind of damage, and dql_rebuild mends what can be derived."""

import pytest

from support import Graph

SCHEMA = """
name: string @index(exact) .
code: string @index(hash) @unique .
link: [uid] @reverse @count .
secret: password .
"""


def packed(predicate: str, family: str) -> str:
    """The condition for one family of a predicate's packed rows."""
    prefix = f"(SELECT int4send(id) FROM dql.predicate WHERE name = '{predicate}') || '{family}'::bytea"
    return f"substr(key, 1, 5) = {prefix}"


def rows(predicate: str) -> str:
    return f"predicate = (SELECT id FROM dql.predicate WHERE name = '{predicate}')"


CHANGE_LAST_BYTE = "data = set_byte(data, length(data) - 1, get_byte(data, length(data) - 1) # 1)"

MENDABLE = {
    "lost edges": (f"DELETE FROM dql.packed WHERE {packed('link', 'F')}", 'packed edges of "link"'),
    "lost reverse edges": (f"DELETE FROM dql.packed WHERE {packed('link', 'R')}", 'reverse edges of "link"'),
    "lost values": (f"DELETE FROM dql.packed WHERE {packed('name', 'V')}", 'packed values of "name"'),
    "lost tokens": (f"DELETE FROM dql.packed WHERE {packed('name', 'T')}", 'exact index of "name"'),
    "lost counts": (f"DELETE FROM dql.packed WHERE {packed('link', 'C')}", 'count index of "link"'),
    "lost patches": ("DELETE FROM dql.packed WHERE part < 0", 'exact index of "name"'),
    "lost chunk": ("DELETE FROM dql.packed WHERE part = 1", "damaged"),
    "lost claim": ("DELETE FROM dql.claim", '@unique claims of "code"'),
    "lost row": ("DELETE FROM dql.edge WHERE object = 7", 'packed edges of "link"'),
    "repeated patches": ("INSERT INTO dql.packed SELECT -1, key, data FROM dql.packed WHERE part < 0", '"name"'),
    "changed chunk": (f"UPDATE dql.packed SET {CHANGE_LAST_BYTE} WHERE part = 2", 'packed edges of "link"'),
    "changed value": (f"UPDATE dql.packed SET {CHANGE_LAST_BYTE} WHERE {packed('code', 'V')}", 'values of "code"'),
    "changed claim": ("UPDATE dql.claim SET subject = 9", '@unique claims of "code"'),
    "cut head": (f"UPDATE dql.packed SET data = substr(data, 1, 4) WHERE {packed('link', 'F')}", "damaged"),
    "stray key": (f"UPDATE dql.packed SET key = set_byte(key, 3, 99) WHERE {packed('code', 'V')}", "unknown"),
    "old tokenizer": ("UPDATE dql.predicate SET index_versions = '{0}' WHERE name = 'name'", "needs rebuilding"),
}

BEYOND_MENDING = {
    "lost hash": ("DELETE FROM dql.password", 'hashes of the password "secret"'),
    "wrong slot": (f"UPDATE dql.value SET slot = 4096 WHERE {rows('name')}", "wrong slot"),
}


def test_each_kind_of_damage_is_reported(graph: Graph):
    graph.alter(SCHEMA)
    links = "".join(f"<0x1> <link> <{node}> .\n" for node in range(2, 1200))
    graph.load(links + '<0x1> <name> "Ada" .\n<0x1> <code> "a" .\n<0x1> <secret> "swordfish" .')
    graph.sql("BEGIN")
    # A write may happen to repack, and then leaves no patch to damage.
    while not graph.value("SELECT count(*) FROM dql.packed WHERE part < 0"):
        graph.mutate('{ set { _:new <name> "Bea" . } }')
    assert graph.check() == []

    for kind, (damage, report) in (MENDABLE | BEYOND_MENDING).items():
        with graph.connection.transaction(force_rollback=True):
            graph.sql(damage)
            assert any(report in line for line in graph.check()), kind
            if kind in MENDABLE:
                graph.sql("SELECT dql_rebuild()")
                assert graph.check() == [], kind


@pytest.mark.parametrize(("data", "sqlstate"), [(b"\x01\x01\xff", "XX001"), (b"", "XX001"), (b"\x02", "0A000")])
def test_a_query_refuses_a_block_that_it_cannot_read(graph: Graph, data, sqlstate):
    graph.load("<0x1> <link> <0x2> .")
    graph.sql("UPDATE dql.packed SET data = %s", data)
    assert graph.error("{ q(func: uid(0x1)) { link { uid } } }").sqlstate == sqlstate
