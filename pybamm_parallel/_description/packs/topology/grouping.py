"""Any wiring as groups and strings, which decide how much charge it can give."""

from collections import defaultdict
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .graph import POSITIVE_TERMINAL, Graph
from .tree import Branch, Tree

# By its positive and its negative busbar, each cell or branch that lies between the two.
_Spans = dict[tuple[int, int], list[Any]]


def groups_of(wiring: Tree | Graph) -> Branch:
    """Return the outermost branch. In a netlist's, only the members and their kind count."""
    return wiring.root if isinstance(wiring, Tree) else _reduced(wiring)


def folds_of(wiring: Tree | Graph) -> list[tuple[int, int, bool]]:
    """List rows that take one cell's charge into another's, in a string by the lesser of the two.

    The last row's cell then stands for the whole pack.
    """
    rows: list[tuple[int, int, bool]] = []

    def gather(is_series: bool, cells: list[int]) -> int:
        rows.extend((cells[0], other, is_series) for other in cells[1:])
        return cells[0]

    whole = groups_of(wiring).fold(int, partial(gather, True), partial(gather, False))
    return [*rows, (whole, whole, True)]


def _branch(is_series: bool, members: list[Any]) -> Any:
    flat = [
        part
        for each in members
        for part in (each.members if getattr(each, "is_series", None) == is_series else [each])
    ]
    return flat[0] if len(flat) == 1 else Branch(is_series, 0, 0, tuple(flat), False, 0.0)


@lru_cache(maxsize=4)
def _reduced(graph: Graph) -> Branch:
    """Merge what lies side by side, and what follows in a row, for as long as there is any."""
    ideal = graph.ideal
    spans: _Spans = defaultdict(list)
    for index, (positive, negative) in enumerate(ideal.cells.tolist()):
        spans[positive, negative].append(index)
    while len(merged := _in_rows(spans)) < len(spans):
        spans = merged
    # What is left is one span, or else a bridge. Its parts then go by the level of their upper end.
    ones = np.ones((len(ideal.cells), 1))
    volts = ideal.solve(ones[:, 0], ones, np.zeros(1))[1][:, 0]
    levels: dict[int, list[Any]] = defaultdict(list)
    for (positive, _), members in spans.items():
        levels[round(volts[POSITIVE_TERMINAL] - volts[positive])] += members
    whole = _branch(True, [_branch(False, members) for members in levels.values()])
    return whole if isinstance(whole, Branch) else Branch(False, 0, 0, (whole,), False, 0.0)


def _in_rows(spans: _Spans) -> _Spans:
    """Join the spans that meet at a busbar with nothing else on it."""
    above, below = defaultdict(list), defaultdict(list)
    for ends in spans:
        below[ends[0]].append(ends)
        above[ends[1]].append(ends)

    def is_plain(busbar: int) -> bool:
        return busbar > 1 and len(above[busbar]) == len(below[busbar]) == 1

    merged: _Spans = defaultdict(list)
    for first in (ends for ends in spans if not is_plain(ends[0])):
        row = [first]
        while is_plain(row[-1][1]):
            row += below[row[-1][1]]
        merged[first[0], row[-1][1]].append(_branch(True, [_branch(False, spans[x]) for x in row]))
    return merged
