"""Warn of a run that takes a cell far from the tests, the table or the laws that describe it."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from .._description.cells.cell import Cell, functions_of, label
from .._description.cells.pybamm_cell import PyBaMMCell, counted_against
from .._description.cells.pybamm_models import has_heat_balance
from .._description.checks import Array, warn
from .._description.constants import ZERO_CELSIUS
from .._description.curves.varying import current_range, parts
from .._engines.account import Account

# How far is far: in SoC, as a factor on the C-rate, and in kelvin.
_SOC, _C_RATE, _KELVIN = 0.1, 1.5, 10.0
# Above this [K], which is 150 Celsius, a real cell heats itself.
_RUNAWAY = 423.15
_TOO_HOT = (
    "reached {:z.0f} °C, which is above 150 °C. There is no law here for thermal runaway, so a "
    "real cell would be hotter still, or burn; do not trust the run from there on"
)
_FITTED = (
    ", but was fitted only {}; its values are extrapolated there, so add such a test to its fit"
)
_SOCS = _FITTED.format("from SoC {ends[0]:.2f} to {ends[1]:.2f}")
_C_RATES = _FITTED.format("up to {ends[2]:.3g}C")
_TEMPERATURES = _FITTED.format("from {ends[3]:z.0f} to {ends[4]:z.0f} °C")
_TO_CELSIUS = ZERO_CELSIUS * np.array([0, 0, 0, 1, 1, 0])
_TABLE = ", but its table ends at {ends[5]:g} A; extend it"


class Reached(NamedTuple):
    """The extremes of a run, with a row for each cell. A further axis is the case."""

    lowest_socs: Array
    highest_socs: Array
    peak_currents: Array
    coldest: Array
    hottest: Array

    @classmethod
    def in_account(cls, run: Account) -> "Reached":
        return cls(
            run.lowest_socs,
            run.highest_socs,
            run.peak_currents,
            run.lowest_temperatures,
            run.peak_temperatures,
        )


#: By what was passed, how far, and the words for it.
Strays = dict[str, tuple[float, str]]


class Covered:
    """What some cells' data cover. It is false if that is everything."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells, known = cells, [getattr(cell, "fitted_range", None) for cell in cells]
        #: A row for each field of ``FittedRange``, and one for the tables' largest current.
        self._ends = np.array(
            [
                [*(astuple(own) if own else [np.nan] * 5), _tabulated_amps(cell)]
                for cell, own in zip(cells, known, strict=True)
            ]
        ).T

    def __bool__(self) -> bool:
        return bool(np.isfinite(self._ends).any()) or any(map(_may_be_hot, self._cells))

    def strays(self, run: Reached, capacities: Array | None = None) -> Strays:
        """Find the cell that goes furthest beyond its data, in each direction.

        ``capacities`` [A.h] are those of the cases, if they differ from the cells' own.
        """
        *by_case, sizes = (
            np.reshape(each, (len(self._cells), -1))
            for each in (
                *run,
                [_capacity_of(x) for x in self._cells] if capacities is None else capacities,
            )
        )
        low, cold = (np.fmin.reduce(by_case[k], axis=1, initial=np.nan) for k in (0, 3))
        high, amps, hot, c_rate = (
            np.fmax.reduce(each, axis=1, initial=np.nan)
            for each in (by_case[1], by_case[2], by_case[4], by_case[2] / sizes)
        )
        emptiest, fullest, fastest, coldest, hottest, most = self._ends
        found = {}
        for words, reached, excess in (
            (f"fell to SoC {{:.2f}}{_SOCS}", low, emptiest - _SOC - low),
            (f"rose to SoC {{:.2f}}{_SOCS}", high, high - fullest - _SOC),
            (f"carried {{:.3g}}C{_C_RATES}", c_rate, c_rate / fastest - _C_RATE),
            (
                f"was as cold as {{:z.0f}} °C{_TEMPERATURES}",
                cold - ZERO_CELSIUS,
                coldest - _KELVIN - cold,
            ),
            (f"reached {{:z.0f}} °C{_TEMPERATURES}", hot - ZERO_CELSIUS, hot - hottest - _KELVIN),
            (_TOO_HOT, hot - ZERO_CELSIUS, hot - _RUNAWAY),
            (f"carried {{:.4g}} A{_TABLE}", amps, amps / most - 1 - 1e-6),
        ):
            if excess[k := int(np.nan_to_num(excess).argmax())] > 0:
                went = words.format(reached[k], ends=self._ends[:, k] - _TO_CELSIUS)
                found[words] = (float(excess[k]), f"{label(k + 1, self._cells[k])} {went}.")
        return found


def _may_be_hot(cell: Any) -> bool:
    is_lumped = has_heat_balance(cell.model) if isinstance(cell, PyBaMMCell) else cell.thermal_mass
    return bool(is_lumped) or (cell.temperature or 0) > _RUNAWAY


def _capacity_of(cell: Any) -> float:
    return counted_against(cell) if isinstance(cell, PyBaMMCell) else cell.capacity


def _tabulated_amps(cell: Any) -> float:
    """Find the largest current [A] that all of a cell's tables hold, in either direction."""
    functions = functions_of(cell).values() if isinstance(cell, Cell) else ()
    ranges = (current_range(parts(each)[0]) for each in functions)
    return min((max(-low, high) for low, high in ranges), default=np.inf)


def furthest(found: Iterable[Strays]) -> Strays:
    """Keep the worst of several runs."""
    return dict(sorted((x for each in found for x in each.items()), key=lambda x: x[1][0]))


def warn_of_strays(found: Strays, stacklevel: int) -> list[str]:
    """Give the warnings, and return them."""
    return [words for _, (_, words) in sorted(found.items()) if warn(words, stacklevel + 1)]
