"""The ways in which the engine can reach an answer. All must reach the same."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from support import Graph

# The values of dql.enable_shortcuts and dql.enable_packed. The defaults come last, and so stay in force.
ROUTES = [("off", "off"), ("on", "off"), ("off", "on"), ("on", "on")]


def agreed_answers(graph: Graph, requests: Sequence[str]) -> list[Any]:
    """The `data` of each request, which must be the same text by every route."""
    replies: dict[str, str] = {}
    for route in ROUTES:
        graph.sql("SET dql.enable_shortcuts = {}; SET dql.enable_packed = {}".format(*route))
        for request in requests:
            reply = graph.value("SELECT dql_json(%s)::text", request)
            expected = replies.setdefault(request, reply)
            if reply != expected:
                raise AssertionError(f"{request}\nfrom rows: {expected:.500}\nby {route}: {reply:.500}")
    return [json.loads(replies[request])["data"] for request in requests]


def uids(nodes: list[dict[str, Any]]) -> list[int]:
    return [int(node["uid"], 16) for node in nodes]


def quoted(value: object) -> str:
    """A literal for DQL or RDF."""
    return json.dumps(str(value), ensure_ascii=False)
