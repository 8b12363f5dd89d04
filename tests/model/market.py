"""A random graph of traders that has what packing finds hard, with random writes and queries for it.

It has hubs and tokens with more members than a chunk holds, values too long for a block or a key, several
languages, and uids that are dense, sparse and huge.
"""

from __future__ import annotations

import random

from model.routes import quoted

SCHEMA = """
name: string @index(exact, term, trigram) @lang .
motto: string @index(hash, fulltext) .
rank: int @index(int) .
price: float @index(float) .
joined: datetime @index(month) .
active: bool @index(bool) .
wares: [string] @index(exact, term) @count .
lots: [int] @index(int) .
buys: [uid] @reverse @count .
boss: uid @reverse @count .
type Trader { name rank buys }
"""

HUBS = [1, 2, 2**63 - 1]
NODES = [*range(1, 1500), *range(10_000, 900_000, 9973), 2**32 - 1, 2**32, 2**62, *range(2**63 - 3, 2**63)]
WORDS = ["salt", "Salt", "silk", "amber", "tin", "école", "шёлк", "the", "trading"]
LANGUAGES = ["", "", "", "@en", "@ru"]
VALUED = ["name", "motto", "rank", "price", "joined", "active", "wares", "lots", "dgraph.type"]
SORT_KEYS = ["name", "rank", "price", "joined", "motto", "name@en"]
EDGES = ["buys", "buys", "~buys", "boss", "~boss"]


