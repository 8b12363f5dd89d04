"""A graph with every kind of data and index, writes that keep changing it, and reads that cover all of it."""

from __future__ import annotations

import random
from typing import Any

from support.graph import Graph

TOKENIZER = """
    CREATE FUNCTION public.initials(text) RETURNS text[] IMMUTABLE LANGUAGE sql
    AS $$ SELECT array_agg(left(word, 1)) FROM unnest(string_to_array($1, ' ')) AS word $$;
    SELECT dql_create_tokenizer('initials', 'public.initials');
"""

SCHEMA = """
    name: string @index(exact, term, trigram, initials) @lang .
    email: string @index(hash) @unique @upsert .
    motto: string @index(fulltext) .
    age: int @index(int) .
    born: datetime @index(year) .
    home: geo @index(geo) .
    taste: float32vector @index(hnsw(metric: "euclidean")) .
    tags: [string] @index(exact) .
    secret: password .
    knows: [uid] @reverse @count .
    boss: uid @reverse .
    type Person { name email motto age born home taste tags knows boss }
"""

READS = [
    "schema {}",
    "{ q(func: type(Person)) { uid expand(_all_) { uid } } }",
    "{ q(func: uid(0x1, 0x2, 0x3, 0x4)) { name@* _predicate_ count(tags) } }",
    "{ q(func: has(knows)) { count(uid) } }",
    "{ q(func: has(~boss)) { uid count(~boss) } }",
    '{ q(func: eq(email, "2@example.org", "3@example.org")) { uid name } }',
    '{ q(func: anyofterms(name, "ash elm")) { name } }',
    '{ q(func: alloftext(motto, "walked rivers")) { uid } }',
    "{ q(func: regexp(name, /irch/)) { name } }",
    '{ q(func: match(name, "Ash Oak", 2)) { name } }',
    '{ q(func: anyof(name, initials, "Ever Young")) { name } }',
    '{ q(func: eq(tags, "red")) @filter(NOT lt(born, "1990")) { uid born } }',
    "{ q(func: between(age, 20, 50), orderdesc: age, first: 9) { uid age } }",
    "{ q(func: near(home, [8.5, 47.5], 40000)) { uid home } }",
    '{ q(func: similar_to(taste, 5, "[0.5, 0.5]")) { uid } }',
    "{ q(func: ge(count(knows), 3)) { uid count(knows) count(~knows) } }",
    "{ q(func: has(name), orderasc: name, first: 5) { knows @facets(orderasc: since) { name ~knows { uid } } } }",
    "{ q(func: has(age)) @groupby(age) { count(uid) } }",
    "{ var(func: has(age)) { a as age } q() { sum(val(a)) } }",
    "{ q(func: uid(0x1)) @recurse(depth: 4) { uid knows } }",
    "{ q(func: uid(0x1, 0x3)) @normalize @cascade { a: name knows { b: name } } }",
    "{ shortest(from: 0x1, to: 0x9, numpaths: 2) { knows } }",
    '{ q(func: uid(0x1, 0x2)) { checkpwd(secret, "open sesame") } }',
]

WORDS = ["Ash", "Birch", "Elm", "Fir", "Oak", "Yew"]
PEOPLE = 300


def person(node: str, email: str, dice: random.Random) -> str:
    others = dice.sample(range(1, PEOPLE + 1), 4)
    place = f"[{dice.uniform(8, 9):.4f}, {dice.uniform(47, 48):.4f}]"
    triples = [
        '<dgraph.type> "Person"',
        f'<name> "{dice.choice(WORDS)} {dice.choice(WORDS)}"',
        f'<name> "Bäumchen {dice.randrange(9)}"@de',
        f'<email> "{email}@example.org"',
        f'<motto> "{dice.choice(["Walking by the river", "Sleeping in the hills"])}"',
        f'<age> "{dice.randrange(90)}"',
        f'<born> "{dice.randrange(1940, 2020)}-05-06T07:08:09+02:00"',
        f'<home> "{{\\"type\\": \\"Point\\", \\"coordinates\\": {place}}}"^^<geo:geojson>',
        f'<taste> "[{dice.random():.4f}, {dice.random():.4f}]"',
        f'<tags> "{dice.choice(["red", "green"])}" (by="me")',
        f"<boss> <{others[0]:#x}>",
        *(f"<knows> <{other:#x}> (since={dice.randrange(2000, 2020)})" for other in others[dice.randrange(3) :]),
    ]
    return "".join(f"{node} {triple} .\n" for triple in triples)


def build(graph: Graph) -> Graph:
    """Fills an empty graph, and leaves some of it packed and some in patches."""
    dice = random.Random(1)
    graph.sql(TOKENIZER)
    graph.alter(SCHEMA)
    graph.load("".join(person(f"<{uid:#x}>", str(uid), dice) for uid in range(1, PEOPLE + 1)))
    graph.mutate('{ set { <0x1> <secret> "open sesame" . <0x2> <secret> "open sesame" . } }')
    change(graph, seed=0)
    return graph


def change(graph: Graph, seed: int) -> None:
    """Inserts, replaces and deletes, in several transactions. No seed may be used twice on one graph."""
    dice = random.Random(seed)
    for turn in range(3):
        changed, emptied, lonely = (f"<{uid:#x}>" for uid in dice.sample(range(10, PEOPLE + 1), 3))
        people = person("_:new", f"new.{seed}.{turn}", dice) + person(changed, f"changed.{seed}.{turn}", dice)
        graph.mutate(f"{{ set {{ {people} }} }}")
        graph.mutate(f"{{ delete {{ {emptied} * * . {lonely} <knows> * . }} }}")


def answers(graph: Graph) -> dict[str, Any]:
    exports = {form: sorted(graph.column("SELECT dql_export(%s)", form)) for form in ("rdf", "schema")}
    return {read: graph.query(read) for read in READS} | exports


def assert_same(original: Graph, copy: Graph) -> None:
    assert answers(copy) == answers(original)
    assert original.check() == []
    assert copy.check() == []


def assert_writable(graph: Graph, writer: Graph | None = None) -> None:
    """New nodes and predicates take nothing that is in use, and @unique still holds."""
    writer = writer or graph
    used = graph.column(
        "SELECT subject FROM dql.value UNION SELECT subject FROM dql.edge UNION SELECT object FROM dql.edge"
    )
    uids = writer.mutate('{ set { _:a <nickname> "A" . _:b <nickname> "B" . _:a <knows> _:b . } }')
    assert {int(uid, 16) for uid in uids.values()}.isdisjoint(used)
    assert graph.query("{ q(func: has(nickname)) { count(uid) } }") == {"q": [{"count": 2}]}
    assert writer.error('{ set { _:c <email> "1@example.org" . } }').sqlstate == "23505"
    assert graph.check() == []
