"""Random mutations, schema changes, savepoints and rollbacks, mirrored in a dictionary of triples."""

import random
from collections import Counter
from collections.abc import Callable

import pytest

from model.routes import quoted, uids
from model.triples import Declaration, Triple, Triples, read_back
from support import Graph, error

NODES = [1, 2, 3, 127, 128, 5000, 2**40, 2**63 - 1]
OBJECTS = {"uid": NODES, "int": [-1, 0, 3, 2**63 - 1], "string": ["", "a", "b c", "é", "long" * 900]}

# What each predicate may be declared as. It starts as the first.
DECLARATIONS = {
    "link": [Declaration("uid", True, it) for it in ("", "@reverse", "@count", "@reverse @count")],
    "boss": [Declaration("uid", many, it) for many in (False, True) for it in ("", "@reverse @count")],
    "size": [Declaration("int", many, it) for many in (False, True) for it in ("", "@index(int)")],
    "tags": [Declaration("string", True, it) for it in ("", "@index(exact) @count", "@index(hash, term)")],
    "name": [Declaration("string", False, f"@lang {it}") for it in ("", "@index(exact)", "@index(hash, trigram)")],
    "code": [Declaration("string", False, f"@index(hash) {it}") for it in ("@unique", "", "@upsert")],
}


class Run:
    """Each step changes the model, and returns the call that does the same to the graph."""

    def __init__(self, graph: Graph, seed: int):
        self.graph, self.rng = graph, random.Random(seed)
        self.model = Triples({name: forms[0] for name, forms in DECLARATIONS.items()})
        # The first stands for the start of the transaction.
        self.savepoints = [self.model.copy()]
        graph.alter("\n".join(declaration.text(name) for name, declaration in self.model.schema.items()))

    def triple(self, name: str | None = None) -> Triple:
        name = name or self.rng.choice([*DECLARATIONS])
        lang = self.rng.choice(["", "en", "de"]) if name == "name" else ""
        return Triple(self.rng.choice(NODES), name, self.rng.choice(OBJECTS[self.model.schema[name].type]), lang)

    def sets(self) -> str:
        lines = []
        for _ in range(self.rng.randint(1, 6)):
            triple = self.triple()
            weight = None if triple.predicate == "name" else self.rng.choice([None, 1, 2])
            self.model.set(triple, weight)
            lines.append(self.model.rdf(triple, weight))
        return "\n".join(lines)

    def deletes(self) -> str:
        triple = self.rng.choice([self.triple(), *self.model.of(self.rng.choice([*DECLARATIONS]))])
        match self.rng.randrange(8):
            case 0:
                self.model.clear(triple.subject)
                return f"<{triple.subject}> * * ."
            case 1 | 2:
                self.model.clear(triple.subject, triple.predicate)
                return f"<{triple.subject}> <{triple.predicate}> * ."
        self.model.weights.pop(triple, None)
        return self.model.rdf(triple)

    def mutate(self) -> Callable[[], object]:
        request = f"{{ delete {{ {self.deletes()} {self.deletes()} }} set {{ {self.sets()} }} }}"
        return lambda: self.graph.mutate(request)

    def load(self) -> Callable[[], object]:
        triples = self.sets()
        return lambda: self.graph.load(triples)

    def mutate_json(self) -> Callable[[], object]:
        new, old = self.triple(), self.triple("link")
        self.model.clear(old.subject, "link")
        self.model.set(new, None)
        value = {"uid": hex(new.object)} if self.model.schema[new.predicate].type == "uid" else new.object
        member = {"uid": hex(new.subject), new.predicate + (new.lang and f"@{new.lang}"): value}
        return lambda: self.graph.json({"delete": {"uid": hex(old.subject), "link": None}, "set": member})

    def upsert(self) -> Callable[[], object]:
        new, name = self.triple("link"), self.rng.choice(["size", "tags", "boss"])
        holders = {triple.subject for triple in self.model.of(name)}
        for holder in holders if len(holders) > 1 else ():
            self.model.clear(holder, name)
            self.model.set(new._replace(subject=holder), None)
        change = f"delete {{ uid(v) <{name}> * . }} set {{ uid(v) <link> <{new.object}> . }}"
        request = f"upsert {{ query {{ v as var(func: has({name})) }} mutation @if(gt(len(v), 1)) {{ {change} }} }}"
        return lambda: self.graph.mutate(request)

    def alter(self) -> Callable[[], object]:
        name = self.rng.choice([*DECLARATIONS])
        declaration, drops = self.rng.choice(DECLARATIONS[name]), self.rng.random() < 0.2
        if drops:
            self.model.remove(lambda triple: triple.predicate == name)
        self.model.schema[name] = declaration
        drop = f"dql_drop_predicate('{name}'), " if drops else ""
        return lambda: self.graph.sql(f"SELECT {drop}dql_alter(%s)", declaration.text(name))

    def change(self):
        before = self.model.copy()
        steps = [self.mutate, self.load, self.mutate_json, self.upsert, self.alter]
        call = self.rng.choices(steps, [8, 2, 2, 1, 3])[0]()
        self.graph.sql("SAVEPOINT step")
        if sqlstate := self.model.refusal(before):
            assert error(call).sqlstate == sqlstate
            self.graph.sql("ROLLBACK TO step")
            self.model = before
        else:
            call()
        self.graph.sql("RELEASE step")

    def step(self):
        (kind,) = self.rng.choices(["change", "save", "undo", "commit", "compact"], [16, 2, 2, 1, 1])
        if kind == "change":
            self.change()
        elif kind == "save":
            self.graph.sql(f"SAVEPOINT s{len(self.savepoints)}")
            self.savepoints.append(self.model.copy())
        elif kind == "undo":
            del self.savepoints[self.rng.randrange(len(self.savepoints)) + 1 :]
            depth = len(self.savepoints) - 1
            self.graph.sql(f"ROLLBACK TO s{depth}" if depth else "ROLLBACK AND CHAIN")
            self.model = self.savepoints[-1].copy()
        elif kind == "commit":
            self.graph.sql("COMMIT AND CHAIN")
            self.savepoints = [self.model.copy()]
        elif kind == "compact":
            self.graph.sql("COMMIT")
            self.graph.sql("SELECT dql_compact()")
            self.graph.sql("BEGIN")
            self.savepoints = [self.model.copy()]

    def compare(self, name: str):
        declaration, triples = self.model.schema[name], self.model.of(name)
        field = "name@*" if name == "name" else f"{name} @facets {'{ uid }' * (declaration.type == 'uid')}"
        nodes = self.graph.query(f"{{ q(func: uid({str(NODES)[1:-1]})) {{ uid {field} }} }}")["q"]
        assert read_back(name, declaration, nodes) == {triple: self.model.weights[triple] for triple in triples}

        def found(function: str) -> list[int]:
            return uids(self.graph.query(f"{{ q(func: {function}) {{ uid }} }}")["q"])

        probe = self.triple(name)
        if "@index" in declaration.directives:
            holders = [triple.subject for triple in triples if triple[1:] == probe[1:]]
            assert found(f"eq({name}{probe.lang and '@' + probe.lang}, {quoted(probe.object)})") == holders
        if "@reverse" in declaration.directives:
            assert found(f"has(~{name})") == sorted({triple.object for triple in triples})
        if "@count" in declaration.directives:
            counts = Counter(triple.subject for triple in triples)
            assert found(f"ge(count({name}), 2)") == [node for node, count in counts.items() if count >= 2]


@pytest.mark.parametrize("isolation", ["read committed", "repeatable read"])
@pytest.mark.parametrize("seed", range(2))
def test_the_graph_follows_the_model(graph: Graph, isolation, seed):
    run = Run(graph.connect(isolation), seed)
    run.graph.sql("BEGIN")
    for _ in range(200):
        run.step()
        run.compare(run.rng.choice([*DECLARATIONS]))
    run.graph.sql("COMMIT")
    for name in DECLARATIONS:
        run.compare(name)
    assert graph.check() == []
