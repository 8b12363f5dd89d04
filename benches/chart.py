"""Draws the first table of requests in a run's output, or in any Markdown, as SVG: a dot for each column of ms."""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Iterator
from html import escape
from pathlib import Path

WIDTH, LEFT, RIGHT, TOP, ROW, BOTTOM = 760, 130, 30, 44, 22, 48
# Told apart with any kind of colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]

Times = dict[str, dict[str, float]]
"""Milliseconds by request and system."""


def read_times(markdown: str) -> Times:
    for is_table, lines in itertools.groupby(markdown.splitlines(), lambda line: line.startswith("|")):
        header, *rows = ([cell.strip() for cell in line.strip().strip("|").split("|")] for line in lines)
        if is_table and "pg_dql ms" in header:
            return {
                row[0]: {
                    column.removesuffix(" ms"): float(cell.replace(",", ""))
                    for column, cell in zip(header, row, strict=True)
                    if column.endswith(" ms") and cell[:1].isdigit()
                }
                for row in rows[1:]
            }
    raise SystemExit('no table has a column "pg_dql ms"')


def text(x: float, y: float, anchor: str, content: str) -> str:
    return f'<text x="{x:.0f}" y="{y + 4:.0f}" text-anchor="{anchor}">{escape(content)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<path d="M{x1:.0f} {y1:.0f}L{x2:.0f} {y2:.0f}" stroke="{colour}"/>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.0f}" r="5" fill="{colour}"/>'


def svg(times: Times) -> Iterator[str]:
    systems = dict.fromkeys(system for row in times.values() for system in row)
    colours = dict(zip(systems, itertools.cycle(COLOURS), strict=False))
    powers = [math.log10(time) for row in times.values() for time in row.values()]
    low, high = math.floor(min(powers)), math.floor(max(powers)) + 1
    end = TOP + ROW * len(times)

    def x(time: float) -> float:
        return LEFT + (math.log10(time) - low) / (high - low) * (WIDTH - LEFT - RIGHT)

    size = f'width="{WIDTH}" height="{end + BOTTOM}" viewBox="0 0 {WIDTH} {end + BOTTOM}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="#222">'
    yield f"<title>The time of each request in {escape(', '.join(systems))}</title>"
    yield '<rect width="100%" height="100%" fill="#fff"/>'
    for place, (system, colour) in enumerate(colours.items()):
        yield dot(LEFT + 120 * place, 20, colour) + text(LEFT + 120 * place + 10, 20, "start", system)
    for tick in (10.0**power for power in range(low, high + 1)):
        yield line(x(tick), TOP, x(tick), end, "#ddd") + text(x(tick), end + 12, "middle", f"{tick:,g}")
    yield text((LEFT + WIDTH - RIGHT) / 2, end + 32, "middle", "milliseconds, on a logarithmic scale; left is faster")
    for place, (request, row) in enumerate(times.items()):
        y = TOP + ROW * (place + 0.5)
        yield text(LEFT - 12, y, "end", request)
        if row:
            yield line(x(min(row.values())), y, x(max(row.values())), y, "#999")
        yield from (dot(x(time), y, colours[system]) for system, time in row.items())
    yield "</svg>"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benches.chart", description=__doc__)
    parser.add_argument("markdown", type=Path)
    parser.add_argument("svg", type=Path)
    paths = parser.parse_args()
    paths.svg.write_text("\n".join(svg(read_times(paths.markdown.read_text("utf-8")))) + "\n", "utf-8")
