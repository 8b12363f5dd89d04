"""dql_distribute where Citus is missing. With Citus, see tests/citus."""

from support import Graph, error


def test_distributing_fails_and_changes_nothing(solar_system: Graph):
    before = solar_system.column("SELECT dql_export()")
    refusal = error(solar_system.sql, "SELECT dql_distribute()")
    assert refusal.sqlstate == "55000"
    assert "CREATE EXTENSION citus" in refusal.diag.message_hint
    assert solar_system.column("SELECT dql_export()") == before
    assert solar_system.check() == []
