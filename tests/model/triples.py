"""The plainest graph that follows the rules for writes: a dictionary of triples and their facets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from model.routes import quoted


class Triple(NamedTuple):
    subject: int
    predicate: str
    object: int | str
    lang: str = ""


class Declaration(NamedTuple):
    type: str
    is_list: bool = False
    directives: str = ""

    def text(self, name: str) -> str:
        return f"{name}: {f'[{self.type}]' if self.is_list else self.type} {self.directives} ."


@dataclass
class Triples:
    schema: dict[str, Declaration] = field(default_factory=dict)
    # A triple's only facet, if it has one, is the number "w".
    weights: dict[Triple, int | None] = field(default_factory=dict)

    def copy(self) -> Triples:
        return Triples(dict(self.schema), dict(self.weights))

    def of(self, predicate: str) -> list[Triple]:
        return sorted(triple for triple in self.weights if triple.predicate == predicate)

    def remove(self, is_doomed: Callable[[Triple], bool]) -> None:
        self.weights = {triple: weight for triple, weight in self.weights.items() if not is_doomed(triple)}

    def clear(self, subject: int, predicate: str | None = None) -> None:
        self.remove(lambda triple: triple.subject == subject and predicate in (None, triple.predicate))

    def set(self, new: Triple, weight: int | None) -> None:
        if not self.schema[new.predicate].is_list:
            self.remove(lambda old: old._replace(object=new.object) == new)
        self.weights[new] = weight

    def refusal(self, before: Triples) -> str | None:
        """The SQLSTATE with which the engine must refuse to get here from the earlier state."""
        for name, declaration in self.schema.items():
            objects = [triple.object for triple in self.of(name)]
            if objects and before.schema[name].is_list and not declaration.is_list:
                return "42804"
            if "@unique" in declaration.directives and len({*objects}) < len(objects):
                return "23505"
        return None

    def rdf(self, triple: Triple, weight: int | None = None) -> str:
        term = f"<{triple.object}>" if self.schema[triple.predicate].type == "uid" else quoted(triple.object)
        facets = "" if weight is None else f"(w={weight})"
        return f"<{triple.subject}> <{triple.predicate}> {term}{triple.lang and '@' + triple.lang} {facets} ."


def read_back(name: str, declaration: Declaration, nodes: list[dict[str, Any]]) -> dict[Triple, int | None]:
    """The triples in a reply to `uid name @facets`, with `name@*` for languages and `{ uid }` for an edge."""
    found: dict[Triple, int | None] = {}
    for node in nodes:
        subject = int(node["uid"], 16)
        for key, printed in node.items():
            if key == "uid" or "|" in key:
                continue
            assert isinstance(printed, list) == declaration.is_list
            weights = node.get(f"{key}|w")
            for position, member in enumerate(printed if declaration.is_list else [printed]):
                if declaration.type == "uid":
                    triple, weight = Triple(subject, name, int(member["uid"], 16)), member.get(f"{name}|w")
                else:
                    triple = Triple(subject, name, member, key.partition("@")[2])
                    weight = (weights or {}).get(str(position)) if declaration.is_list else weights
                assert triple not in found
                found[triple] = weight
    return found
