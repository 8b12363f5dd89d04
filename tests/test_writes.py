"""Mutations, upserts and schema changes, by example."""

from model.routes import agreed_answers, quoted, uids
from support import Graph, error


def node(graph: Graph, fields: str, uid: str = "0x1"):
    return next(iter(graph.query(f"{{ q(func: uid({uid})) {{ {fields} }} }}")["q"]), {})


def test_json_sets_nested_nodes_and_deletes_by_null(graph: Graph):
    owner = {"uid": "_:ada", "name": "Ada", "tags": ["a"], "pets": [{"name": "Rex", "pets|since": 2019}]}
    ada = graph.json({"set": owner})["uids"]["ada"]
    assert node(graph, "tags pets @facets { name }", ada) == {"tags": ["a"], "pets": owner["pets"]}
    graph.json({"delete": {"uid": ada, "pets": None, "tags": "a"}})
    assert node(graph, "name tags count(pets)", ada) == {"name": "Ada", "count(pets)": 0}


def test_deleting_a_node_takes_the_predicates_of_its_type_or_else_all(graph: Graph):
    graph.alter("name: string . note: string . type Pet { name }")
    graph.json({"set": [{"uid": uid, "name": "n", "note": "x"} for uid in ("0x1", "0x2")]})
    graph.mutate('{ set { <0x1> <dgraph.type> "Pet" . } }')
    graph.mutate("{ delete { <0x1> * * . <0x2> * * . } }")
    assert [node(graph, "name note dgraph.type", uid) for uid in ("0x1", "0x2")] == [{"note": "x"}, {}]


def test_a_json_upsert_runs_the_mutations_whose_conditions_hold(graph: Graph):
    graph.alter("email: string @index(hash) @upsert .")
    upsert = {
        "query": '{ q(func: eq(email, "a@example.org")) { v as uid state } }',
        "mutations": [
            {"cond": "@if(eq(len(v), 0))", "set": {"uid": "0x1", "email": "a@example.org", "state": "new"}},
            {"cond": "@if(eq(len(v), 1))", "set": {"uid": "uid(v)", "state": "seen"}},
        ],
    }
    seen = [graph.json(upsert)["queries"]["q"] for _ in range(3)]
    assert seen == [[], [{"uid": "0x1", "state": "new"}], [{"uid": "0x1", "state": "seen"}]]


def test_variables_in_a_mutation_are_values_and_never_syntax(graph: Graph):
    graph.alter("name: string . age: int . knows: [uid] .")
    name = 'Ada" . <0x1> <age> "99" . # \\'
    request = "{ set { $who <name> $name . $who <age> $age . $who <knows> $friend (since=$year) . } }"
    graph.mutate(request, {"who": "0x1", "$name": name, "age": 36, "friend": "0x2", "year": 1833})
    knows = [{"uid": "0x2", "knows|since": 1833}]
    assert node(graph, "name age knows @facets { uid }") == {"name": name, "age": 36, "knows": knows}
    assert "$who" in graph.error(request).diag.message_primary


def test_a_blank_node_never_gets_a_uid_that_is_in_use(graph: Graph):
    used = set()
    for explicit in ([1, 2, 500], [2**63 - 1], [2**62, 2**62 + 3], [2**62 - 1], [2**62 + 20, 2**62 + 21]):
        edges = " ".join(f"_:a <knows> <{uid}> ." for uid in explicit)
        used.update(explicit)
        for request in (f"{{ set {{ {edges} _:b <knows> _:a . }} }}", '{ set { _:c <name> "c" . } }'):
            new = {int(uid, 16) for uid in graph.mutate(request).values()}
            assert new
            assert new.isdisjoint(used)
            used |= new
        with graph.connection.transaction(force_rollback=True):
            graph.load('_:x <mark> "x" .\n_:y <mark> "y" .')
            assert used.isdisjoint(uids(graph.query("{ q(func: has(mark)) { uid } }")["q"]))


