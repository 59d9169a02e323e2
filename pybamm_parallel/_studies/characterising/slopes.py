"""The voltage's misses in the dynamic tests, and their derivatives from a few trials.

A value that acts only at some SoCs or temperatures acts there as its part does as a whole. So its
derivative is the part's, times a known factor. This forgets the SoC and the warming that pass
within the part's own time constant, and lets 16 trials stand for 130.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..._description.checks import Array
from ..._description.curves.formula import TEMPERATURE_ARGUMENT, Formula
from ..._description.curves.resistance import slowing
from .descent import Mask
from .estimate import Estimate
from .logs import Test
from .splines import spline
from .trials import NUDGE, Bench, each_test
from .unknowns import CAPACITY, CORRECTION, JOULES, SIZE, SOC, TRANSFER, VOLTS, start_of

_AT_THE_SURFACE = (CORRECTION, TRANSFER)
_BY_A_FACTOR = ("energy", "capacitance's energy")


class Misses:
    """For cells with one estimate's parts and curve [V]."""

    def __init__(self, bench: Bench, tests: Sequence[Test], around: Estimate) -> None:
        self._bench, self._tests, self._around = bench, tests, around
        # What a step of one in an energy adds to a logarithm, at each row.
        by_temperature = Formula(slowing(JOULES), (TEMPERATURE_ARGUMENT,))
        self._coldness = [by_temperature.evaluate(test.temperature) for test in tests]

    def misses(self, trials: Array) -> Array:
        def of_a_test(index: int) -> Array:
            test = self._tests[index]
            return self._bench.run(test, index, self._around, trials)[0] - test.voltage

        return np.hstack(each_test(self._bench.threads, of_a_test, self._tests))

    def slopes(self, values: Array, free: Mask) -> tuple[Array, Array]:
        found = each_test(self._bench.threads, lambda k: self._slopes(k, values, free), self._tests)
        misses, slopes = zip(*found, strict=True)
        return np.concatenate(misses), np.vstack(slopes)

    def _slopes(self, index: int, values: Array, free: Mask) -> tuple[Array, Array]:
        test, unknowns = self._tests[index], self._bench.unknowns
        others = {start_of(k) for k in range(len(self._tests)) if k != index}
        keys = [x for x in unknowns.blocks if free[unknowns[x]].any() and x[0] not in others]
        nudged = [
            (part, role)
            for part, role in keys
            if part not in (CORRECTION, CAPACITY)
            and role not in _BY_A_FACTOR
            and not (role == "shape" and (part, "level") in keys)
        ]
        trials, tilts = np.tile(values, (2 + len(nudged), 1)), np.zeros(2 + len(nudged))
        tilts[1] = NUDGE
        for trial, key in zip(trials[2:], nudged, strict=True):
            trial[unknowns[key]] += NUDGE
        volts, soc = self._bench.run(test, index, self._around, trials, tilts)
        if not np.isfinite(volts).all():
            raise ValueError(
                f"The solver could not follow dynamic test {index + 1}; check the units of its "
                "time and its current."
            )
        surface, *found = (volts[1:, :, None] - volts[0, :, None]) / NUDGE
        whole, cold = dict(zip(nudged, found, strict=True)), self._coldness[index][:, None]
        basis = cache(
            lambda knots, at_surface: spline(knots)(
                (surface[:, 0] if at_surface else soc).clip(0, 1)
            )
        )
        slopes = np.zeros((len(soc), len(values)))
        for part, role in keys:
            own = whole.get((part, role), whole.get((part, "level"), VOLTS))
            if knots := unknowns.blocks[part, role].knots:
                own = own * basis(knots, part in _AT_THE_SURFACE)
            elif role in _BY_A_FACTOR:
                # A level leaves the time constant as it is, and an energy the capacitance.
                own = cold * (own * (role == "energy") + whole.get((part, "time"), 0.0))
            elif part == CAPACITY:
                own = whole[start_of(index), "soc"] * SIZE / SOC * (soc[0] - surface)
            slopes[:, unknowns[part, role]] = own
        return volts[0] - test.voltage, slopes[:, free]
