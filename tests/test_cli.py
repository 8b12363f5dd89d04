"""The `dql` command: its connection, `dql load` and `dql query`."""

from __future__ import annotations

import gzip
import json
import os
import random
import subprocess
import uuid
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

MOONS = """_:io <name> "Io, café" .
_:io <found> "1610"^^<xsd:gYear> .
_:io <orbits> _:jupiter (days=1.77, note="a) .") .
_:jupiter <name> "Jupiter" .
"""
MOONS_JSON = [
    {
        "uid": "_:io",
        "name": "Io, café",
        "found": "1610",
        "orbits": [{"name": "Jupiter", "orbits|days": 1.77, "orbits|note": "a) ."}],
    }
]
MOONS_QUERY = "{ q(func: has(orbits)) { name found orbits @facets { name } } }"
MOONS_REPLY = [
    {
        "name": "Io, café",
        "found": "1610-01-01T00:00:00Z",
        "orbits": [{"name": "Jupiter", "orbits|days": 1.77, "orbits|note": "a) ."}],
    }
]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name: str, content: str | bytes) -> str:
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    data = content.encode() if isinstance(content, str) else content
    Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return name


def run(*arguments: str, stdin: str = "", status: int = 0, **environment: str) -> subprocess.CompletedProcess[str]:
    result = subprocess.run(
        ["dql", *arguments], input=stdin, capture_output=True, encoding="utf-8", env=os.environ | environment
    )
    assert result.returncode == status, result.stderr
    return result


