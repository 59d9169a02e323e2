"""Run trials of a cell on the kernel: each is one cell of a string under a test's current."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._description.cells.parts.charge_transfer import TRANSFER_CAPACITANCE, TRANSFER_VOLTAGE
from ..._description.cells.parts.hysteresis import HYSTERESIS_RATE, HYSTERESIS_STATE
from ..._description.checks import Array
from ..._description.curves.ocv import Curve
from ..._description.names import parameters as names
from ..._description.names.variables import SOCS, VOLTAGES
from ..._description.packs.measures import in_a_string
from ..._engines import kernel
from ..._engines.batch import Columns
from ..._engines.threads import ONE_AT_A_TIME
from .estimate import TILT, Estimate, Physical, template, template_curve
from .logs import Test
from .unknowns import HYSTERESIS, VOLTS, Unknowns

# How loosely the kernel may control its error. With the first, a test with close rows takes a tenth
# of the time, and is right to about 0.5 mV.
_LAXITIES = (4e4, 1e4, 2e3, 4e2, 80.0, 16.0)
NUDGE = 1e-5
# The kernel runs cells in blocks of so many, so fewer cost as much.
_BLOCK = 8


def by_cell(values: dict[names.Quantity, Array]) -> Columns:
    """Make the columns that give each cell of a string its own numbers."""
    return {q.key(k): x for q, own in values.items() for k, x in enumerate(own, start=1)}


def each_test(threads: Executor, task: Callable[[int], Any], tests: Sequence[Test]) -> list[Any]:
    """Do a task for each test's index, the longest first. One alone has all the cores."""
    if len(tests) == 1:
        return [task(0)]
    order = sorted(range(len(tests)), key=lambda k: -len(tests[k].load.time))
    futures = {index: threads.submit(task, index) for index in order}
    return [futures[index].result() for index in range(len(tests))]


class Motion(NamedTuple):
    """At each row of a test: the voltage [V], the SoC, the surface SoC and the hysteresis state."""

    voltage: Array
    soc: Array
    surface: Array
    state: Array


class Bench:
    """Runs the template through tests."""

    def __init__(self, unknowns: Unknowns, threads: Executor) -> None:
        self.unknowns, self.threads, self._template = unknowns, threads, template(unknowns)
        self._strictness: dict[Test, int] = defaultdict(int)
        self._string = lru_cache(maxsize=8)(self._new_string)
        self._replay = lru_cache(maxsize=64)(self._new_replay)

    def _new_string(self, ocv: Curve, count: int) -> Any:
        return in_a_string([self._template] * count, template_curve(ocv))

    def _new_replay(self, test: Test, ocv: Curve, count: int) -> Any:
        with ONE_AT_A_TIME:
            return kernel.KernelReplay(self._string(ocv, count), test.load, test.ambient)

    def run(
        self, test: Test, start: int, around: Estimate, trials: Array, tilts: Array | None = None
    ) -> tuple[Array, Array]:
        """Return each trial's voltages [V] and the first one's SoCs, from one test's start."""
        count = len(trials)
        lanes = np.arange(_BLOCK * math.ceil(count / _BLOCK)).clip(max=count - 1)
        found = Physical(self.unknowns, trials[lanes], around.parts)
        soc, state = found.start(start)
        numbers = {
            names.CAPACITY: found.capacity,
            TRANSFER_CAPACITANCE: found.transfer_capacitance,
            TRANSFER_VOLTAGE: found.transfer_voltage,
        }
        if self.unknowns.has_hysteresis:
            numbers |= {HYSTERESIS_RATE: found.rate, HYSTERESIS_STATE: state}
        columns = {**found.inputs(), **by_cell(numbers), names.INITIAL_SOC.name: soc}
        columns[TILT] = 0 * soc if tilts is None else tilts[lanes, None]
        replay = self._replay(test, around.ocv, len(lanes))
        if (
            run := replay.follow([VOLTAGES, SOCS], columns, _LAXITIES[self._strictness[test]])
        ) is None:
            return np.full((len(trials), len(test.voltage)), np.inf), 0 * test.voltage
        return run.of_cells[VOLTAGES][:count], run.of_cells[SOCS][0]

    def tighten(self, test: Test, start: int, estimate: Estimate, allowed: Array) -> None:
        """Tighten the kernel's control until its error is within what the rows allow [V RMS]."""
        volts = self.run(test, start, estimate, estimate.values[None])[0][0]
        while self._strictness[test] < len(_LAXITIES) - 1:
            self._strictness[test] += 1
            laxer, volts = volts, self.run(test, start, estimate, estimate.values[None])[0][0]
            if np.average(((laxer - volts) / allowed) ** 2, weights=test.weights) < 1:
                self._strictness[test] -= 1
                break

    def motion(self, test: Test, start: int, estimate: Estimate) -> Motion:
        """Find the hidden states by what a tilt of the OCV and a wider gap do to the voltage."""
        trials = np.tile(estimate.values, (3, 1))
        trials[2, self.unknowns[HYSTERESIS, "shape"]] += NUDGE / VOLTS
        volts, soc = self.run(test, start, estimate, trials, np.array([0, NUDGE, 0]))
        return Motion(volts[0], soc, *(volts[1:] - volts[0]) / NUDGE)
