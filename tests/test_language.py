"""Each area of the query language, by examples whose answers can be worked out from the data below."""

from collections.abc import Iterator

import pytest

from support import Graph, Server

SCHEMA = """
name: string @index(exact, term, trigram) @lang .
about: string @index(fulltext) .
height: int @index(int) .
opened: datetime @index(year) .
serves: [string] @index(exact) .
spot: geo @index(geo) .
trail: [uid] @reverse @count .
valley: uid @reverse .
type Hut { name height }
"""

DATA = r"""
<0x1> <dgraph.type> "Hut" .
<0x1> <name> "Larch Hut" .
<0x1> <name> "Lärchenhütte"@de .
<0x1> <about> "Walkers are welcomed with warm soups" .
<0x1> <height> "1200" (surveyed=true) .
<0x1> <opened> "1931-07-01T09:00:00+02:00" .
<0x1> <serves> "soup" .
<0x1> <spot> "{\"type\": \"Point\", \"coordinates\": [10, 46]}" .
<0x1> <valley> <0xa> .
<0x1> <trail> <0x2> (hours=1) .
<0x1> <trail> <0x3> (hours=4) .
<0x2> <dgraph.type> "Hut" .
<0x2> <name> "Stone Hut" .
<0x2> <height> "1800" .
<0x2> <opened> "1975-01-01" .
<0x2> <spot> "{\"type\": \"Point\", \"coordinates\": [10.1, 46]}" .
<0x2> <valley> <0xa> .
<0x2> <trail> <0x3> (hours=2) .
<0x2> <trail> <0x4> (hours=6) .
<0x3> <name> "Saddle" .
<0x3> <height> "2400" .
<0x3> <valley> <0xb> .
<0x3> <trail> <0x4> (hours=1) .
<0x4> <name> "Summit" .
<0xa> <name> "East" .
<0xb> <name> "West" .
"""

SELECTIONS = [
    ("uid(0x3, 0x1)", [1, 3]),
    ("type(Hut)", [1, 2]),
    ('eq(name, ["Summit", "Saddle", "Nowhere"])', [3, 4]),
    ('eq(name@de, "Lärchenhütte")', [1]),
    ("between(height, 1200, 1800)", [1, 2]),
    ('lt(opened, "1931-07-01T07:00:01Z")', [1]),
    ("eq(count(trail), 2)", [1, 2]),
    ("has(~valley)", [10, 11]),
    ('allofterms(name, "hut STONE")', [2]),
    ('anyofterms(name, "summit larch")', [1, 4]),
    ('alloftext(about, "welcoming the walker")', [1]),
    ("regexp(name, /^s.*[et]$/i)", [2, 3, 4]),
    ('match(name, "Sumit", 1)', [4]),
    ("near(spot, [10.09, 46], 1000)", [2]),
    ("within(spot, [[[9, 45], [10.05, 45], [10.05, 47], [9, 47], [9, 45]]])", [1]),
    ("has(name), orderdesc: height, first: 2", [3, 2]),
    ("has(name), orderasc: name, offset: 1, first: 2", [1, 3]),
    ("has(name), after: 0x3, first: 2", [4, 10]),
    ("has(name), first: -1", [11]),
    ("has(name)) @filter(NOT lt(height, 2000) AND (has(trail) OR has(~trail))", [3, 4]),
    ("has(trail)) @filter(uid_in(trail, 0x4)", [2, 3]),
]

