"""An export loads again as the same graph, through SQL and through the command."""

from __future__ import annotations

import gzip
import json
import random
import subprocess
import uuid
from collections.abc import Callable

import pytest

from support import error

HASH = "$2a$04$" + "abcdefghijklmnopqrstuu" + "A" * 30 + "e"
CHARACTERS = "ab \"'\\/\n\r\t\x01\x07\x1f\x7f\x85\xa0#.<>@^|(){}[],=_:é\u2028\ufeff漢😀"
LOOKALIKES = ["", "0x1", "_:a", "uid(v)", "val(v)", "[1, 2]", "true", "12", "2020-01-01", '{"type":"Point"}', "*"]
LANGUAGES = ["", "en", "de", "zh-Hans", "pt-BR"]


def text(rng: random.Random) -> str:
    if rng.random() < 0.25:
        return rng.choice(LOOKALIKES)
    return "".join(rng.choices(CHARACTERS, k=rng.randrange(12)))


def integer(rng: random.Random) -> str:
    return str(rng.choice([0, -1, 2**63 - 1, -(2**63), 2**53 + 1, rng.randrange(-(10**6), 10**6)]))


def real(rng: random.Random) -> str:
    return repr(rng.choice([0.0, 3.0, -1e21, 1e20, 5e-324, 1.7976931348623157e308, 1e-7, rng.uniform(-1e3, 1e3)]))


def instant(rng: random.Random) -> str:
    day = f"{rng.randrange(1, 9999):04}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    fraction = rng.choice(["", ".5", ".123456789"])
    return f"{day}T{rng.randrange(24):02}:59:07{fraction}{rng.choice(['Z', '+05:30', '-08:00'])}"


def geometry(rng: random.Random) -> str:
    x, y = rng.uniform(-170, 170), rng.uniform(-80, 80)
    ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y]]
    kind, coordinates = rng.choice([("Point", [x, y]), ("Polygon", [ring]), ("MultiPolygon", [[ring]])])
    return json.dumps({"type": kind, "coordinates": coordinates})


VALUES: dict[str, Callable[[random.Random], str]] = {
    "default": text,
    "string": text,
    "int": integer,
    "float": real,
    "bigfloat": lambda rng: f"{rng.randrange(-(10**30), 10**30)}.{rng.randrange(10**15)}",
    "bool": lambda rng: rng.choice(["true", "false"]),
    "datetime": instant,
    "geo": geometry,
    "float32vector": lambda rng: str([rng.choice([0, 1e-9, 3e30, rng.random()]) for _ in range(3)]),
    "password": lambda _: HASH,
}
LISTS = [name for name in VALUES if name not in ("password", "float32vector")]
# These names mean something else to one of the formats.
ODD_NAMES = ["namespace", "set", "type", "coordinates", "http://example.org/a#b", "名前", "a\\u007Bb"]
SCHEMA = "\n".join(
    [f"one.{name}: {name} ." for name in VALUES]
    + [f"many.{name}: [{name}] ." for name in LISTS]
    + [f"<{name}>: string ." for name in ODD_NAMES]
    + ["label: string @index(exact, fulltext) @lang .", "one.uid: uid @reverse .", "many.uid: [uid] @count ."]
    + ["type Thing { label <~one.uid> <名前> }"]
)


