"""Each search function finds through its index what it finds by testing every value."""

import json
import math
import random
import re

import pytest

from model.routes import agreed_answers, quoted, uids
from support import Graph

VOCABULARY = {
    "": "Tide tides harbour O'Neil the of sailing sailed ﬁsh FISH 42 x",
    "de": "Straße STRASSE Häuser Haus und über Größe",
    "ru": "Море моря ПАРУС паруса и ёлка",
    "tr": "İstanbul ıslak Işık denizler deniz ve",
    "el": "ΟΔΟΣ οδός θάλασσα και",
    "ar": "البحر بحر السفن في",
    "hi": "समुद्र नावें नाव और",
    "zh": "海洋 港口城市 船 北京港",
    "ja": "海の ふね フネ ﾌﾈ 東京湾",
}


def sentence(rng: random.Random, lang: str, longest: int = 5) -> str:
    return rng.choice([" ", " ", "-", ", "]).join(rng.choices(VOCABULARY[lang].split(), k=rng.randint(1, longest)))


def tagged(lang: str) -> str:
    return lang and f"@{lang}"


def store(graph: Graph, predicate: str, objects: list[str]):
    """Node n gets the nth object. The last few stay in patches."""
    lines = [f"<{node}> <{predicate}> {term} ." for node, term in enumerate(objects, 1)]
    graph.load("\n".join(lines[:-5]))
    graph.mutate("{ set {" + "\n".join(lines[-5:]) + "} }")


def search(graph: Graph, functions: list[str]) -> list[list[int]]:
    """The nodes of each function, which must be the same at the root and in a filter."""
    everything = f"uid({str(list(range(1, 200)))[1:-1]})"
    requests = [f"{{ q(func: {it}) {{ uid }} f(func: {everything}) @filter({it}) {{ uid }} }}" for it in functions]
    answers = agreed_answers(graph, requests)
    assert [answer["q"] for answer in answers] == [answer["f"] for answer in answers]
    assert sum(bool(answer["q"]) for answer in answers) > len(answers) / 5
    return [uids(answer["q"]) for answer in answers]


def test_words_in_several_scripts(graph: Graph):
    rng = random.Random(0)
    graph.alter("text: string @lang @index(term, fulltext, ngram) .")
    store(graph, "text", [quoted(sentence(rng, lang)) + tagged(lang) for lang in list(VOCABULARY) * 20])
    functions = [
        f"{name}(text{rng.choice([tagged(lang)] * 3 + ['@.'])}, {quoted(sentence(rng, lang, 3))})"
        for name in ("allofterms", "anyofterms", "alloftext", "anyoftext", "ngram", "eq")
        for lang in list(VOCABULARY) * 3
    ]
    search(graph, functions)


def random_pattern(rng: random.Random, texts: list[str], depth: int = 2) -> str:
    """In the syntax that Go and Python share."""
    text = rng.choice(texts)
    start = rng.randrange(len(text))
    literal = text[start : start + rng.randint(1, 5)]
    if depth == 0:
        return rng.choice([literal, literal, literal, ".", f"[{literal[0]}abж]", f"[^{literal[0]}]"])
    a, b = (random_pattern(rng, texts, depth - 1) for _ in range(2))
    return rng.choice(
        [literal, a + b, f"{a}.*{b}", f"({a}|{b})", f"({a})?{b}", f"({a})+", f"({a}){{1,2}}", f"^{a}", f"{a}$"]
    )


def edit_distance(a: str, b: str) -> int:
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        above, row = row, [i]
        for j, y in enumerate(b):
            row.append(min(above[j] + (x != y), above[j + 1] + 1, row[j] + 1))
    return row[-1]


@pytest.fixture
def texts(graph: Graph) -> list[str]:
    rng = random.Random(1)
    alphabets = ["abAB ", "abcks", "жЖяa", "σςΣa", "海港a", "k\u212a\u017fs"]
    texts = ["".join(rng.choices(alphabet, k=rng.randint(1, 9))) for alphabet in alphabets * 30]
    graph.alter("text: string @index(trigram) .")
    store(graph, "text", [quoted(text) for text in texts])
    return texts


def test_patterns_find_what_python_finds(graph: Graph, texts):
    rng = random.Random(2)
    patterns = [(random_pattern(rng, texts), rng.choice(["", "i"])) for _ in range(150)]
    found = search(graph, [f"regexp(text, /{pattern}/{flags})" for pattern, flags in patterns])
    for (pattern, flags), nodes in zip(patterns, found, strict=True):
        compiled = re.compile(pattern, re.IGNORECASE if flags else 0)
        assert nodes == [node for node, text in enumerate(texts, 1) if compiled.search(text)], (pattern, flags)


