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
lift: [uid] .
staffed: bool @index(bool) .
door: password .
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
<0x1> <lift> <0x2> (open=true, seats=2) .
<0x1> <lift> <0x3> (open=false, seats=4) .
<0x1> <staffed> "true" .
<0x1> <door> "edelweiss" .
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
    "a sort by a variable drops nodes without a value, unless none in the list has one": (
        """{ var(func: uid(0x2)) { h as height } q(func: type(Hut)) { trail (orderasc: val(h)) { uid } } }""",
        [{"trail": [{"uid": "0x2"}]}, {"trail": [{"uid": "0x3"}, {"uid": "0x4"}]}],
    ),
    "bool facets have no order": (
        "{ q(func: uid(0x1)) { none: lift @facets(le(open, true)) { uid } lift @facets(orderasc: open) { uid } } }",
        [{"lift": [{"uid": "0x2", "lift|open": True}, {"uid": "0x3", "lift|open": False}]}],
    ),
    "cascade requires a password to check": (
        '{ q(func: type(Hut)) @cascade { uid ok: checkpwd(door, "gentian") } }',
        [{"uid": "0x1", "ok": False}],
    ),
}  # fmt: skip

REFUSALS = [
    ("{ q(func: has(uid)) { name } }", '"uid" is none'),
    ("{ q(func: ge(staffed, true)) { name } }", "no order"),
    ("{ q(func: has(name), orderasc: name@de:fr) { name } }", "one language tag"),
    ("{ q(func: uid(0x1)) @facets { name } }", "belongs on a field"),
    ("{ q(func: uid(0x1)) { trail @facets(between(hours, 1, 2)) { name } } }", "not a function on facets"),
    ("{ q(func: uid(0x1)) { trail @facets(eq(hours, [1, 2])) { name } } }", "takes 2 arguments"),
    ("{ q(func: uid(0x1)) { h as height copy as val(h) val(copy) } }", "cannot define a variable"),
    ("{ q(func: uid(0x1)) { all: expand(_all_) } }", "no alias"),
    ("{ var(func: uid(0x1)) { v as expand(_all_) } q(func: uid(v)) { name } }", "no variable"),
    ("{ q(func: uid(0x1)) { expand(_all_) @filter(has(name)) { name } } }", "only test type()"),
    ("{ q(func: uid(0x1)) { expand(Hut) expand(Lake) } }", "appears twice"),
    ("{ shortest(from: 0x1, to: 0x4) { expand(_all_) } }", "edges by name"),
    ("{ shortest(from: 0x1, to: 0x3) { lift @facets } }", "several facets"),
    (
        """upsert { query { var(func: uid(0x1)) { h as height } }
                    mutation @if(gt(val(h), 0)) { set { _:a <name> "x" . } } }""",
        "one value for the whole query",
    ),
]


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


@pytest.mark.parametrize(("request_text", "cause"), REFUSALS)
def test_refusal(alps: Graph, request_text, cause):
    assert cause in str(alps.error(request_text))


def test_an_only_facet_is_the_weight(alps: Graph):
    bare, named = (f"{{ shortest(from: 0x1, to: 0x4) {{ trail {it} }} }}" for it in ("@facets", "@facets(hours)"))
    assert alps.query(bare)["_path_"][0]["_weight_"] == 4
    assert alps.query(bare) == alps.query(named)


@pytest.mark.parametrize(("bound", "created"), [(2399, ["peak"]), (2400, [])])
def test_condition_on_an_aggregate(graph: Graph, bound, created):
    graph.alter(SCHEMA)
    graph.load(DATA)
    request = f"""upsert {{
        query {{ var(func: has(height)) {{ h as height }} var() {{ top as max(val(h)) }} }}
        mutation @if(gt(val(top), {bound})) {{ set {{ _:peak <name> "Peak" . }} }} }}"""
    assert list(graph.mutate(request)) == created


def test_schema_query(alps: Graph):
    described = alps.query("schema(pred: [height, trail]) { type tokenizer reverse }")["schema"]
    assert described == [
        {"predicate": "height", "type": "int", "tokenizer": ["int"]},
        {"predicate": "trail", "type": "uid", "reverse": True},
    ]
