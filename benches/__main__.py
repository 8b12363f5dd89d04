"""Measures pg_dql on the server of the PG* variables, in databases that it creates and drops again."""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

from benches.postgres import describe_server
from benches.run import Run
from benches.suites import SUITES


def suite_names(text: str) -> list[str]:
    names = text.split(",")
    if unknown := [name for name in names if name not in SUITES]:
        raise argparse.ArgumentTypeError(f"no suite {unknown[0]!r}: choose from {', '.join(SUITES)}")
    return names


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benches", description=__doc__)
    add = parser.add_argument
    add("--only", type=suite_names, default=list(SUITES), metavar="SUITE,...", help=", ".join(SUITES))
    add("--dgraph", metavar="HOST:PORT", help="the HTTP address of a Dgraph that is empty or holds the same films")
    add("--file", type=Path, help="films as N-Quads, gzipped or not, in place of generated ones")
    add("--schema", type=Path, help="the schema of --file (default: that of the generated films)")
    add("--weighted", nargs=3, metavar=("FILE", "FROM", "TO"), help="a graph for the suite paths, and two of its guids")
    add("--size", type=float, default=1, help="multiplies the size of all that is generated (default: 1)")
    add("--copies", type=positive, default=10, help="of the films, in the suite scale (default: 10)")
    add("--draws", type=positive, default=15, help="arguments tried for each request (default: 15)")
    add("--seconds", type=positive, default=5, help="for each measure of throughput (default: 5)")
    add("--seed", type=int, default=1)
    return parser.parse_args()


def main() -> int:
    chosen = vars(options())
    suites = chosen.pop("only")
    if not shutil.which("dql"):
        raise SystemExit("the dql command is not on the PATH: run `make install`, or use `make bench`")
    print(f"# pg_dql benchmarks\n\n{describe_server()}; client on {os.cpu_count()} {platform.machine()} cores.")
    print(f"Options: `{' '.join(sys.argv[1:]) or 'none'}`", flush=True)
    with ExitStack() as cleanup:
        run = Run(cleanup, **chosen)
        for name in suites:
            SUITES[name](run)
    for wrong in dict.fromkeys(run.wrong_answers):
        print(f"WRONG ANSWER: {wrong}")
    return 1 if run.wrong_answers else 0


if __name__ == "__main__":
    sys.exit(main())
