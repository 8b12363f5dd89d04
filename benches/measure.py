"""How time, throughput and memory are measured."""

from __future__ import annotations

import multiprocessing
import re
import statistics
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, suppress
from pathlib import Path

Call = Callable[[], object]
Worker = Callable[[int], AbstractContextManager[Call]]
"""Connects the client of that number, and gives its unit of work. It is sent to another process, so it must pickle."""

MOST_REPEATS = 11
SECONDS_OF_REPEATS = 0.05


def once(call: Call) -> float:
    start = time.perf_counter()
    call()
    return (time.perf_counter() - start) * 1000


def warm(call: Call) -> float:
    """The median milliseconds of a call that has run before."""
    call()
    times = [once(call)]
    while len(times) < MOST_REPEATS and sum(times) < SECONDS_OF_REPEATS * 1000:
        times.append(once(call))
    return statistics.median(times)


def side_by_side(rounds: Sequence[Sequence[Call]]) -> list[float]:
    """Each contender's median over the rounds. They take turns, so that a busy moment hits them alike."""
    times = [[warm(call) for call in contenders] for contenders in rounds]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def work(worker: Worker, number: int, start: threading.Barrier, seconds: float) -> float:
    with worker(number) as call:
        start.wait(timeout=60)
        began, done = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - began) < seconds:
            call()
            done += 1
    return done / elapsed


def throughput(worker: Worker, clients: int, seconds: float) -> float:
    """The calls a second, with a process for each client."""
    # A forked process would share the open connections of this one.
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(clients, context) as pool:
        start = manager.Barrier(clients)
        running = [pool.submit(work, worker, number, start, seconds) for number in range(clients)]
        return sum(client.result() for client in running)


class MemoryWatch:
    """Samples the own memory, RssAnon, of a local process on Linux whose command line names the database."""

    def __init__(self, pid: int, database: str, pause: float = 0.0001) -> None:
        self.process = Path("/proc", str(pid))
        self.database = database
        self.pause = pause
        self.megabytes: float | None = None
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self.watch)

    def __enter__(self) -> MemoryWatch:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopped.set()
        self.thread.join()

    def watch(self) -> None:
        with suppress(OSError):
            while not self.stopped.wait(self.pause):
                self.sample()
            self.sample()

    def sample(self) -> None:
        # If the server is elsewhere, some other process here may have the same number.
        if self.megabytes is None and self.database.encode() not in (self.process / "cmdline").read_bytes():
            return
        if found := re.search(rb"RssAnon:\s*(\d+) kB", (self.process / "status").read_bytes()):
            self.megabytes = max(self.megabytes or 0, int(found[1]) / 1024)
