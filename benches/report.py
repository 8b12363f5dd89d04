"""Results as Markdown tables, with each target beside its figure."""

from __future__ import annotations

import sys
from collections.abc import Sequence

Cell = str | int | float | None


def progress(message: str) -> None:
    print(f"... {message}", file=sys.stderr, flush=True)


def shown(cell: Cell) -> str:
    if cell is None:
        return "n/a"
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if isinstance(cell, int) or cell >= 99.95 else f"{cell:#.3g}" if cell >= 0.001 else "0"


def at_most(limit: float, figure: float | None, unit: str = "×") -> str:
    return f"≤ {limit:g}{unit}: {'not measured' if figure is None else 'met' if figure <= limit else 'MISSED'}"


def at_least(limit: float, figure: float, unit: str = "×") -> str:
    return f"≥ {limit:g}{unit}: {'met' if figure >= limit else 'MISSED'}"


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]], *notes: str) -> None:
    is_text = [all(isinstance(row[column], str) for row in rows) for column in range(len(header))]
    lines = [list(header), *([shown(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    layout = list(zip(widths, is_text, strict=True))
    lines.insert(1, ["-" * (width - 1) + ("-" if left else ":") for width, left in layout])
    print(f"\n## {title}\n")
    for line in lines:
        cells = (f"{cell:{'<' if left else '>'}{width}}" for cell, (width, left) in zip(line, layout, strict=True))
        print(f"| {' | '.join(cells)} |")
    if notes:
        print("", *notes, sep="\n")
    sys.stdout.flush()
