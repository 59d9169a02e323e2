"""The result of fitting a cell."""

from dataclasses import dataclass, field

import pandas as pd

from ..._description.cells.cell import Cell
from ..._description.constants import ZERO_CELSIUS
from ..._description.display import as_html
from ..._stored_names import public
from ..compare import Comparison

LEFT_OUT = "left-out rms"


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class CellFit:
    """What :func:`fit_cell` returns. ``plot.cell_fit`` draws it.

    Attributes
    ----------
    cell : Cell
        With its own OCV curve, and its ``fitted_range``. Its SoC and hysteresis state are those at
        the start of the dynamic test nearest to 298 K.
    errors : pandas.DataFrame
        A row for each dynamic test: ``"rms"`` and ``"max"`` of the voltage's error over its rows
        [V], the ``"Capacity [A.h]"``, and the ``"Initial SoC"`` and ``"Temperature [K]"`` in that
        test. ``"left-out rms"`` is the error on stretches of it that a refit did not see [V].
    doubts : list of str
        Reasons to distrust the cell. They are also given as a warning.
    comparisons : list of Comparison
        The fitted cell against each dynamic test.
    parts : pandas.DataFrame
        A row for each part that was tried: whether it was ``"Kept"``, and the RMS error on left-out
        data ``"With"`` it and ``"Without"`` it, in its ``"Unit"``.
    notes : list of str
        What the fit left out of the logs, and why.
    """

    cell: Cell
    errors: pd.DataFrame
    doubts: list[str]
    comparisons: list[Comparison]
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)

    def __setstate__(self, state: dict[str, object]) -> None:
        # One of format 2 lacks these.
        self.__dict__.update({"parts": pd.DataFrame(), "notes": []} | state)

    def _sentences(self) -> list[str]:
        return [*coverage(self.cell), *self.notes, *(f"Doubt: {each}." for each in self.doubts)]

    def _repr_html_(self) -> str:
        return as_html(self._sentences(), self.errors)

    def __repr__(self) -> str:
        return "\n".join([self.errors.to_string(), *self._sentences()])


def coverage(cell: Cell) -> list[str]:
    """Say what a cell's tests covered, if that is known."""
    if (seen := cell.fitted_range) is None:
        return []
    kelvin = (seen.lowest_temperature, seen.highest_temperature)
    ends = dict.fromkeys(f"{x - ZERO_CELSIUS:z.0f}" for x in kelvin)
    return [
        f"The tests cover SoC {seen.lowest_soc:.2f} to {seen.highest_soc:.2f}, currents up to "
        f"{seen.highest_c_rate * cell.capacity:.3g} A, and {' to '.join(ends)} °C."
    ]
