"""A running Dgraph, reached over HTTP on one kept-open connection."""

from __future__ import annotations

import http.client
import itertools
import json
from collections.abc import Callable
from functools import partial
from typing import Any

from benches.films import Films
from benches.workload import Variables

LINES_PER_MUTATION = 10_000


class Dgraph:
    def __init__(self, address: str) -> None:
        self.connection = http.client.HTTPConnection(address)

    def close(self) -> None:
        self.connection.close()

    def post(self, path: str, content_type: str, body: bytes) -> bytes:
        self.connection.request("POST", path, body, {"Content-Type": f"application/{content_type}"})
        return self.connection.getresponse().read()

    def checked(self, path: str, content_type: str, body: str) -> Any:
        reply = json.loads(self.post(path, content_type, body.encode()))
        if "errors" in reply:
            raise RuntimeError(f"Dgraph: {reply['errors'][0]['message']}")
        return reply["data"]

    def call(self, request: str, variables: Variables) -> Callable[[], bytes]:
        """A function that sends a query in Dgraph's fastest mode, read-only and best-effort."""
        body = json.dumps({"query": request, "variables": variables}).encode()
        return partial(self.post, "/query?ro=true&be=true", "json", body)

    def alter(self, operation: str) -> None:
        self.checked("/alter", "dql", operation)

    def mutate(self, request: str) -> None:
        """Tries again while the transaction loses a conflict, as Dgraph asks of its clients."""
        while True:
            try:
                self.checked("/mutate?commitNow=true", "rdf", request)
                return
            except RuntimeError as error:
                if "Please retry" not in str(error):
                    raise

    def is_empty(self) -> bool:
        schema = self.checked("/query", "dql", "schema { type }")["schema"]
        return all(entry["predicate"].startswith("dgraph.") for entry in schema)

    def load(self, films: Films) -> None:
        # Dgraph accepts only uids that it has handed out.
        lease = f"mutation {{ assign(input: {{what: UID, num: {films.last_uid()}}}) {{ response {{ endId }} }} }}"
        self.checked("/admin", "graphql", lease)
        self.alter(films.schema)
        lines = films.lines()
        while batch := "".join(itertools.islice(lines, LINES_PER_MUTATION)):
            self.mutate(f"{{ set {{\n{batch}}} }}")
