"""The graph that most suites run on: films with their directors, casts, genres and dates."""

from __future__ import annotations

import gzip
import itertools
import random
import re
import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

SCHEMA = """
name: string @lang @index(hash, term, fulltext, trigram) .
initial_release_date: datetime @index(year) .
genre: [uid] @count @reverse .
starring: [uid] @count .
director.film: [uid] @count @reverse .
actor.film: [uid] @count .
performance.film: [uid] .
performance.actor: [uid] .
performance.character: [uid] .
"""

LINE = re.compile(r'<(0x[0-9a-f]+)>\s+<([^>]+)>\s+(?:<(0x[0-9a-f]+)>|(".*"\S*?))\s*\.\s*', re.IGNORECASE)
ESCAPE_OR_WORD = re.compile(r"(\\u.{4}|\\U.{8}|\\.)|[A-Za-z]+")


class Triple(NamedTuple):
    subject: int
    predicate: str
    target: int | str
    """A node, or a literal as N-Quads write it."""

    def line(self) -> str:
        target = self.target if isinstance(self.target, str) else f"<{self.target:#x}>"
        return f"<{self.subject:#x}> <{self.predicate}> {target} .\n"


@dataclass(frozen=True)
class Films:
    schema: str
    triples: list[Triple]

    def last_uid(self) -> int:
        return max(max(subject, target if isinstance(target, int) else 0) for subject, _, target in self.triples)

    def lines(self, copies: int = 1) -> Iterator[str]:
        """Further copies have other uids, other words and later dates, so a lookup finds what it found in one."""
        yield from map(Triple.line, self.triples)
        stride = self.last_uid()
        for copy in range(1, copies):
            letters = "".join(random.Random(copy).sample(string.ascii_lowercase, 26))
            cipher = str.maketrans(string.ascii_letters, letters + letters.upper())
            # The calendar repeats every 400 years, and ends at 9999.
            years = 400 * (1 + copy % 19)
            for subject, predicate, target in self.triples:
                if isinstance(target, int):
                    target += copy * stride
                elif predicate == "name":
                    target = enciphered(target, cipher)
                elif predicate == "initial_release_date":
                    target = f'"{int(target[1:5]) + years}{target[5:]}'
                yield Triple(subject + copy * stride, predicate, target).line()


def enciphered(literal: str, cipher: dict[int, int]) -> str:
    text, quote, tag = literal.rpartition('"')
    return ESCAPE_OR_WORD.sub(lambda found: found[1] or found[0].translate(cipher), text) + quote + tag


def read_lines(path: Path) -> Iterator[str]:
    with gzip.open(path, "rt", encoding="utf-8") if path.suffix == ".gz" else path.open(encoding="utf-8") as file:
        yield from file


def read(data: Path, schema: Path | None) -> Films:
    triples = []
    for number, line in enumerate(read_lines(data), 1):
        if found := LINE.fullmatch(line):
            triples.append(Triple(int(found[1], 16), found[2], found[4] or int(found[3], 16)))
        elif line.strip() and not line.startswith("#"):
            raise SystemExit(f"{data}:{number}: expected a triple with hexadecimal uids and no facets")
    return Films("".join(read_lines(schema)) if schema else SCHEMA, triples)


class Skewed:
    """Draws the first few of its members often and most of them seldom, as with words and film stars."""

    def __init__(self, rng: random.Random, count: int, head: int) -> None:
        self.rng = rng
        self.ranks = range(count)
        self.weights = list(itertools.accumulate(1 / (rank + head) for rank in self.ranks))

    def draw(self, count: int) -> list[int]:
        """At most so many different ranks."""
        return list(dict.fromkeys(self.rng.choices(self.ranks, cum_weights=self.weights, k=count)))


class Generator:
    def __init__(self, seed: int, films: int) -> None:
        self.rng = rng = random.Random(seed)
        self.triples: list[Triple] = []
        self.uids = itertools.count(1)
        self.known: dict[tuple[str, int], int] = {}
        self.vocabulary = [self.word() for _ in range(films + 500)]
        self.words = Skewed(rng, len(self.vocabulary), head=10)
        self.actors = Skewed(rng, 2 * films, head=films // 100 + 1)
        self.directors = Skewed(rng, films // 2 + 1, head=films // 200 + 1)
        self.genres = Skewed(rng, 40, head=1)

    def word(self) -> str:
        sounds: Sequence[str] = ("bcdfghjklmnprstvwz", "aeiou") * 4
        return "".join(map(self.rng.choice, sounds[: self.rng.randint(4, 8)])).title()

    def named(self, kind: str, words: int) -> int:
        uid = next(self.uids)
        name = " ".join(self.vocabulary[self.words.draw(1)[0]] for _ in range(words))
        self.triples += [Triple(uid, "name", f'"{name}"@en'), Triple(uid, "dgraph.type", f'"{kind}"')]
        return uid

    def recurring(self, role: str, rank: int, kind: str) -> int:
        if (role, rank) not in self.known:
            self.known[role, rank] = self.named(kind, words=2)
        return self.known[role, rank]

    def add_film(self) -> None:
        rng, add = self.rng, self.triples.append
        film = self.named("Film", words=rng.randint(1, 4))
        if rng.random() < 0.5:
            year = int(rng.triangular(1915, 2025, 2005))
            day = f"{year}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
            add(Triple(film, "initial_release_date", f'"{day}T00:00:00Z"'))
            for rank in self.genres.draw(rng.randint(1, 3)):
                add(Triple(film, "genre", self.recurring("genre", rank, "Genre")))
        for rank in self.directors.draw(2 if rng.random() < 0.1 else 1):
            add(Triple(self.recurring("director", rank, "Person"), "director.film", film))
        for rank in self.actors.draw(int(rng.expovariate(1 / 5))):
            actor, role = self.recurring("actor", rank, "Person"), next(self.uids)
            add(Triple(film, "starring", role))
            add(Triple(role, "performance.film", film))
            add(Triple(role, "performance.actor", actor))
            add(Triple(actor, "actor.film", role))
            if rng.random() < 0.1:
                add(Triple(role, "performance.character", self.named("Character", words=rng.randint(1, 2))))


def generate(seed: int, films: int) -> Films:
    generator = Generator(seed, films)
    for _ in range(films):
        generator.add_film()
    return Films(SCHEMA, generator.triples)
