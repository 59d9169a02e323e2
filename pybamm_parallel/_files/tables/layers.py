"""Exports that nest their rows: a row for each cycle, indented ones for its steps, then records."""

from collections.abc import Iterator, Sequence

from .numbers import is_value, split_number
from .sheets import Row


def _indent(cells: Sequence[str]) -> int:
    return next((place for place, cell in enumerate(cells) if cell.strip()), len(cells))


def _kinds(cells: Sequence[str]) -> list[tuple[bool, bool]]:
    return [(split_number(cell) is not None, is_value(cell)) for cell in cells]


def innermost_layer(rows: Iterator[Row], above: list[Row], first: list[Row]) -> Iterator[Row]:
    """Keep the records alone, if each outer layer has its own header among the rows ``above``.

    ``first`` holds the first rows. One that looks like a record is kept, wherever it starts.
    """
    outer: set[int] = set()
    depth = deepest = _indent(above[-1][1]) if above else 0
    for _, cells in reversed(above[:-1]):
        if _indent(cells) >= depth or any(map(is_value, cells)) or sum(map(bool, cells)) < 2:
            break
        outer.add(depth := _indent(cells))
    record = next((cells for _, cells in first if _indent(cells) == deepest), None)
    if not (outer and record):
        return rows
    usual = _kinds(record[deepest:])
    return (r for r in rows if _indent(r[1]) not in outer or _kinds(r[1][deepest:]) == usual)
