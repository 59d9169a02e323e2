"""Fit a cell's heat balance to the temperatures in its tests."""

import dataclasses
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.cells.parts.heat_balance import COOLING, THERMAL_MASS
from ..._description.checks import Array
from ..._description.names import parameters as names
from ..._description.names.variables import TEMPERATURES
from ..._description.packs.measures import in_a_string
from ..._engines import kernel
from .descent import Descent, Mask, Priors, Rows
from .logs import FOLDS, Test, folds_of
from .selection import Verdict
from .trials import by_cell, each_test

# A cell's usual heat capacity [J/K] for each A.h, and its usual time to cool [s].
_JOULES_A_KELVIN, _COOLING_TIME = 20.0, 800.0
#: A test must warm or cool by this much [K] to show anything.
_LEAST_CHANGE = 0.5
# The balance must lower the error of the temperature on left-out data by this share, and to that
# change or this share of what it was. Less may come from a change in the chamber.
_WORTH_IT = 0.25
_TRIALS, _LAXITY, _NUDGE = 2 * FOLDS, 3e3, 1e-4


class HeatBalance(NamedTuple):
    """The heat capacity [J/K] and the cooling [W/K], and the verdict on them, in kelvin."""

    thermal_mass: float
    cooling: float
    verdict: Verdict


def warms(test: Test) -> bool:
    """Whether a test's temperature is the cell's own, and not one value for the chamber."""
    return bool(np.ptp(test.temperature) > _LEAST_CHANGE)


class _Warming:
    """The values are two logarithms, and how far each test's chamber is above its first row [K]."""

    def __init__(self, cells: Sequence[Cell], tests: Sequence[Test], threads: Executor) -> None:
        self._tests, self._threads = tests, threads
        strings = [in_a_string([dataclasses.replace(x, thermal_mass=1.0)] * _TRIALS) for x in cells]
        pairs = zip(strings, tests, strict=True)
        self._replays = [kernel.KernelReplay(string, test.load, None) for string, test in pairs]

    def misses(self, trials: Array) -> Array:
        masses, times = np.exp(trials.T[:2, :, None])

        def of_a_test(index: int) -> Array:
            measured, offsets = self._tests[index].temperature, trials[:, [2 + index]]
            own = {THERMAL_MASS: masses, COOLING: masses / times, names.TEMPERATURE_OFFSET: offsets}
            columns = {**by_cell(own), names.AMBIENT.name: measured[:1]}
            columns[names.INITIAL_TEMPERATURE.name] = measured[0] - offsets
            run = self._replays[index].follow([TEMPERATURES], columns, _LAXITY)
            return (run.of_cells[TEMPERATURES] if run else np.inf + 0 * offsets) - measured

        return np.hstack(each_test(self._threads, of_a_test, self._tests))

    def slopes(self, values: Array, free: Mask) -> tuple[Array, Array]:
        trials = np.tile(values, (_TRIALS, 1))
        trials[1, 0], trials[2, 1], trials[3, 2:] = (
            values[0] + _NUDGE,
            values[1] + _NUDGE,
            values[2:] + _NUDGE,
        )
        found = self.misses(trials)
        slopes = (found[1:4] - found[0]).T / _NUDGE
        which = np.repeat(np.eye(len(self._tests)), [len(x.voltage) for x in self._tests], axis=0)
        return found[0], np.hstack([slopes[:, :2], slopes[:, 2:] * which])


def fitted_heat_balance(
    cells: Sequence[Cell], tests: Sequence[Test], threads: Executor
) -> HeatBalance:
    """``cells`` is the cell as each of the tests found it."""
    usual = np.r_[
        np.log([_JOULES_A_KELVIN * cells[0].capacity, _COOLING_TIME]), np.zeros(len(tests))
    ]
    spreads = np.r_[2.0, 2.0, np.full(len(tests), 5.0)]
    room = np.r_[6.0, 6.0, np.full(len(tests), 40.0)]
    priors = Priors(usual - room, usual + room, usual, np.diag(1 / spreads))
    weights, folds = np.concatenate([x.weights for x in tests]), folds_of(tests)
    steady = np.concatenate(
        [np.average(x.temperature, weights=x.weights) - x.temperature for x in tests]
    )

    def rms(misses: Array) -> float:
        return math.sqrt(np.average(misses[folds >= 0] ** 2, weights=weights[folds >= 0]))

    rows = Rows(weights / weights.sum(), np.full(len(weights), 0.3 * rms(steady) + 0.01), folds)
    descent = Descent(_Warming(cells, tests, threads), rows, priors, np.ones(len(usual), bool))
    solved = descent.run(usual, 20, lambda: None)
    (mass, time), errors = np.exp(solved.values[:2]).tolist(), (rms(solved.left_out), rms(steady))
    is_kept = errors[0] < min(
        (1 - _WORTH_IT) * errors[1], max(_LEAST_CHANGE, _WORTH_IT * errors[1])
    )
    return HeatBalance(mass, mass / time, Verdict(is_kept, *errors))