def load(graph, *arguments: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
    return run("load", "-d", graph.conninfo, *arguments, stdin=stdin)


def refusal(graph, *arguments: str) -> str:
    """What a load says that must fail and leave nothing behind."""
    before = triples(graph), graph.query("schema {}")
    message = run("load", "-d", graph.conninfo, *arguments, status=1).stderr
    assert (triples(graph), graph.query("schema {}")) == before
    return message


def triples(graph) -> list[str]:
    return sorted(graph.column("SELECT dql_export()"))


def test_files_as_people_save_them_read_like_clean_ones(graph):
    graph.alter("found: datetime .")
    pretty = json.dumps(MOONS_JSON, indent=2, ensure_ascii=False)
    forms = {
        "plain.rdf": MOONS,
        "packed.rdf.gz": MOONS,
        "packed-without-saying.rdf": gzip.compress(MOONS[:50].encode()) + gzip.compress(MOONS[50:].encode()),
        "bom.nt": MOONS.encode("utf-8-sig"),
        "utf16.nq.gz": MOONS.replace("\n", "\r\n").encode("utf-16"),
        "utf16-unmarked.rdf": MOONS.encode("utf-16-be"),
        "returns.rdf": MOONS.replace("\n", "\r"),
        "loose.txt": "# moons\n\n" + MOONS.replace(" <", "\t<").replace(" .\n", ". # so\n\n  ").rstrip(),
        "one-line.rdf": MOONS.replace("\n", " "),
        "graphs.nq": MOONS.replace(" .\n", " <http://example.org/g> .\n"),
        "array.json": json.dumps(MOONS_JSON),
        "pretty.json": pretty.replace("\n", "\r\n").encode("utf-16"),
        "flush-left.json": json.dumps(MOONS_JSON[0], indent=0),
        "set.json": json.dumps({"set": MOONS_JSON}, indent=1),
        "comment.json": "// moons, [all]\n" + pretty,
        "lines.jsonl": json.dumps({"set": MOONS_JSON[0]}) + "\n\n{}\n",
    }
    for name, content in forms.items():
        graph.sql("SELECT dql_drop_data()")
        assert load(graph, write(name, content)).stdout.startswith("Loaded 4 triples with 2 new nodes in "), name
        assert graph.query(MOONS_QUERY)["q"] == MOONS_REPLY, name


def test_other_encodings_must_be_named(graph):
    message = refusal(graph, write("old.rdf", MOONS.encode("cp1252")))
    assert message.startswith("error: old.rdf:1:21: ")
    assert "--encoding" in message
    assert "old.rdf:1:" in refusal(graph, "--encoding", "shift_jis", "old.rdf")
    load(graph, "--encoding", "windows-1252", "old.rdf")
    assert graph.query(MOONS_QUERY)["q"] == MOONS_REPLY


def test_blank_nodes_keep_their_identity_and_avoid_later_uids(graph):
    chain = "".join(f"_:n{n} <next> <_:n{n + 1}> .\n" for n in range(200))
    names = "".join(json.dumps({"uid": f"_:n{n}", "n": n}) + "\n" for n in range(201))
    load(graph, "--batch-size=1", write("a.rdf", chain), write("b.jsonl", names), "-", stdin='<0x5> <late> "x" .')
    links = graph.query("{ q(func: has(next)) { n next { n } } }")["q"]
    assert links == [{"n": n, "next": [{"n": n + 1}]} for n in range(200)]
    assert graph.query("{ q(func: uid(0x5)) { n late } }")["q"] == [{"late": "x"}]


def test_iris_become_nodes_that_later_loads_find(graph):
    load(graph, stdin="<http://x.org/a> <knows> <http://x.org/caf\\u00E9> .")
    second = load(graph, stdin='{"uid": "http://x.org/café", "knows": {"uid": "urn:c"}}')
    assert second.stdout.startswith("Loaded 1 triple with 1 new node in ")
    assert graph.query('{ q(func: eq(xid, "http://x.org/a")) { knows { xid knows { xid } } } }')["q"] == [
        {"knows": [{"xid": "http://x.org/café", "knows": [{"xid": "urn:c"}]}]}
    ]


def test_new_uids_keep_their_order_and_spare_old_nodes(graph):
    graph.load('<0x1> <name> "old" .')
    write("a.rdf", '<0xffffffffffffffff> <name> "c" .\n<0x9> <name> "b" .\n<1> <name> "a" .\n<0x1> <to> <9> .')
    assert "--new-uids" in refusal(graph, "a.rdf")
    load(graph, "--new-uids", "a.rdf")
    expected = [{"name": "old"}, {"name": "a", "to": [{"name": "b"}]}, {"name": "b"}, {"name": "c"}]
    assert graph.query("{ q(func: has(name)) { name to { name } } }")["q"] == expected


@pytest.mark.parametrize("form", ["rdf", "json"])
def test_inference_does_not_depend_on_batches(new_graph, form):
    rng = random.Random(form)
    facts = [(uid, name, "", uid) for uid in range(1, 150) for name in ["single", "listed", "tagged"]]
    facts += [(1, "single", "", 1), (1, "listed", "", 0), (2, "tagged", "fr", 0)]
    facts[3:-3] = rng.sample(facts[3:-3], len(facts) - 6)
    if form == "rdf":
        lines = [f'<{uid}> <{name}> "v{value}"{lang and "@"}{lang} .' for uid, name, lang, value in facts]
    else:
        lines = [
            json.dumps({"uid": uid, name + (lang and "@") + lang: f"v{value}"}) for uid, name, lang, value in facts
        ]
        lines += ['{"uid": 1, "link": {"uid": 2}}', *lines[:99], '{"uid": 1, "link": {"uid": 3}}']
    whole, batched = new_graph(), new_graph()
    whole.load("\n".join(lines))
    assert load(batched, "--batch-size=1", stdin="\n".join(lines)).stderr == ""
    assert batched.query("schema {}") == whole.query("schema {}")
    assert triples(batched) == triples(whole)


def test_a_late_fraction_is_not_cut_off(graph):
    write("a.jsonl", '{"price": 3}\n' * 99 + '{"price": 2.5}')
    write("b.rdf", "".join(f'_:n{n} <mass> "3"^^<xs:int> .\n' for n in range(99)) + '_:x <mass> "2.5"^^<xs:double> .')
    load(graph, "--batch-size=1", "a.jsonl", "b.rdf")
    for name in "price", "mass":
        assert graph.query(f"{{ q(func: has({name}), first: -1) {{ {name} }} }}")["q"] == [{name: 2.5}]


def test_values_that_replace_each_other_are_reported(graph):
    graph.alter("friend: uid .")
    data = '_:a <friend> _:b .\n_:a <friend> _:c .\n_:a <name> "x"@en .\n_:a <name> "y"@en .'
    warnings = load(graph, stdin=data).stderr
    assert 'warning: <stdin>:2: a node has more than one "friend"' in warnings
    assert 'warning: <stdin>:4: a node has more than one "name"' in warnings


def test_an_export_loads_without_what_is_dgraphs_own(new_graph):
    types = "[0x0] type <Moon> {\n\tname\n\torbits\n\tdgraph.xid\n}\n[0x0] type <dgraph.graphql> {\n\tdgraph.xid\n}\n"
    folder = "export/dgraph.r7.u0101.1200"
    write(f"{folder}/g01.schema.gz", "[0x0] <name>:string @index(exact) . \n[0x0] <dgraph.xid>:string . \n" + types)
    write(f"{folder}/g02.schema.gz", "[0x0] <orbits>:uid . \n[0x2] <name>:int . \n" + types)
    write(f"{folder}/g01.gql_schema.gz", '[{"Namespace":0,"Schema":""}]')
    write(
        f"{folder}/g01.rdf.gz",
        '<0x1> <dgraph.type> "dgraph.graphql"^^<xs:string> <0x0> .\n<0x1> <dgraph.xid> "x" <0x0> .\n'
        '<0x2> <name> "Io"^^<xs:string> <0x0> .\n<0x7> <name> "7"^^<xs:int> <0x2> .\n',
    )
    write(
        f"{folder}/g02.json.gz",
        '[{"uid":"0x2","namespace":"0x0","orbits":[{"uid":"0x3"}]},\n{"uid":"0x1","namespace":"0x0","dgraph.xid":"x"}]',
    )
    first, second = new_graph(), new_graph()
    assert "--namespace: 0x0, 0x2" in refusal(first, "export")
    assert "no namespace 0x5" in refusal(first, "--namespace=5", "export")
    assert "Left out 3 triples" in load(first, "--namespace=0", "export").stdout
    assert triples(first) == ['<0x2> <name> "Io"^^<xs:string> .', "<0x2> <orbits> <0x3> ."]
    assert first.query("schema {}")["types"] == [{"name": "Moon", "fields": [{"name": "name"}, {"name": "orbits"}]}]
    load(second, "--namespace=0x2", folder)
    assert triples(second) == ['<0x7> <name> "7"^^<xs:int> .']
    write("export/dgraph.r9.u0102.1200/g01.rdf.gz", "")
    assert "several exports" in refusal(first, "export")


def test_a_failure_names_its_place_and_leaves_nothing(graph):
    schema = write("s.schema", "age: int .\nmail: string @index(exact) @unique .")
    good = "".join(f'_:n{n} <mail> "{n}" .\r\n' for n in range(100))
    cases = [
        ("a.rdf", good + '\n_:x <age> "old" .', 'a.rdf:102: age: "old" is not a valid int'),
        ("a.rdf", good + '_:x <age> "1.5"^^<xs:int> .', "a.rdf:101: in the triple _:x <age>: "),
        ("a.rdf", good + "  _:x <age> 5 .", "a.rdf:101:13: expected"),
        ("a.rdf", good + '_:x <mail> "7" .\n' + good, 'a.rdf:101: duplicate value "7"'),
        ("a.rdf", good + '_:x <a> "\0" .', "a.rdf:101:10: PostgreSQL cannot hold the NUL"),
        ("a.rdf", gzip.compress(good.encode())[:-9], "a.rdf:"),
        ("a.rdf", '{ set { _:x <age> "1" . } }', "a.rdf:1:3: malformed JSON"),
        ("a.json", '[{"age": 1},\n {"age": "old"}]', 'a.json:2:2: age: "old" is not a valid int'),
        ("a.json", '[{"age": 1},\n {"age":\n  ?}]', "a.json:3:3: malformed JSON"),
        ("a.ttl", "@prefix a: <urn:a> .", "a.ttl:1: Turtle"),
        ("a.json", '```\n{"age": 1}', "a.json:1: expected a JSON object"),
        ("a.json", '[{"age": 1},\n', "a.json:2: the JSON ends before"),
        ("a.json", '{"set": [], "delete": [{"uid": 1}]}', 'a.json:1: a load takes "set" and no other key'),
        ("a.json", '{"a":' * 500, "a.json:1:"),
        ("b.schema", "\nname: strng .", 'b.schema:2:7: unknown type "strng"\n  name: strng .\n        ^\n'),
    ]
    for name, content, expected in cases:
        assert refusal(graph, "--batch-size=1", "-s", schema, write(name, content)).startswith(f"error: {expected}")
    assert load(graph, write("empty.rdf", "")).stderr == "warning: empty.rdf: it is empty\n"
    assert refusal(graph, "missing.rdf") == "error: missing.rdf: No such file or directory\n"


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (
            '_:n{n} <mail> "{n}" .',
            [
                b'_:x <age> "old" .',
                b"[oops",
                b'_:x <mail> "0" .',
                b'_:x <a> "\xff" .',
                b'_:x <uid> "1" .',
                b'_:x <a> "',
            ],
        ),
        (
            '{{"mail": "{n}"}}',
            [b'{"age": "old"}', b'{"age":', b'{"mail":"0"}', b'{"a": "x}', b"oops", b'{"a": [[1]]}'],
        ),
    ],
)
def test_skip_bad_loads_the_rest_and_saves_the_bad(graph, good, bad):
    graph.alter("age: int .\nmail: string @index(exact) @unique .")
    rng = random.Random(good)
    lines = [good.format(n=n).encode() for n in range(300)]
    for line in bad * 5:
        lines.insert(rng.randrange(1, len(lines) + 1), line)
    result = load(graph, "--batch-size=4", "--skip-bad=bad", write("data", b"\n".join(lines)))
    assert Path("bad").read_bytes().splitlines() == [line for line in lines if line in bad]
    places = [line.split(":")[2] for line in result.stderr.splitlines() if line.startswith("skipped: data:")]
    assert places == [str(number) for number, line in enumerate(lines, 1) if line in bad]
    assert result.stdout.startswith("Loaded 300 triples")
    assert result.stdout.endswith("Skipped 30 bad records, saved in bad\n")
    assert graph.query("{ q(func: has(mail)) { mail } }")["q"] == [{"mail": str(n)} for n in range(300)]
    assert graph.check() == []
    assert "would overwrite" in refusal(graph, "--skip-bad=./data", "data")


