"""Warn of a run that takes a cell far from the tests or the table that describe it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._description.cells.cell import Cell, functions_of, label
from .._description.checks import Array, warn
from .._description.curves.varying import current_range, parts
from .._engines.account import Account

# How far is far: in SoC, as a factor on the C-rate, and in kelvin.
_SOC, _C_RATE, _KELVIN = 0.1, 1.5, 10.0
_REMEDY = "its values are extrapolated there, so add such a test to its fit"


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
        self._cells = cells
        self._fitted = [k for k, x in enumerate(cells) if getattr(x, "fitted_range", None)]
        tables = {k: _tabulated_amps(x) for k, x in enumerate(cells) if isinstance(x, Cell)}
        self._tables = {k: amps for k, amps in tables.items() if amps < np.inf}

    def __bool__(self) -> bool:
        return bool(self._fitted or self._tables)

    def strays(self, run: Reached, capacities: Array | None = None) -> Strays:
        """Find the cell that goes furthest beyond its data, in each direction.

        ``capacities`` [A.h] are those of the cases, if they differ from the cells' own.
        """
        peaks = np.reshape(run.peak_currents, (len(self._cells), -1))
        low, high, amps, cold, hot = (
            extreme.reduce(np.reshape(x, (len(self._cells), -1)), axis=1, initial=np.nan)
            for x, extreme in zip(run, (np.fmin, np.fmax, np.fmax, np.fmin, np.fmax), strict=True)
        )
        found: list[tuple[str, float, int, str]] = []
        for k in self._fitted:
            own, size = self._cells[k].fitted_range, self._cells[k].capacity
            c_rate = np.fmax.reduce(
                peaks[k] / (size if capacities is None else capacities[k]), initial=0.0
            )
            socs = f"SoC {own.lowest_soc:.2f} to {own.highest_soc:.2f}"
            kelvin = f"{own.lowest_temperature:.0f} to {own.highest_temperature:.0f} K"
            found += [
                (kind, excess, k, f"{went}, but was fitted only {seen}; {_REMEDY}")
                for kind, excess, went, seen in (
                    (
                        "empty",
                        own.lowest_soc - _SOC - low[k],
                        f"fell to SoC {low[k]:.2f}",
                        f"from {socs}",
                    ),
                    (
                        "full",
                        high[k] - own.highest_soc - _SOC,
                        f"rose to SoC {high[k]:.2f}",
                        f"from {socs}",
                    ),
                    (
                        "fast",
                        c_rate / own.highest_c_rate - _C_RATE,
                        f"carried {c_rate:.3g}C",
                        f"up to {own.highest_c_rate:.3g}C",
                    ),
                    (
                        "cold",
                        own.lowest_temperature - _KELVIN - cold[k],
                        f"was as cold as {cold[k]:.0f} K",
                        f"from {kelvin}",
                    ),
                    (
                        "hot",
                        hot[k] - own.highest_temperature - _KELVIN,
                        f"reached {hot[k]:.0f} K",
                        f"from {kelvin}",
                    ),
                )
                if excess > 0
            ]
        for k, most in self._tables.items():
            if amps[k] > most * (1 + 1e-6):
                words = f"carried {amps[k]:.4g} A, but its table ends at {most:g} A; extend it"
                found.append(("table", amps[k] / most, k, words))
        return {
            kind: (excess, f"{label(k + 1, self._cells[k])} {words}.")
            for kind, excess, k, words in sorted(found)
        }


def _tabulated_amps(cell: Cell) -> float:
    """Find the largest current [A] that all of a cell's tables hold, in either direction."""
    ranges = (current_range(parts(each)[0]) for each in functions_of(cell).values())
    return min((max(-low, high) for low, high in ranges), default=np.inf)


def furthest(found: Iterable[Strays]) -> Strays:
    """Keep the worst of several runs."""
    return dict(sorted((x for each in found for x in each.items()), key=lambda x: x[1][0]))


def warn_of_strays(found: Strays, stacklevel: int) -> list[str]:
    """Give the warnings, and return them."""
    return [words for _, (_, words) in sorted(found.items()) if warn(words, stacklevel + 1)]