def quoted(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def facets(rng: random.Random) -> str:
    # JSON cannot tell a facet's string from the datetime that it reads as.
    kinds = [integer, real, instant, VALUES["bool"], lambda rng: quoted("s" + text(rng))]
    keys = rng.sample(["a", "b.c", "größe", "uid"], rng.randrange(4))
    return f"({', '.join(f'{key}={rng.choice(kinds)(rng)}' for key in keys)})" if keys else ""


def random_graph(seed: int) -> str:
    rng = random.Random(seed)
    nodes = [f"<{uid:#x}>" for uid in [1, 2**63 - 1, *rng.sample(range(2, 10**9), 20)]]
    lines = []
    for node in nodes:
        objects = [(f"one.{name}", quoted(value(rng))) for name, value in VALUES.items()]
        objects += [(f"many.{name}", quoted(VALUES[name](rng))) for name in rng.choices(LISTS, k=12)]
        objects += [(name, quoted(rng.choice(["0x1", text(rng)]))) for name in ODD_NAMES]
        objects += [("label", quoted(text(rng)) + (lang and f"@{lang}")) for lang in rng.sample(LANGUAGES, 3)]
        objects += [(name, rng.choice(nodes)) for name in ["one.uid", "many.uid", "many.uid"]]
        objects += [("dgraph.type", '"Thing"')]
        lines += [f"{node} <{predicate}> {term} {facets(rng)} ." for predicate, term in objects]
    return "\n".join(lines)


def exported(graph, form: str = "rdf") -> list[str]:
    return graph.column("SELECT dql_export(%s)", form)


def rows(graph) -> list[tuple[object, ...]]:
    """The stored triples, read without the code that is under test."""
    return graph.sql(
        """SELECT name, subject, object, lang, value, facets, hash FROM (
               SELECT predicate, subject, object, '' AS lang, '' AS value, facets FROM dql.edge
               UNION ALL SELECT predicate, subject, 0, lang, value, facets FROM dql.value) AS triples
           LEFT JOIN dql.password USING (predicate, subject) LEFT JOIN dql.predicate ON id = predicate
           ORDER BY 1, 2, 3, 4, 5"""
    )


def dql(graph, *arguments: object) -> str:
    command = ["dql", "-d", graph.conninfo, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


@pytest.mark.parametrize("form", ["rdf", "json"])
@pytest.mark.parametrize("seed", range(2))
def test_export_then_load_gives_the_same_triples(new_graph, tmp_path, form, seed):
    original, through_sql, through_command = new_graph(), new_graph(), new_graph()
    original.alter(SCHEMA)
    original.load(random_graph(seed))

    through_sql.alter("\n".join(exported(original, "schema")))
    assert through_sql.load("\n".join(exported(original, form))) == len(rows(original))
    dql(original, "export", "--format", form, tmp_path)
    dql(through_command, "load", "--batch-size", 16, tmp_path)

    for copy in through_sql, through_command:
        assert rows(copy) == rows(original)
        assert copy.query("schema {}") == original.query("schema {}")
        assert copy.check() == []


def test_rdf_keeps_the_type_that_a_value_was_written_with(graph):
    graph.alter("a: default .\nb: float .\nc: [uid] .")
    lines = ['<0x1> <a> "5"^^<xs:int> .', '<0x1> <b> "5"^^<xs:int> .', '<0x1> <c> <0x2> (day="2020-01-01", n=2.0) .']
    graph.load("\n".join(lines))
    assert exported(graph) == lines


def test_numbers_are_written_as_dgraphs_loaders_need_them(graph):
    graph.alter("big: bigfloat .\nreal: float .")
    graph.load('<0x1> <big> "1.5"^^<xs:decimal> .\n<0x1> <real> "1e21" (n=5e-324) .')
    assert exported(graph)[0] == '<0x1> <big> "1.5" .'
    assert exported(graph, "json")[2] == '{"uid":"0x1","real":1.0e21,"real|n":5.0e-324}'


def test_an_unknown_format_names_the_known_ones(graph):
    refusal = error(exported, graph, "xml")
    assert (refusal.sqlstate, refusal.diag.message_hint) == ("22023", "The formats are rdf, json and schema.")


def test_only_an_admin_gets_password_hashes(graph, server):
    graph.alter("secret: password .\nname: string .")
    graph.load(f'<0x1> <secret> "{HASH}" .\n<0x1> <name> "Io" .')
    role = f"reader_{uuid.uuid4().hex}"
    server.sql(f"CREATE ROLE {role} LOGIN")
    graph.sql("SELECT dql_grant(%s, 'read')", role)
    reader = graph.connect(user=role)
    assert f'<0x1> <secret> "{HASH}"^^<xs:password> .' in exported(graph)
    assert exported(reader) == ['<0x1> <name> "Io"^^<xs:string> .']
    assert exported(reader, "json") == ["[", '{"uid":"0x1","name":"Io"}', "]"]
    assert reader.notices == ["the export leaves out passwords"] * 2


def test_the_command_writes_whole_files(solar_system, tmp_path):
    lines = exported(solar_system)
    assert dql(solar_system, "export").splitlines() == lines
    assert len(json.loads(dql(solar_system, "export", "--format", "json"))) == len(lines)
    assert dql(solar_system, "export", tmp_path) == f"Exported {len(lines)} triples and the schema to {tmp_path}\n"
    files = {path.name: gzip.decompress(path.read_bytes()).decode().splitlines() for path in tmp_path.iterdir()}
    assert files == {"g01.rdf.gz": lines, "g01.schema.gz": exported(solar_system, "schema")}
    with pytest.raises(subprocess.CalledProcessError):
        dql(solar_system, "export", tmp_path)


def test_an_empty_graph_exports_as_empty(graph):
    assert dql(graph, "export") == ""
    assert json.loads(dql(graph, "export", "--format", "json")) == []


def test_values_that_no_longer_fit_are_exported_with_a_notice(graph):
    graph.alter("rank: string @lang .")
    graph.load('<0x1> <rank> "top" .\n<0x2> <rank> "2" .\n<0x2> <rank> "3"@en .')
    graph.alter("rank: int .")
    assert len(graph.column("SELECT dql_export('rdf')")) == 3
    assert graph.notices == ['the export has values that no longer fit their schema: 2, the first in "rank"']