def test_values_and_tokens_longer_than_an_index_entry(graph: Graph):
    graph.alter("text: string @index(exact, hash, term, fulltext, trigram) @unique .")
    stem = "".join(f"{n * n:x}" for n in range(4000))
    texts = [stem + "c", stem + "a", stem, stem + "b"]
    graph.mutate("{ set {" + "".join(f"<{n}> <text> {quoted(text)} ." for n, text in enumerate(texts, 1)) + "} }")
    wanted = quoted(texts[1])
    functions = [f"{name}(text, {wanted})" for name in ("eq", "allofterms", "gt", "le")]
    functions += ["has(text), orderasc: text, first: 3", "has(text), orderdesc: text, first: 1"]
    answers = agreed_answers(graph, [f"{{ q(func: {function}) {{ uid }} }}" for function in functions])
    assert [uids(answer["q"]) for answer in answers] == [[2], [2], [1, 4], [2, 3], [3, 2, 4], [1]]
    assert node(graph, "text") == {"text": texts[0]}
    assert graph.error(f"{{ set {{ <0x9> <text> {wanted} . }} }}").sqlstate == "23505"
    assert graph.check() == []


def test_unique_over_duplicates_fails_and_names_one(graph: Graph):
    graph.mutate('{ set { <0x1> <code> "twin" . <0x2> <code> "twin" . } }')
    raised = error(graph.alter, "code: string @index(hash) @unique .")
    assert (raised.sqlstate, "twin" in raised.diag.message_primary) == ("23505", True)


def test_two_nodes_can_swap_unique_values(graph: Graph):
    graph.alter("code: string @index(hash) @unique .")
    for first, second in ("ab", "ba"):
        graph.mutate(f'{{ set {{ <0x1> <code> "{first}" . <0x2> <code> "{second}" . }} }}')
    assert node(graph, "code") == {"code": "b"}
    assert graph.check() == []


def test_a_change_of_type_converts_stored_values_for_replies_and_indexes(graph: Graph):
    graph.alter("sizes: [string] .")
    graph.mutate('{ set { <0x1> <sizes> "12" . <0x1> <sizes> "012" . <0x2> <sizes> "7" . } }')
    graph.alter("sizes: [int] @index(int) .")
    assert uids(graph.query("{ q(func: gt(sizes, 9)) { uid } }")["q"]) == [1]
    graph.mutate('{ delete { <0x1> <sizes> "12" . } }')
    assert graph.query("{ q(func: has(sizes)) { sizes } }") == {"q": [{"sizes": [7]}]}
    assert graph.check() == []


def test_the_four_drops(graph: Graph):
    def schema():
        data = graph.query("schema { type }")
        return [it["predicate"] for it in data["schema"]], [it["name"] for it in data.get("types", [])]

    graph.alter("a: int . b: int @index(int) . type A { a } type B { b }")
    graph.mutate('{ set { <0x1> <a> "1" . <0x1> <b> "2" . } }')
    graph.sql("SELECT dql_drop_predicate('a'), dql_drop_type('A')")
    assert (node(graph, "a b"), schema()) == ({"b": 2}, (["b", "dgraph.type"], ["B"]))
    graph.sql("SELECT dql_drop_data()")
    assert (node(graph, "a b"), schema()) == ({}, (["b", "dgraph.type"], ["B"]))
    graph.sql("SELECT dql_drop_all()")
    assert schema() == (["dgraph.type"], [])
    assert graph.check() == []


def test_a_password_is_checked_replaced_and_deleted(graph: Graph):
    graph.alter("secret: password .")
    checks = 'old: checkpwd(secret, "swordfish") new: checkpwd(secret, "marlinspike")'
    for password in ("swordfish", "marlinspike"):
        graph.mutate("{ set { <0x1> <secret> $it . } }", {"it": password})
    assert node(graph, checks) == {"old": False, "new": True}
    graph.mutate("{ delete { <0x1> <secret> * . } }")
    assert not any(node(graph, checks).values())
    assert graph.check() == []
