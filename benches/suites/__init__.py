"""Each suite takes the run, measures one thing, and prints a table."""

from collections.abc import Callable

from benches.run import Run
from benches.suites import growth, reads, search, skew, writes

SUITES: dict[str, Callable[[Run], None]] = {
    "requests": reads.requests,
    "memory": reads.memory,
    "clients": reads.clients,
    "connect": reads.connect,
    "disk": growth.disk,
    "scale": growth.scale,
    "aged": growth.aged,
    "hub": skew.hub,
    "rare": skew.rare,
    "upserts": writes.upserts,
    "vectors": search.vectors,
    "paths": search.paths,
}
