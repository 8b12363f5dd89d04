"""What holds for every request, whatever it asks."""

from support import Graph, error


def test_a_query_runs_in_a_read_only_transaction_and_takes_no_id(solar_system: Graph):
    solar_system.sql("BEGIN READ ONLY")
    assert solar_system.query("{ q(func: has(dgraph.type), first: 1) { count(uid) } }") == {"q": [{"count": 1}]}
    assert solar_system.value("SELECT txid_current_if_assigned()") is None
    assert error(solar_system.mutate, '{ set { _:a <note> "x" . } }').sqlstate == "25006"
