"""Blocks give the answers of the rows, and the planner's shortcuts change none."""

import pytest

from model.market import SCHEMA, Market
from model.routes import agreed_answers
from support import Graph


@pytest.mark.parametrize("seed", range(2))
def test_random_requests_after_random_writes_rollbacks_and_repacks(graph: Graph, seed):
    market, answers = Market(seed), []
    graph.alter(SCHEMA)
    graph.load(market.initial_triples())
    assert graph.value("SELECT count(*) FROM dql.packed WHERE part > 0") > 4

    for turn in range(6):
        with graph.connection.transaction(force_rollback=turn % 3 == 1):
            for _ in range(8):
                with graph.connection.transaction(force_rollback=market.rng.random() < 0.2):
                    graph.mutate(market.mutation())
                    if market.rng.random() < 0.2:
                        graph.sql("SELECT dql_compact()")
            answers += agreed_answers(graph, [market.query() for _ in range(25)])
    assert sum(bool(answer.get("q")) for answer in answers) > len(answers) / 2
    assert graph.check() == []