def test_a_load_creates_the_extension_and_finds_it_anywhere(graph):
    graph.sql("DROP EXTENSION pg_dql")
    assert "does not have the extension" in run("export", "-d", graph.conninfo, status=1).stderr
    run("load", "-d", graph.conninfo, stdin="oops", status=1)
    load(graph, stdin=MOONS)
    assert graph.query(MOONS_QUERY)["q"] == MOONS_REPLY
    graph.sql('DROP EXTENSION pg_dql; CREATE SCHEMA "Far away"; CREATE EXTENSION pg_dql SCHEMA "Far away"')
    assert load(graph, stdin=MOONS).stdout.startswith("Loaded 4 triples")


def test_a_writer_may_load_and_a_reader_may_not(graph, server):
    role = f"loader_{uuid.uuid4().hex}"
    server.sql(f"CREATE ROLE {role} LOGIN")
    arguments = ["load", "-d", make_conninfo(graph.conninfo, user=role), "--skip-bad=bad"]
    graph.sql("SELECT dql_grant(%s, 'read')", role)
    assert "permission denied" in run(*arguments, stdin=MOONS, status=1).stderr
    graph.sql("SELECT dql_grant(%s, 'write')", role)
    for _ in range(2):
        run(*arguments, stdin='<urn:a> <name> "a" .')
    assert graph.query("{ q(func: has(name)) { xid name } }")["q"] == [{"xid": "urn:a", "name": "a"}]


