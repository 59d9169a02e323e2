"""Solve a cell's own linear system, in as many operations as its sparsity needs."""

from typing import NamedTuple

import casadi
from casadi import SX

from ..._description.checks import UnsupportedError
from .cell_memory import stacked

_MOST_OPERATIONS = 100_000


class Factors(NamedTuple):
    """Gaussian elimination, with the pivots on the diagonal and in this ``order``.

    For the row and the column of a pivot, ``entries`` holds its reciprocal, the multipliers in the
    rows that come later, and the entries in the columns that come later.
    """

    order: list[int]
    positions: list[tuple[int, int]]
    entries: SX

    def solve(self, right_side: SX) -> SX:
        x, rank = casadi.densify(right_side).nonzeros(), {k: n for n, k in enumerate(self.order)}
        listed = list(zip(self.positions, self.entries.nonzeros(), strict=True))
        for (row, column), entry in listed:
            if rank[row] > rank[column]:
                x[row] -= entry * x[column]
        for (row, column), entry in reversed(listed):
            if row == column:
                x[row] *= entry
            elif rank[row] < rank[column]:
                x[row] -= entry * x[column]
        return stacked(x)


def factorised(matrix: SX) -> Factors:
    """Take each time the pivot that causes the least work, as Markowitz does.

    The pivots need not be compared, since a shorter step always brings them nearer to one.
    """
    rows: dict[int, dict[int, SX]] = {k: {} for k in range(matrix.size1())}
    columns: dict[int, set[int]] = {k: set() for k in rows}
    for row, column, entry in zip(*matrix.sparsity().get_triplet(), matrix.nonzeros(), strict=True):
        if not entry.is_zero():
            rows[row][column] = entry
            columns[column].add(row)
    order, found, n_operations = [], {}, 0
    while rows:
        work = {k: (len(rows[k]) - 1) * (len(columns[k]) - 1) for k in rows if k in rows[k]}
        if not work:
            raise UnsupportedError("a cell with an unknown that is not in its own equation")
        order.append(pivot := min(work, key=work.__getitem__))
        if (n_operations := n_operations + work[pivot]) > _MOST_OPERATIONS:
            raise UnsupportedError("a cell with so many states that depend on one another")
        own = rows.pop(pivot)
        found[pivot, pivot] = 1 / own.pop(pivot)
        for column, entry in own.items():
            found[pivot, column] = entry
            columns[column].remove(pivot)
        for row in sorted(columns.pop(pivot) - {pivot}):
            multiplier = found[row, pivot] = rows[row].pop(pivot) * found[pivot, pivot]
            for column, entry in own.items():
                rows[row][column] = rows[row].get(column, 0) - multiplier * entry
                columns[column].add(row)
    return Factors(order, list(found), stacked(found.values()))
