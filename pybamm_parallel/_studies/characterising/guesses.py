"""What the tests can show, and where the search begins."""

import math
from collections.abc import Sequence

import numpy as np

from ..._description.checks import Array
from ..._description.curves.ocv import Curve, pieces_of
from .equilibrium import Start
from .logs import Test

# Tests whose temperatures differ by less [K] cannot show how the cell depends on it. Within one
# test it takes more, since a cell also empties as it warms.
_WARMER, _WARMER_WITHIN = 4.0, 12.0
# A current reverses if this share of a test's range of charge passes in the rarer direction.
_REVERSES = 0.02
# Even a short pulse shows a pair this slow [s], as a steady fall.
_SLOW_PAIR = 300.0
#: A test shows the capacity only if it covers this share of it. In a single pulse, a slow RC pair
#: looks just like a small capacity.
WIDE = 0.15


def step_resistance(tests: Sequence[Test]) -> float:
    """Find the usual resistance [Ohm] a moment after a jump of the current."""
    found = []
    for test in tests:
        before = test.jumps if len(test.jumps) else np.arange(len(test.time) - 1)
        after = np.minimum(before + 2, len(test.time) - 1)
        amps, volts = (x[after] - x[before] for x in (test.current, -test.voltage))
        found.append(amps @ volts / (amps @ amps + 1e-300))
    widest = max(np.ptp(x.voltage) / np.ptp(x.current) for x in tests)
    return float(max(min(found), 0.01 * widest, 1e-7))


def visible_times(tests: Sequence[Test]) -> tuple[float, float]:
    """Find the shortest and the longest time constant [s] that the tests can show."""
    quickest, longest = math.inf, _SLOW_PAIR
    for test in tests:
        time, jumps = test.time, test.jumps[test.jumps < len(test.time) - 2]
        after = np.diff(time)[jumps + 1] if len(jumps) else np.diff(time)
        quickest = min(quickest, float(np.quantile(after, 0.6)))
        # A pair is seen as it settles after a jump. A slower one would pass for a part of the OCV.
        settling = np.diff(np.r_[time[jumps], time[-1]]).max(initial=0.0)
        longest = max(longest, settling / 3)
    quickest = max(quickest, 0.01)
    return quickest, max(min(longest, 3000.0), 10 * quickest)


def shows_temperature(tests: Sequence[Test]) -> bool:
    """Whether the tests lie at different temperatures, and do not only warm a little."""
    means = [np.average(test.temperature, weights=test.weights) for test in tests]
    widest = max(np.ptp(test.temperature[test.loaded]) for test in tests)
    return bool(np.ptp(means) > _WARMER or widest > _WARMER_WITHIN)


def reverses(test: Test) -> bool:
    """Whether a test both charges and discharges, and so can tell hysteresis from the OCV."""
    steps = np.diff(test.discharged)
    return bool(
        min(steps[steps > 0].sum(), -steps[steps < 0].sum()) > _REVERSES * np.ptp(test.discharged)
    )


def placed(test: Test, ocv: Curve, capacities: Sequence[float] | Array) -> Start:
    """Find the capacity [A.h] and the first SoC with which one resistance best explains a test."""
    every = slice(None, None, len(test.voltage) // 500 + 1)
    volts, current, found = test.voltage[every], test.current[every], []
    for capacity in capacities:
        fall = test.discharged[every] / capacity
        socs = np.linspace(min(fall.max(), 1.0) - 0.02, 1 + fall.min(), 201)
        misses = pieces_of(ocv)((socs[:, None] - fall).clip(*ocv.window)) - volts
        misses -= np.outer(misses @ current / (current @ current + 1e-300), current)
        sizes = abs(misses).mean(axis=1)
        found.append((sizes.min(), float(capacity), float(socs[sizes.argmin()].clip(0, 1))))
    _, capacity, soc = min(found)
    return Start(capacity, soc, 1.0 if soc > 0.5 else -1.0)
