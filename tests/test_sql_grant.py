"""dql_grant: its four levels, its arguments and its refusals."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from psycopg import sql

from support import Graph, error, wait_until


def new_role(graph: Graph, prefix: str = "role") -> str:
    name = f"{prefix}{uuid.uuid4().hex}"
    graph.connection.execute(sql.SQL("CREATE ROLE {} LOGIN").format(sql.Identifier(name)))
    return name


def allowed(graph: Graph) -> list[str]:
    attempts = {
        "read": "SELECT dql('{ q(func: has(secret)) { checkpwd(secret, \"opensesame\") } }')",
        "write": f"""SELECT dql('{{ set {{ <0x1> <secret> "opensesame" . _:a <p{uuid.uuid4().hex}> <0x1> .
                                           <0x1> <code> "x" . }} }}'), dql_compact()""",
        "alter": "SELECT dql_alter('code: string @index(exact) @unique . type T { code }'), dql_rebuild()",
        "hashes": "SELECT hash FROM dql.password",
    }
    passed = []
    for name, statement in attempts.items():
        try:
            graph.sql(statement)
            passed.append(name)
        except graph.connection.ProgrammingError as refusal:
            if refusal.sqlstate != "42501":
                raise
    return passed


@pytest.mark.parametrize("prefix", ["app", "O'Neil \"; --"])
def test_each_level_replaces_the_one_before(graph: Graph, prefix: str):
    graph.alter("secret: password . code: string @index(hash) @unique .")
    role = new_role(graph, prefix)
    user = graph.connect(user=role)
    assert allowed(user) == []
    for access, count in [("admin", 4), ("read", 1), ("write", 2), ("none", 0)]:
        graph.sql("SELECT dql_grant(%s, %s)", role, access)
        assert allowed(user) == ["read", "write", "alter", "hashes"][:count]
    assert graph.check() == []
    graph.connection.execute(sql.SQL("DROP ROLE {}").format(sql.Identifier(role)))


def test_public_stands_for_every_role(graph: Graph):
    graph.alter("secret: password .")
    graph.sql("SELECT dql_grant('public', 'read')")
    assert allowed(graph.connect(user=new_role(graph))) == ["read"]


def test_refusals(graph: Graph):
    role = new_role(graph)
    grant = "SELECT dql_grant(%s, %s)"
    assert error(graph.sql, grant, role, "all").sqlstate == "22023"
    assert error(graph.sql, grant, role, None).sqlstate == "22023"
    assert error(graph.sql, grant, None, "read").sqlstate == "22004"
    assert error(graph.sql, grant, "nobody at all", "read").sqlstate == "42704"
    assert error(graph.sql, grant, "postgres", "none").sqlstate == "0LP01"
    graph.sql(grant, role, "admin")
    assert error(graph.connect(user=role).sql, grant, new_role(graph), "read").sqlstate == "42501"


def test_two_grants_at_once_take_turns(graph: Graph):
    graph.alter("secret: password .")
    first, second, other = new_role(graph), new_role(graph), graph.connect()
    with ThreadPoolExecutor() as pool:
        with graph.connection.transaction():
            graph.sql("SELECT dql_grant(%s, 'read')", first)
            waiting = pool.submit(other.sql, "SELECT dql_grant(%s, 'read')", second)
            blockers = f"SELECT pg_blocking_pids({other.connection.info.backend_pid})"
            wait_until(lambda: graph.value(blockers), "the second grant waits")
        waiting.result()
    assert [allowed(graph.connect(user=role)) for role in (first, second)] == [["read"], ["read"]]