def test_it_connects_as_psql_does(solar_system):
    settings = conninfo_to_dict(solar_system.conninfo)
    host, port, name = str(settings["host"]), str(settings["port"]), str(settings["dbname"])
    expected = "".join(line + "\n" for line in solar_system.column("SELECT dql_export()"))
    services = write("services", f"[moons]\ndbname={name}\n")
    assert run("export", PGDATABASE=name, PGCLIENTENCODING="LATIN1").stdout == expected
    assert (
        run("export", "-d", f"postgresql:///{name}?host={host}&port={port}", PGHOST=str(Path.cwd())).stdout == expected
    )
    assert run("-h", host, "-p", port, "-U", "postgres", "-d", name, "export", PGUSER="nobody").stdout == expected
    assert run("export", PGSERVICE="moons", PGSERVICEFILE=services).stdout == expected
    assert 'database "missing" does not exist' in run("export", "-d", "missing", status=1).stderr


def test_query_prints_the_reply_or_marks_the_fault(graph):
    query = ["query", "-d", graph.conninfo]
    run(*query, stdin='{ set { <0x1> <name> "a=b" . } }')
    run(*query, stdin='{"set": {"uid": "0x1", "age": 3}}')
    graph.alter("name: string @index(exact) .")
    write(
        "q.dql", "query q($n: string, $k: int) {\r\n q(func: eq(name, $n), first: $k) { name age } }".encode("utf-16")
    )
    reply = run(*query, "q.dql", "--var", "n=a=b", "--var", "$k=1").stdout
    assert reply == json.dumps({"data": {"q": [{"name": "a=b", "age": 3}]}}, indent=2) + "\n"
    lines = run(*query, stdin='{\n  名(func: allofterms(name, "x")) { name }\n}', status=1).stderr.splitlines()
    assert lines[0].startswith("error: <stdin>:2:11: allofterms needs a term index")
    assert lines[1:3] == ['    名(func: allofterms(name, "x")) { name }', " " * 13 + "^"]
    assert lines[3].startswith("  hint: SELECT dql_alter(")


def test_a_mutation_is_not_loaded_as_a_node(graph):
    assert "is a mutation" in refusal(graph, write("data.json", '{"delete": {"uid": "0x1"}}'))
