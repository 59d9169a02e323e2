"""Wear cells by a calibrated law, along the paths that they take through one cycle."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...._description.checks import Array
from ...._description.constants import DAY
from ...._engines.batch import Trace
from ..curve_tables import CurveTables
from .doubts import Seen
from .rainflow import closed_swings, legs_between
from .terms import CAPACITY, IDLE, Calendar, Conditions, Cyclic, Evolving, Form, Swings

# The rates are read at least this often: in SoC, in kelvin and in seconds.
_SOC_STRIDE, _KELVIN_STRIDE, _TIME_STRIDE = 0.0125, 1.0, 2 * DAY
# So many values of one variable stay in the processor's cache.
_SLAB = 16_000


class Tally:
    """Follows some cases. Arrays are shaped (cells, cases), after any axis of terms or of time.

    ``amounts`` has each term so far, and ``left`` the share of the new capacity that a cell has.
    """

    def __init__(self, form: Form, amounts: Array, left: Array, curves: CurveTables) -> None:
        self._form, self._left, self._curves = form, left, curves
        self._first, self._amounts = amounts, amounts.copy()
        self._rows = {
            kind: [k for k, term in enumerate(form.terms) if isinstance(term, kind)]
            for kind in (Calendar, Cyclic, Evolving)
        }
        #: What each term gains in y^(1 / exponent). A cyclic one's still lacks the swings' weights.
        self._gains = np.zeros(amounts.shape)
        self._turns: list[tuple[Array, Array, Array]] = []
        self._last_socs: Any = None
        self.seen = Seen(left.shape)

    def add(self, trace: Trace) -> None:
        """Follow a trace, which begins where the one before ended. Its currents are C-rates."""
        if self._last_socs is None:
            self._note_turns(np.ones((1, *self._left.shape), dtype=bool), trace.socs, self._gains)
        self._last_socs = trace.socs[-1]
        for seconds, at, ends, changes in self._slabs(trace):
            cycles = abs(changes) * (self._left / 2)
            self.seen.add(at, cycles)
            for row in self._rows[Calendar]:
                self._gains[row] += (self._term(row).pace(at) * seconds).sum(axis=0) / DAY
            if self._rows[Cyclic]:
                self._add_loads(at, cycles, ends, changes)
            if self._rows[Evolving]:
                self._evolve(at, seconds)

    def amounts(self) -> Array:
        """Return each term at the cycle's end."""
        gains, rows = self._gains.copy(), self._rows[Cyclic]
        if rows and self._last_socs is not None:
            everywhere = np.ones((1, *self._left.shape), dtype=bool)
            self._note_turns(everywhere, self._last_socs[None], self._gains)
            points = (np.concatenate(each, axis=-1) for each in zip(*self._turns, strict=True))
            cells, lowest, depths, loads = closed_swings(legs_between(*points))
            middles = lowest + depths / 2
            swings = Swings(depths, middles, self._curves.rms(cells, middles, depths))
            self.seen.add_swings(cells, depths)
            for row, own in zip(rows, loads, strict=True):
                worn = np.maximum(own, 0) * self._term(row).weight(swings)
                gains[row] = np.bincount(cells, worn, self._left.size).reshape(self._left.shape)
        exponents = np.array([term.exponent for term in self._form.terms])[:, None, None]
        return (self._amounts ** (1 / exponents) + gains) ** exponents

    def _term(self, row: int) -> Any:
        return self._form.terms[row]

    def _slabs(self, trace: Trace) -> Iterator[tuple[Array, Conditions, Array, Array]]:
        """Yield short stretches: their seconds, their middles, and where and how the SoCs go."""
        strides = ((trace.socs, _SOC_STRIDE), (trace.temperatures, _KELVIN_STRIDE))
        sizes = [abs(np.diff(x, axis=0)).max(axis=(1, 2)) / stride for x, stride in strides]
        seconds = np.diff(trace.times, axis=0)[:, None]
        longest = seconds.max(axis=(1, 2))
        counts = np.ceil(np.max([*sizes, longest / _TIME_STRIDE], axis=0) * (longest > 0))
        index = np.repeat(np.arange(len(counts)), counts.astype(int))
        parts = 1 / counts[index, None, None]
        halfway = (
            parts * (np.arange(len(index)) - (counts.cumsum() - counts)[index] + 0.5)[:, None, None]
        )
        slab = np.arange(len(index)) // max(_SLAB // self._left.size, 1)
        if self._rows[Evolving]:  # Their rates hang on what has been lost so far.
            slab += (np.cumsum(longest[index] * parts[:, 0, 0]) // _TIME_STRIDE).astype(int)
        for first, stop in pairwise([*np.flatnonzero(np.diff(slab, prepend=-1)), len(index)]):
            own, where, part = index[first:stop], halfway[first:stop], parts[first:stop]
            soc, kelvin, c_rate, volts = (
                (before := x[own]) + where * (x[own + 1] - before)
                for x in (trace.socs, trace.temperatures, trace.currents, trace.voltages)
            )
            changes = part * (trace.socs[own + 1] - trace.socs[own])
            ocv = self._curves.volts(soc) if self._form.reads_the_ocv else None
            at = Conditions(soc, kelvin, c_rate, volts, ocv)
            yield part * seconds[own], at, soc + changes / 2, changes

    def _add_loads(self, at: Conditions, cycles: Array, ends: Array, changes: Array) -> None:
        rows, is_up = self._rows[Cyclic], changes > 0
        totals = np.zeros((len(self._gains), *cycles.shape))
        for row in rows:
            totals[row] = self._gains[row] + np.cumsum(self._term(row).pace(at) * cycles, axis=0)
        # A slab's last point may be a turn too. If it is not, the counting merges its two legs.
        is_turn = np.ones(is_up.shape, dtype=bool)
        is_turn[:-1] = is_up[1:] != is_up[:-1]
        self._note_turns(is_turn, ends, totals)
        self._gains[rows] = totals[rows, -1]

    def _note_turns(self, is_turn: Array, socs: Array, totals: Array) -> None:
        cells = (places := np.flatnonzero(is_turn)) % self._left.size
        flat = totals.reshape(len(totals), -1)
        self._turns.append((cells, socs.reshape(-1)[places], flat[:, places][self._rows[Cyclic]]))

    def _evolve(self, at: Conditions, seconds: Array) -> None:
        more = np.tensordot(self._form.shares(CAPACITY), self._amounts - self._first, 1)
        lost = np.minimum(1 - self._left + more, 0.99)
        for row in self._rows[Evolving]:
            if (rates := self._term(row).rates(at, lost)) is IDLE:
                continue
            gain, pull = rates
            rate = gain - pull * self._amounts[row]
            active = seconds * (rate > 0)
            # The term closes in on where its gain and its pull are equal.
            pulled = np.maximum((pull * active).sum(axis=0), 1e-12)
            self._amounts[row] -= (rate * active).sum(axis=0) * np.expm1(-pulled) / pulled