def test_match_finds_every_value_within_the_distance(graph: Graph, texts):
    rng = random.Random(3)
    guesses = [(rng.choice(texts)[rng.randint(0, 1) :] + rng.choice("aж海"), rng.randint(1, 4)) for _ in range(40)]
    found = search(graph, [f"match(text, {quoted(guess)}, {distance})" for guess, distance in guesses])
    for (guess, distance), nodes in zip(guesses, found, strict=True):
        assert nodes == [node for node, text in enumerate(texts, 1) if edit_distance(text, guess) <= distance], guess


def moved(origin: list[float], bearing: float, degrees: float) -> list[float]:
    """The point that lies so far from the origin along a great circle."""
    lon, lat, arc = map(math.radians, (*origin, degrees))
    new_lat = math.asin(math.sin(lat) * math.cos(arc) + math.cos(lat) * math.sin(arc) * math.cos(bearing))
    turn = math.atan2(
        math.sin(bearing) * math.sin(arc) * math.cos(lat), math.cos(arc) - math.sin(lat) * math.sin(new_lat)
    )
    return [(math.degrees(lon + turn) + 180) % 360 - 180, math.degrees(new_lat)]


@pytest.mark.parametrize(("centre", "scale"), [([8, 47], 0.01), ([180, 0], 3), ([30, 89], 4), ([-45, -35], 20)])
def test_shapes_in_a_town_at_the_antimeridian_at_the_pole_and_across_an_ocean(graph: Graph, centre, scale):
    rng = random.Random(scale)

    def point() -> list[float]:
        return moved(centre, rng.uniform(0, math.tau), rng.uniform(0, scale))

    def polygon() -> list[list[list[float]]]:
        middle, radius, corners = point(), rng.uniform(0.05, 1) * scale, rng.randint(3, 7)
        ring = [moved(middle, -math.tau * it / corners, radius * rng.uniform(0.6, 1)) for it in range(corners)]
        return [[*ring, ring[0]]]

    makers = {"Point": point, "Polygon": polygon, "MultiPolygon": lambda: [polygon(), polygon()]}
    graph.alter("place: geo @index(geo) .")
    shapes = [{"type": kind, "coordinates": makers[kind]()} for kind in ["Point", *makers] * 20]
    store(graph, "place", [quoted(json.dumps(shape)) for shape in shapes])
    functions = []
    for _ in range(8):
        functions += [f"near(place, {point()}, {rng.uniform(1, 60_000 * scale):.0f})", f"contains(place, {point()})"]
        functions += [f"{name}(place, {polygon()})" for name in ("within", "contains", "intersects")]
    search(graph, functions)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "dotproduct"])
def test_similar_to_finds_the_nearest_vectors(graph: Graph, metric):
    rng = random.Random(4)

    def distance(a: list[float], b: list[float]) -> float:
        dot = sum(x * y for x, y in zip(a, b, strict=True))
        return {"euclidean": math.dist(a, b), "cosine": -dot / math.hypot(*a), "dotproduct": -dot}[metric]

    vectors = [[rng.randint(-999, 999) / 64 for _ in range(19)] for _ in range(110)]
    graph.alter(f'vector: float32vector @index(hnsw(metric: "{metric}")) .')
    store(graph, "vector", [quoted(vector) for vector in vectors[:100]])
    found = search(graph, [f"similar_to(vector, 7, {quoted(wanted)})" for wanted in vectors[100:]])
    for wanted, nodes in zip(vectors[100:], found, strict=True):
        ranked = sorted((distance(vector, wanted), node) for node, vector in enumerate(vectors[:100], 1))
        assert nodes == sorted(node for _, node in ranked[:7])


def test_a_custom_tokenizer(graph: Graph):
    rng = random.Random(5)
    graph.sql(
        "CREATE FUNCTION letters(text) RETURNS text[] IMMUTABLE LANGUAGE sql AS 'SELECT string_to_array($1, NULL)'"
    )
    graph.sql("SELECT dql_create_tokenizer('letters', 'letters')")
    graph.alter("word: string @index(letters) .")
    words = ["".join(rng.choices("abcdeя海", k=rng.randint(1, 4))) for _ in range(60)]
    store(graph, "word", [quoted(word) for word in words])
    for name, quantifier in [("allof", all), ("anyof", any)]:
        found = search(graph, [f"{name}(word, letters, {quoted(wanted)})" for wanted in words[:10]])
        for wanted, nodes in zip(words, found, strict=False):
            assert nodes == [node for node, word in enumerate(words, 1) if quantifier(it in word for it in wanted)]
    assert graph.check() == []
