"""What a cell has suffered from each term of its laws, and how one cycle adds to that."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._description.checks import Array
from ..._engines.batch import Trace
from .calibrated.doubts import Extremes, furthest
from .calibrated.law import AgeingLaw
from .calibrated.tally import Tally
from .calibrated.terms import CAPACITY, RESISTANCE, Evolving
from .curve_tables import CurveTables
from .laws import PowerLaw, Stresses, advance


class _Row(NamedTuple):
    """An amount is a power of something that grows steadily. The rest say what it changes."""

    exponent: float
    capacity: float
    series_resistance: float
    other_resistances: float


def _rows_of(law: Any) -> list[_Row]:
    if isinstance(law, PowerLaw):
        return [_Row(law.exponent, 1.0, law.resistance_growth, 0.0)]
    if not isinstance(law, AgeingLaw):
        return [_Row(1.0, 1.0, 0.0, 0.0), _Row(1.0, 0.0, 1.0, 0.0)]
    form = law._form
    shares = zip(form.terms, form.shares(CAPACITY), form.shares(RESISTANCE), strict=True)
    return [_Row(term.exponent, lost, gained, gained) for term, lost, gained in shares]


class Ledger:
    """Its amounts are fractions of the new cell's, in an array by row, cell and case."""

    def __init__(self, laws: Sequence[Any]) -> None:
        own = [_rows_of(law) for law in laws]
        ends = np.cumsum([len(rows) for rows in own]).tolist()
        self.rows = [
            (x, slice(end - len(y), end)) for x, y, end in zip(laws, own, ends, strict=True)
        ]
        columns = np.array([row for rows in own for row in rows]).T
        self.exponents, self.shares = columns[0, :, None, None], columns[1:]
        self.needs_paths = not all(isinstance(law, PowerLaw) for law in laws)
        forms = [law._form for law in laws if isinstance(law, AgeingLaw)]
        self.reads_voltages = any(isinstance(form.terms[0], Evolving) for form in forms)

    def effects(self, amounts: Array) -> Array:
        """Return the capacity lost, and the gains of the series resistance and of the others."""
        return (self.shares @ amounts.reshape(len(amounts), -1)).reshape(3, *amounts.shape[1:])

    def shared_out(self, lost: Array, gained: Array, weights: Array) -> Array:
        """Give each row a part of what a used cell has lost and gained, by some weights."""
        takes, _, ages_all = self.shares[:, :, None, None]
        parts = [(weights + 1e-300) * each for each in (takes, ages_all * (1 - takes))]
        of_capacity, of_resistance = (x / np.maximum(x.sum(axis=0), 1e-300) for x in parts)
        return lost * of_capacity + gained * of_resistance


class Entry:
    """One cycle of some cases. ``one_c`` is the current [A] that empties a new cell in an hour."""

    def __init__(
        self, ledger: Ledger, amounts: Array, left: Array, one_c: Array, curves: CurveTables
    ) -> None:
        self._ledger, self._amounts, self._left = ledger, amounts, left
        self._one_c, self._curves, self._after = one_c, curves, amounts.copy()
        self._soc_seconds = np.zeros(left.shape)
        self._cases, self._tallies = slice(0), list[tuple[slice, Tally]]()
        self.extremes: Extremes = {}

    def watch(self, trace: Trace) -> None:
        """Take a trace. Those of the same cases follow one another."""
        cases, seconds = trace.cases, np.diff(trace.times, axis=0)[:, None]
        if cases != self._cases:
            self._close()
            self._cases, left, curves = cases, self._left[:, cases], self._curves.at(cases)
            self._tallies = [
                (rows, Tally(law._form, self._amounts[rows, :, cases], left, curves))
                for law, rows in self._ledger.rows
                if isinstance(law, AgeingLaw)
            ]
        if len(self._tallies) < len(self._ledger.rows):
            self._soc_seconds[:, cases] += ((trace.socs[1:] + trace.socs[:-1]) * seconds).sum(0) / 2
        for _, tally in self._tallies:
            tally.add(trace._replace(currents=trace.currents / self._one_c[:, cases]))

    def mean_socs(self, seconds: Array) -> Array:
        return self._soc_seconds / np.where(seconds > 0, seconds, np.inf)

    def amounts(self, stresses: Stresses, ran: Any, cycle: int) -> Array:
        """Return them after the cycle. The ``stresses`` are of the cases that ``ran``."""
        self._close()
        new = stresses.capacity + stresses.lost_capacity
        for law, rows in self._ledger.rows:
            if not isinstance(law, AgeingLaw):
                loss, growth = advance(
                    law, self._amounts[rows.start][:, ran] * new, stresses, cycle
                )
                self._after[rows, :, ran] += np.array(
                    [loss / new, growth][: rows.stop - rows.start]
                )
        return self._after

    def _close(self) -> None:
        while self._tallies:
            rows, tally = self._tallies.pop()
            self._after[rows, :, self._cases] = tally.amounts()
            self.extremes = furthest(self.extremes, tally.seen.extremes())
