"""Twenty kinds of request on the films, and the arguments that they are tried with."""

from __future__ import annotations

import json
import random
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from benches.films import Films

Variables = Mapping[str, str]


@dataclass(frozen=True)
class Request:
    name: str
    blocks: str
    whole_graph: bool = False
    """Whether its work has to grow with the graph."""

    @property
    def parameters(self) -> list[str]:
        return sorted(set(re.findall(r"\$\w+", self.blocks)))

    @property
    def text(self) -> str:
        declared = ", ".join(f"{name}: {'int' if name in INTEGERS else 'string'}" for name in self.parameters)
        return f"query run({declared}) {{ {self.blocks} }}" if declared else f"{{ {self.blocks} }}"


INTEGERS = {"$page", "$several", "$skip"}

# Dgraph breaks ties at random, so a request that cuts a sorted list prints only what it sorts by.
REQUESTS = [
    Request("one node", "person(func: uid($actor_uid)) { uid name@en dgraph.type }"),
    Request("by name", "person(func: eq(name@en, $director)) { uid director.film(first: 3) { uid name@en } }"),
    Request(
        "credits",
        """film(func: eq(name@en, $title)) {
             by: ~director.film { name@en }
             cast: starring { who: performance.actor { name@en } plays: performance.character { name@en } } }""",
    ),
    Request(
        "filter and sort",
        """person(func: eq(name@en, $director)) {
             director.film(orderasc: initial_release_date) @filter(lt(initial_release_date, "2020")) {
               initial_release_date title: name@en genres: count(genre) } }""",
    ),
    Request(
        "colleagues",
        """person(func: eq(name@en, $actor)) @ignorereflex {
             actor.film { performance.film { uid starring { performance.actor { uid name@en } } } } }""",
    ),
    Request("terms", "found(func: anyofterms(name@en, $words)) @filter(has(starring)) { uid name@en }"),
    Request("full text", "found(func: anyoftext(name@en, $word)) { uid name@en }"),
    Request("pattern", "found(func: regexp(name@en, $pattern)) { uid name@en }"),
    Request("fuzzy", "found(func: match(name@en, $actor, 2)) { uid name@en }"),
    Request(
        "date range",
        """next(func: gt(initial_release_date, $year), orderasc: initial_release_date, first: 25) {
             initial_release_date }""",
    ),
    Request(
        "sorted page",
        "page(func: type(Film), orderasc: initial_release_date, first: 25, offset: $skip) { initial_release_date }",
    ),
    Request("by count", "busy(func: ge(count(actor.film), $several)) { name@en count(actor.film) }", whole_graph=True),
    Request("count all", "roles(func: has(performance.film)) { total: count(uid) }", whole_graph=True),
    Request(
        "cascade",
        """var(func: eq(name@en, $genre)) { films as ~genre }
           found(func: uid(films)) @cascade {
             uid starring { performance.actor @filter(anyofterms(name@en, $words)) { name@en } } }""",
    ),
    Request(
        "propagation",
        """var(func: eq(name@en, $director)) {
             one as math(1)
             director.film { starring { performance.actor { actor.film { performance.film {
               ~director.film { shared as math(one) } } } } } } }
           closest(func: uid(shared), orderdesc: val(shared), first: 10) { paths: val(shared) }""",
    ),
    Request(
        "aggregate all",
        """var(func: has(starring)) { starring { cast as count(performance.actor) } size as sum(val(cast)) }
           largest(func: uid(size), orderdesc: val(size), first: 10) { actors: val(size) }""",
        whole_graph=True,
    ),
    Request(
        "group by",
        """var(func: has(initial_release_date)) @groupby(genre) { films as count(uid) }
           largest(func: uid(films), orderdesc: val(films), first: 5) { films: val(films) }""",
        whole_graph=True,
    ),
    Request(
        "recurse",
        """var(func: uid($actor_uid)) @recurse(depth: 7) {
             actor.film performance.film starring people as performance.actor }
           circle(func: uid(people)) { count(uid) }""",
    ),
    Request(
        "shortest path",
        """start as var(func: uid($actor_uid))
           goal as var(func: uid($other_uid))
           path as shortest(from: uid(start), to: uid(goal)) { actor.film performance.film starring performance.actor }
           steps(func: uid(path)) { count(uid) }""",
    ),
    Request(
        "large reply",
        """films(func: has(starring), first: $page, offset: $skip) {
             uid name@en ~director.film { name@en } genre { name@en } starring { performance.actor { name@en } } }""",
    ),
]


def pools(films: Films) -> dict[str, list[str]]:
    """What each parameter may be: the best connected nodes, and the commonest words."""
    names: dict[int, str] = {}
    degrees: defaultdict[str, Counter[int]] = defaultdict(Counter)
    years = []
    for subject, predicate, target in films.triples:
        if isinstance(target, int):
            degrees[predicate][target if predicate == "genre" else subject] += 1
        elif predicate == "name" and (plain := re.fullmatch(r'"([A-Za-z ]{5,})"@en', target)):
            names[subject] = plain[1]
        elif predicate == "initial_release_date":
            years.append(target[1:5])

    def busiest(predicate: str, count: int, shortest_name: int = 9) -> list[int]:
        return [uid for uid, _ in degrees[predicate].most_common() if len(names.get(uid, "")) >= shortest_name][:count]

    counted = Counter(word for name in names.values() for word in name.split() if len(word) >= 6)
    words = [word for word, _ in counted.most_common(300)]
    actors = busiest("actor.film", 400)
    found = {
        "$title": [names[uid] for uid in busiest("starring", 400)],
        "$director": [names[uid] for uid in busiest("director.film", 400)],
        "$genre": [names[uid] for uid in busiest("genre", 8, shortest_name=5)],
        "$actor": [names[uid] for uid in actors],
        "$actor_uid": [hex(uid) for uid in actors[::2]],
        "$other_uid": [hex(uid) for uid in actors[1::2]],
        "$word": words[:40],
        "$words": [f"{first} {second}" for first, second in zip(words, words[1:] + words[:1], strict=True)],
        "$pattern": [shape.format(word[:5]) for word in words for shape in ("/{}[a-z]* [A-M]/", "/{}/i")],
        "$year": sorted(years)[: len(years) * 3 // 4],
        "$skip": [str(skip) for skip in range(len(years) // 2)],
        "$page": [str(min(2500, len(degrees["starring"]) // 4))],
        "$several": [str(degrees["actor.film"][uid]) for uid in actors],
    }
    if empty := [name for name, pool in found.items() if not pool]:
        raise SystemExit(f"the graph has nothing to draw {', '.join(empty)} from: see benches/README.md for its shape")
    return found


def draw(films: Films, seed: int, count: int) -> dict[Request, list[Variables]]:
    rng, choices = random.Random(seed), pools(films)
    return {
        request: [{name: rng.choice(choices[name]) for name in request.parameters} for _ in range(count)]
        for request in REQUESTS
    }


def answer(reply: bytes) -> str:
    """A reply in a form that is equal for equal answers: in no order, and without the choice among equal paths."""

    def canonical(value: object) -> str:
        if isinstance(value, dict):
            return "{" + ",".join(sorted(f"{key}:{canonical(member)}" for key, member in value.items())) + "}"
        if isinstance(value, list):
            return "[" + ",".join(sorted(map(canonical, value))) + "]"
        return repr(value)

    return canonical({block: nodes for block, nodes in json.loads(reply)["data"].items() if block != "_path_"})