EXAMPLES = {
    "values": (
        "{ q(func: uid(0x1)) { uid n: name opened serves valley { name } count(trail) absent } }",
        [{"uid": "0x1", "n": "Larch Hut", "opened": "1931-07-01T09:00:00+02:00", "serves": ["soup"],
          "valley": {"name": "East"}, "count(trail)": 2}],
    ),
    "languages": (
        "{ q(func: type(Hut)) { name@fr name@de:. } }",
        [{"name@de:.": "Lärchenhütte"}, {"name@de:.": "Stone Hut"}],
    ),
    "reverse edges": (
        "{ q(func: uid(0x4)) { ~trail (orderdesc: height, first: 1) { name } } }",
        [{"~trail": [{"name": "Saddle"}]}],
    ),
    "parameters and fragments": (
        "query q($least: int = 2000) { q(func: ge(height, $least)) { ...label } } fragment label { name }",
        [{"name": "Saddle"}],
    ),
    "query variables": (
        "{ q(func: uid(far)) @filter(NOT uid(next)) { name } var(func: uid(0x1)) { next as trail { far as trail } } }",
        [{"name": "Summit"}],
    ),
    "math": (
        """{ var(func: has(height)) { h as height km as math(cond(h > 2000, h / 1000, h / 1000.0)) }
             q(func: uid(km), orderdesc: val(km)) { val(km) } }""",
        [{"val(km)": 2}, {"val(km)": 1.8}, {"val(km)": 1.2}],
    ),
    "propagation": (
        """{ var(func: type(Hut)) { one as math(1) trail { ways as math(one) } }
             q(func: uid(ways)) @filter(gt(val(ways), 1)) { name val(ways) } }""",
        [{"name": "Saddle", "val(ways)": 2}],
    ),
    "aggregates": (
        "{ q(func: has(~valley)) { ~valley { h as height } top: max(val(h)) } }",
        [{"~valley": [{"height": 1200}, {"height": 1800}], "top": 1800}, {"~valley": [{"height": 2400}], "top": 2400}],
    ),
    "totals": (
        "{ var(func: has(name)) { h as height } q() { sum(val(h)) avg(val(h)) } }",
        [{"sum(val(h))": 5400}, {"avg(val(h))": 1800}],
    ),
    "groupby": (
        "{ q(func: has(name)) @groupby(valley) { count(uid) min(height) } }",
        [{"@groupby": [{"valley": "0xb", "count": 1, "min(height)": 2400},
                       {"valley": "0xa", "count": 2, "min(height)": 1200}]}],
    ),
    "cascade": (
        "{ q(func: has(name)) @cascade { name trail { opened } } }",
        [{"name": "Larch Hut", "trail": [{"opened": "1975-01-01T00:00:00Z"}]}],
    ),
    "normalize": (
        "{ q(func: uid(0x2)) @normalize { from: name height trail { to: name } } }",
        [{"from": "Stone Hut", "to": "Saddle"}, {"from": "Stone Hut", "to": "Summit"}],
    ),
    "ignorereflex": (
        "{ q(func: uid(0x1)) @ignorereflex { valley { ~valley { name } } } }",
        [{"valley": {"~valley": [{"name": "Stone Hut"}]}}],
    ),
    "expand": (
        "{ q(func: uid(0x2, 0x4)) { expand(_all_) } }",
        [{"name": "Stone Hut", "height": 1800}, {"name": "Summit"}],
    ),
    "facets": (
        "{ q(func: uid(0x1)) { height @facets trail @facets(gt(hours, 1)) @facets(h: hours) { name } } }",
        [{"height": 1200, "height|surveyed": True, "trail": [{"name": "Saddle", "h": 4}]}],
    ),
    "facet variables": (
        "{ var(func: has(trail)) { trail @facets(h as hours) } q(func: uid(0x4)) { val(h) } }",
        [{"val(h)": 7}],
    ),
    "recurse": (
        "{ q(func: uid(0x1)) @recurse(depth: 3) { name trail (first: 1) } }",
        [{"name": "Larch Hut", "trail": [{"name": "Stone Hut", "trail": [{"name": "Saddle"}]}]}],
    ),
    "shortest": (
        "{ way as shortest(from: 0x1, to: 0x4) { trail @facets(hours) } q(func: uid(way)) { name } }",
        [{"name": "Larch Hut"}, {"name": "Stone Hut"}, {"name": "Saddle"}, {"name": "Summit"}],
    ),
}  # fmt: skip


@pytest.fixture(scope="module")
def alps(server: Server) -> Iterator[Graph]:
    graph = server.create_graph("test_language")
    graph.alter(SCHEMA)
    graph.load(DATA)
    yield graph
    graph.close()
    server.sql("DROP DATABASE test_language WITH (FORCE)")


@pytest.mark.parametrize(("function", "nodes"), SELECTIONS)
def test_selection(alps: Graph, function, nodes):
    assert alps.query(f"{{ q(func: {function}) {{ uid }} }}")["q"] == [{"uid": hex(node)} for node in nodes]


@pytest.mark.parametrize("area", EXAMPLES)
def test_example(alps: Graph, area):
    request, answer = EXAMPLES[area]
    assert alps.query(request)["q"] == answer


def test_schema_query(alps: Graph):
    described = alps.query("schema(pred: [height, trail]) { type tokenizer reverse }")["schema"]
    assert described == [
        {"predicate": "height", "type": "int", "tokenizer": ["int"]},
        {"predicate": "trail", "type": "uid", "reverse": True},
    ]
