"""Propagation and shortest paths, against listing every path of small random graphs."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import pytest

from model.routes import agreed_answers
from support import Graph

NODES = [1, 2, 3, 4, 130, 131, 2**50]
Weights = dict[tuple[int, int], float]


def random_graph(graph: Graph, rng: random.Random) -> tuple[Weights, dict[int, int]]:
    """Replaces the data with roads that have a cost, loops among them, and nodes of which most have a size."""
    density = rng.choice([0.2, 0.4, 0.7])
    roads = {(a, b): rng.choice([0, 1, 1, 2, 2.5, 7]) for a in NODES for b in NODES if rng.random() < density}
    sizes = {node: rng.randint(0, 9) for node in NODES if rng.random() < 0.85}
    lines = [f"<{a}> <road> <{b}> (cost={cost}) ." for (a, b), cost in roads.items()]
    graph.sql("SELECT dql_drop_data()")
    graph.alter("road: [uid] @reverse . size: int @index(int) .")
    graph.mutate("{ set {" + " ".join(lines + [f'<{node}> <size> "{size}" .' for node, size in sizes.items()]) + "} }")
    return roads, sizes


def simple_paths(roads: Weights, path: tuple[int, ...], end: int) -> Iterator[tuple[int, ...]]:
    if path[-1] == end:
        yield path
        return
    for a, b in roads:
        if a == path[-1] and b not in path:
            yield from simple_paths(roads, (*path, b), end)


def printed_path(step: dict, edge: str) -> tuple[int, ...]:
    return (int(step["uid"], 16), *(printed_path(step[edge], edge) if edge in step else ()))


@pytest.mark.parametrize("weighted", [False, True])
def test_shortest_gives_the_lightest_simple_paths(graph: Graph, weighted):
    rng, most_found = random.Random(weighted), 0
    for _ in range(12):
        all_roads, sizes = random_graph(graph, rng)
        for _ in range(12):
            (start, end), edge = rng.sample(NODES, 2), rng.choice(["road", "~road"])
            count, depth, least_size = (
                rng.choice([1, 2, 5, 40]),
                rng.choice([None, None, 1, 2, 3]),
                rng.choice([0, 0, 3]),
            )
            low, high = rng.choice([(0, 99), (2, 99), (0, 4), (3, 6)]) if count > 1 else (0, 99)
            roads = {
                (a, b) if edge == "road" else (b, a): cost if weighted else 1 for (a, b), cost in all_roads.items()
            }
            roads = {(a, b): cost for (a, b), cost in roads.items() if sizes.get(b, 0) >= least_size}
            weights = {path: sum(map(roads.get, pairwise(path))) for path in simple_paths(roads, (start,), end)}
            allowed = {path: it for path, it in weights.items() if low <= it <= high and len(path) - 1 <= (depth or 9)}

            bounds = f"numpaths: {count}, minweight: {low}, maxweight: {high}" + f", depth: {depth}" * bool(depth)
            step = edge + " @facets(cost)" * weighted + f" @filter(ge(size, {least_size}))" * bool(least_size)
            request = f"{{ shortest(from: {start}, to: {end}, {bounds}) {{ {step} }} }}"
            (answer,) = agreed_answers(graph, [request])
            found = [(printed_path(path, edge), path["_weight_"]) for path in answer.get("_path_", [])]
            assert [weight for _, weight in found] == sorted(allowed.values())[:count], request
            assert len(dict(found)) == len(found), request
            assert dict(found).items() <= allowed.items(), request
            most_found = max(most_found, len(found))
    assert most_found > 5


def test_a_variable_propagates_as_the_sum_over_all_paths(graph: Graph):
    rng, largest = random.Random(0), 0
    for _ in range(15):
        roads, sizes = random_graph(graph, rng)
        for _ in range(6):
            roots = rng.sample(sorted(sizes), min(3, len(sizes)))
            steps = [
                (rng.random() < 0.3, rng.choice([0, 0, 3]), rng.choice([9, 9, 2])) for _ in range(rng.randint(1, 4))
            ]
            paths, body = [(root,) for root in roots], "total as math(s * 2 + 1)"
            for reverse, least_size, first in steps:
                onward = {
                    a: [b for b in NODES if ((b, a) if reverse else (a, b)) in roads and sizes.get(b, 0) >= least_size]
                    for a in NODES
                }
                paths = [(*path, node) for path in paths for node in onward[path[-1]][:first]]
            for reverse, least_size, first in reversed(steps):
                condition = f"@filter(ge(size, {least_size}))" * bool(least_size)
                body = f"{'~' * reverse}road (first: {first}) {condition} {{ {body} }}"
            sums = Counter()
            for path in paths:
                sums[path[-1]] += sizes[path[0]]

            definition = f"var(func: uid({str(roots)[1:-1]})) {{ s as size {body} }}"
            request = f"{{ {definition} q(func: uid(total)) {{ uid t: val(total) }} }}"
            (answer,) = agreed_answers(graph, [request])
            assert answer["q"] == [{"uid": hex(node), "t": 2 * sums[node] + 1} for node in sorted(sums)], request
            largest = max(largest, len(paths))
    assert largest > 50