class Market:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)

    def node(self) -> str:
        return hex(self.rng.choice(self.rng.choice([HUBS, NODES[:40], NODES[-20:], NODES, NODES])))

    def text(self) -> str:
        words = " ".join(self.rng.choices(WORDS, k=self.rng.randint(0, 2)))
        return self.rng.choices(["", "salt ", "long " * 40, "x" * 3000 + " "], [60, 30, 3, 1])[0] + words

    def value(self, predicate: str) -> str:
        rng = self.rng
        match predicate:
            case "rank" | "lots":
                return quoted(
                    rng.choice([7, rng.randint(-5, 5), rng.randint(0, 2000), rng.choice([-(2**63), 2**63 - 1])])
                )
            case "price":
                return quoted(rng.choice([rng.randint(-8, 8) / 4, round(rng.uniform(-50, 50), 2), -0.0, 1e300]))
            case "joined":
                day = rng.choice(
                    ["1969-12-31", "1970-01-01", "2020-02-29", "2020-03-01", f"{rng.randint(1900, 2100)}-06-15"]
                )
                return quoted(f"{day}T{rng.choice(['00', '23'])}:30:00{rng.choice(['Z', '+09:00', '-05:00'])}")
            case "active":
                return quoted("true" if rng.random() < 0.9 else "false")
            case "dgraph.type":
                return quoted("Trader" if rng.random() < 0.95 else "Guild")
            case _:
                return quoted(self.text())

    def triple(self, subject: str, predicate: str) -> str:
        if predicate in ("buys", "boss"):
            return f"<{subject}> <{predicate}> <{self.node()}> ."
        language = self.rng.choice(LANGUAGES) if predicate == "name" else ""
        return f"<{subject}> <{predicate}> {self.value(predicate)}{language} ."

    def initial_triples(self) -> str:
        lines = []
        for node in map(hex, NODES):
            predicates = [*VALUED, "name", "wares", "lots", "buys", "boss"]
            lines += [self.triple(node, predicate) for predicate in predicates if self.rng.random() < 0.85]
            lines += [
                f"<{a}> <buys> <{b}> ." for a, b in [(node, 1), (1, node), (HUBS[2], node)] if self.rng.random() < 0.9
            ]
        return "\n".join(lines)

    def mutation(self) -> str:
        rng = self.rng
        if rng.random() < 0.15:
            change = rng.choice(["<0x1> <buys> uid(v) .", "uid(v) <buys> <0x1> .", 'uid(v) <rank> "7" .'])
            query = f"{{ v as var(func: has(wares), after: {self.node()}, first: {rng.choice([5, 900])}) }}"
            return f"upsert {{ query {query} mutation {{ {rng.choice(['set', 'delete'])} {{ {change} }} }} }}"
        predicates = [*VALUED, "buys", "buys", "buys", "boss"]
        sets = [self.triple(self.node(), rng.choice(predicates)) for _ in range(12)]
        deletes = [self.triple(self.node(), rng.choice(predicates)) for _ in range(6)]
        deletes += [f"<0x1> <buys> <{self.node()}> .", f"<{rng.choice(NODES[2:])}> * * ."]
        deletes += [f"<{rng.choice(NODES[2:])}> <{rng.choice(predicates)}> * ."]
        return f"{{ delete {{ {' '.join(deletes)} }} set {{ {' '.join(sets)} }} }}"

    def function(self) -> str:
        rng = self.rng
        name, order = "name" + rng.choice([*LANGUAGES, "@."]), rng.choice(["eq", "lt", "le", "gt", "ge"])
        ordered = rng.choice(["name", "rank", "price", "joined", "wares", "lots"])
        equated = rng.choice(VALUED)
        return rng.choice([
            f"{order}({ordered}, {self.value(ordered)})",
            f"{order}({ordered}, {self.value(ordered)})",
            f"between({ordered}, {self.value(ordered)}, {self.value(ordered)})",
            f"eq({equated}, {self.value(equated)})",
            f"eq({ordered}, [{self.value(ordered)}, {self.value(ordered)}])",
            f"{order}({name}, {self.value('name')})",
            f"{rng.choice(['allofterms', 'anyofterms'])}({rng.choice([name, 'wares'])}, {self.value('name')})",
            f"{rng.choice(['alloftext', 'anyoftext'])}(motto, {self.value('motto')})",
            f"regexp({name}, /{rng.choice(WORDS)}{rng.choice(['', '$', ' .*k'])}/{rng.choice(['', 'i'])})",
            f"has({rng.choice([*VALUED, *EDGES, name])})",
            f"has({rng.choice(SORT_KEYS)})",
            f"{order}(count({rng.choice([*EDGES, 'wares'])}), {rng.choice([2, 3, 1100])})",
            f"uid({', '.join(self.node() for _ in range(rng.choice([1, 30])))})",
            "type(Trader)",
        ])  # fmt: skip

    def condition(self, depth: int = 2) -> str:
        match self.rng.randrange(8 if depth else 4):
            case 0:
                return f"uid_in({self.rng.choice(['buys', 'boss'])}, [{self.node()}, {self.node()}])"
            case 4:
                return f"NOT {self.condition(depth - 1)}"
            case 5:
                return f"({self.condition(depth - 1)} OR {self.condition(depth - 1)})"
            case 6 | 7:
                return f"({self.condition(depth - 1)} AND {self.condition(depth - 1)})"
            case _:
                return self.function()

    def arguments(self) -> list[str]:
        rng = self.rng
        keys = rng.sample(SORT_KEYS, rng.choice([0, 0, 0, 1, 1, 2]))
        arguments = [f"{rng.choice(['orderasc', 'orderdesc'])}: {key}" for key in keys]
        arguments += [f"first: {rng.choice([1, 3, 3, 20, -2, 1050])}"] * (rng.random() < 0.8)
        arguments += [f"offset: {rng.choice([1, 7, 700, 1030])}"] * (rng.random() < 0.3)
        return arguments + [f"after: {self.node()}"] * (rng.random() < 0.25)

    def filter(self) -> str:
        return f"@filter({self.condition()})" if self.rng.random() < 0.5 else ""

    def edge(self) -> str:
        name, arguments = self.rng.choice(EDGES), ", ".join(self.arguments())
        return f"{name} {f'({arguments})' if arguments else ''} {self.filter()}"

    def query(self) -> str:
        rng = self.rng
        root = f"(func: {', '.join([self.function(), *self.arguments()])}) {self.filter()}"
        fields = " ".join(
            rng.sample([*VALUED[1:], "name@*", "name@ru:.", "count(buys)", "count(~buys)", "count(lots)"], 2)
        )
        return rng.choice([
            f"{{ q{root} {{ uid }} }}",
            f"{{ q{root} {{ uid {fields} }} }}",
            f"{{ q{root} {{ count(uid) }} }}",
            f"{{ q{root} @cascade {{ uid {rng.choice(VALUED)} }} }}",
            f"{{ q{root} @groupby(active) {{ count(uid) max(price) }} }}",
            f"{{ q(func: uid(0x1, {self.node()}, {self.node()})) {{ uid {self.edge()} {{ uid {fields} }} }} }}",
            f"{{ q(func: uid(0x1, {self.node()})) {{ n: count({self.edge()}) {self.edge()} {{ count(uid) }} }} }}",
            f"{{ var{root} {{ v as {self.edge()} }} q(func: {self.function()}, first: 9) @filter(uid(v)) {{ uid }} }}",
            f"{{ q(func: uid({self.node()})) @recurse(depth: 2) {{ uid rank {self.edge()} }} }}",
            f"{{ way as shortest(from: {self.node()}, to: {self.node()}) {{ {rng.choice(EDGES)} {self.filter()} }} "
            "q(func: uid(way)) { uid expand(_all_) } }",
            f"{{ var{root} {{ p as price }} q(func: uid(p), orderdesc: val(p), first: 5) {{ uid val(p) }} }}",
        ])  # fmt: skip
