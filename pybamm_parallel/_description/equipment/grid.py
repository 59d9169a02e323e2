"""Where the cells lie."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..._stored_names import public
from ..cells.parts.part import Bundle, declare
from ..checks import NON_NEGATIVE, Array, one_of
from .piece import COUNT, Piece, cell_number, of_the_pack, require_warm_cell

GRID_CONDUCTANCE = of_the_pack("Grid conductance [W.K-1]", NON_NEGATIVE, 0.0)
_FIELDS = {
    "rows": of_the_pack("Grid rows", COUNT, is_structure=True),
    "columns": of_the_pack("Grid columns", COUNT, is_structure=True),
    "conductance": GRID_CONDUCTANCE,
}
#: The ways in which a coolant can pass through a grid.
PATTERNS = ("rows", "columns", "snake")


@public("pybamm_parallel")
@dataclass(frozen=True)
class Grid:
    """Says that the cells lie in rows and columns, for ``grid=``.

    The cells fill the first column from the top, and then the next. So with as many rows as there
    are cells in parallel, each group is a column.

    Parameters
    ----------
    rows, columns : int
        Their product is the number of cells.
    conductance : float
        Between each cell and each of its four neighbours [W/K].
    """

    rows: int
    columns: int
    _: KW_ONLY
    conductance: float = 0.0

    def __post_init__(self) -> None:
        for name in ("rows", "columns"):
            object.__setattr__(self, name, cell_number(f"The grid's {name}", getattr(self, name)))
        checked = NON_NEGATIVE.check("The grid's conductance", self.conductance)
        object.__setattr__(self, "conductance", checked)


def numbers_in(grid: Grid) -> Array:
    """Lay the cells' numbers out by row and column."""
    return 1 + np.arange(grid.rows * grid.columns).reshape(grid.columns, grid.rows).T


def neighbours_in(grid: Grid) -> Array:
    """List each pair of neighbours' numbers."""
    numbers = numbers_in(grid)
    pairs = ((numbers[:-1], numbers[1:]), (numbers[:, :-1], numbers[:, 1:]))
    return np.vstack([np.c_[first.ravel(), second.ravel()] for first, second in pairs])


def paths_through(grid: Grid, pattern: str) -> list[list[int]]:
    """List the cells along each row or each column, or along the rows there and back."""
    numbers = numbers_in(grid)
    if one_of("The coolant's paths", pattern, PATTERNS) == "snake":
        numbers[1::2] = numbers[1::2, ::-1].copy()
        return [numbers.ravel().tolist()]
    return (numbers if pattern == "rows" else numbers.T).tolist()


@dataclass(frozen=True, kw_only=True)
class InAGrid(Piece):
    """Heat passes between neighbours, and the pictures show each cell where it lies."""

    _phrase = "a grid"

    grid: Grid | None = declare(Bundle(Grid, _FIELDS), None)

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        if (grid := self.grid) and grid.rows * grid.columns != len(cells):
            raise ValueError(
                f"The grid has {grid.rows} by {grid.columns} places, but the pack has {len(cells)} "
                "cells; give a place to each."
            )
        for number in range(1, len(cells) + 1) if grid and grid.conductance else ():
            require_warm_cell("The grid, through which heat passes,", number, cells)
