"""jsonb that is written in place is the jsonb that PostgreSQL makes of the same reply as text."""

import random
import struct

from model.routes import quoted
from support import Graph

# Beside equality: the text shows each number's scale and the order of keys, and the size shows the layout.
COMPARE = """
SELECT ours = parsed, ours::text, parsed::text, pg_column_size(ours), pg_column_size(parsed)
FROM (SELECT dql(%(request)s) AS ours, dql_json(%(request)s)::jsonb AS parsed OFFSET 0) AS replies
"""


def same_reply(graph: Graph, request: str):
    equal, ours, parsed, our_size, parsed_size = graph.connection.execute(COMPARE, {"request": request}).fetchone()
    assert (equal, ours, our_size) == (True, parsed, parsed_size)
    return graph.query(request)


def test_numbers_of_all_kinds(graph: Graph):
    rng = random.Random(0)
    integers = [
        0,
        2**63 - 1,
        -(2**63),
        *(sign * 10**power + it for power in range(19) for sign in (1, -1) for it in (0, -1)),
    ]
    floats = [0.0, -0.0, 5e-324, 1.7976931348623157e308, *(1.5 * 10.0**power for power in range(-300, 300, 7))]
    floats += [
        struct.unpack("d", struct.pack("Q", rng.getrandbits(62) | rng.getrandbits(1) << 63))[0] for _ in range(200)
    ]
    floats += [round(rng.uniform(-1e5, 1e5), rng.randint(0, 9)) for _ in range(200)]
    bigs = [f"{rng.getrandbits(rng.randint(1, 190)) - 99}e{rng.randint(-400, 400)}" for _ in range(200)]
    graph.alter("i: int . f: float . b: bigfloat . v: float32vector . g: geo .")
    columns = {"i": integers, "f": floats, "b": bigs, "v": [[1e-30, -0.1, 3e38]]}
    columns["g"] = ['{"type": "Point", "coordinates": [-0.00001, 80]}']
    graph.load("\n".join(f"<{n}> <{name}> {quoted(it)} ." for name in columns for n, it in enumerate(columns[name], 1)))

    nodes = same_reply(graph, "{ q(func: has(f)) { i f b v g } }")["q"]
    assert [node["i"] for node in nodes[: len(integers)]] == integers
    assert [float(node["f"]) for node in nodes] == floats


def test_objects_with_many_keys_and_strings_of_all_kinds(graph: Graph):
    rng = random.Random(1)
    keys = sorted({"k" + "".join(rng.choices("abé海", k=rng.randint(0, 5))) for _ in range(200)})
    texts = {key: "".join(rng.choices('a"\\/\n\t\x01\x7fé😀\u2028', k=rng.choice([0, 1, 2, 3, 900]))) for key in keys}
    graph.json(
        {
            "set": {
                "uid": "0x1",
                **texts,
                "link": [{"uid": hex(n), "n": n, "link|odd": n % 2 == 1} for n in range(2, 70)],
            }
        }
    )

    for count in (1, 15, 16, 17, 31, 32, 33, 64, 65, len(keys)):
        chosen = rng.sample(keys, count)
        reply = same_reply(graph, f"{{ q(func: uid(0x1)) {{ {' '.join(chosen)} }} }}")
        assert reply == {"q": [{key: texts[key] for key in chosen}]}
        reply = same_reply(graph, f"{{ q(func: uid(0x1)) {{ {chosen[0]} link (first: {count}) @facets {{ n }} }} }}")
        assert len(reply["q"][0]["link"]) == min(count, 68)


def test_every_shape_of_reply(solar_system: Graph):
    requests = [
        "{ q(func: has(name)) { expand(_all_) { name } } }",
        "{ q(func: has(orbits)) @normalize { a: name orbits @facets { b: name ~orbits { c: radius } } } }",
        "{ q(func: has(name)) @cascade { name visited { discovered } } none(func: uid(0x1)) { absent } }",
        "{ q(func: has(radius)) @groupby(orbits) { count(uid) avg(radius) } }",
        "{ var(func: uid(0x1)) { x as launched } q() { max(val(x)) } }",
        "{ q(func: uid(0x1)) @recurse { name@* ~orbits } shortest(from: 0x2, to: 0x1) { orbits @facets(days) } }",
        "schema {}",
    ]
    for request in requests:
        assert any(same_reply(solar_system, request).values())
