"""Runs work on several connections at once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar, get_args

from psycopg.errors import SerializationFailure

from support import Graph, wait_until
from support.graph import Isolation

T = TypeVar("T")

LEVELS: tuple[Isolation, ...] = get_args(Isolation)
STRICT_LEVELS = LEVELS[1:]
CLIENTS = 4


def in_parallel(graph: Graph, isolation: Isolation, work: Callable[[Graph, int], T]) -> list[T]:
    """Gives each client a connection and its number, starts them together, and raises what any of them raised."""
    start = threading.Barrier(CLIENTS)

    def run(client: Graph, number: int) -> T:
        start.wait()
        return work(client, number)

    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(run, [graph.connect(isolation) for _ in range(CLIENTS)], range(CLIENTS)))


def attempt(isolation: Isolation, work: Callable[[], T]) -> T:
    """Retries after 40001, except under READ COMMITTED, which must never need it."""
    while True:
        try:
            return work()
        except SerializationFailure:
            if isolation == "read committed":
                raise


def write(client: Graph, isolation: Isolation, request: str, **variables: object) -> dict[str, str]:
    return attempt(isolation, lambda: client.mutate(request, variables))


@contextmanager
def meanwhile(step: Callable[[], object]) -> Iterator[None]:
    """Repeats a step in another thread while the block runs, and once more after it."""
    finished = threading.Event()

    def repeat() -> None:
        while not finished.is_set():
            step()
        step()

    with ThreadPoolExecutor(1) as pool:
        repeating = pool.submit(repeat)
        try:
            yield
        finally:
            finished.set()
        repeating.result()


def impatient(graph: Graph, isolation: Isolation) -> Graph:
    """A connection that fails where it would wait for an open transaction."""
    client = graph.connect(isolation)
    client.sql("SET lock_timeout = '10s'")
    return client


def blocks_another(holder: Graph) -> bool:
    # The holder's transaction may have a fixed view of pg_stat_activity, but not of pg_locks.
    blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))"
    return bool(holder.value(blocked))


def waiting(holder: Graph, work: Callable[[], T]) -> Future[T]:
    """Starts work in another thread, and returns once that waits for the holder's open transaction."""
    pool = ThreadPoolExecutor(1)
    outcome = pool.submit(work)
    pool.shutdown(wait=False)
    wait_until(lambda: outcome.done() or blocks_another(holder), "the other connection waits")
    assert not outcome.done(), f"it did not wait, but gave {outcome.exception() or outcome.result()!r}"
    return outcome
