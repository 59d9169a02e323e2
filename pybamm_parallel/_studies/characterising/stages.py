"""The order in which a cell is fitted: first guesses, finer searches, and the axis of SoC."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._description.curves.ocv import Curve, from_table, pieces_of
from .equilibrium import Sweep, from_rests, from_sweeps
from .estimate import Estimate
from .responses import USUAL_RATE, Rates, Start, Test
from .search import Freedom, Search
from .splines import KNOTS, least_above, spline

#: The most trials in the first searches, and in the later ones.
_ROUGH, _FINE = 8, 12
# First guesses: the shortest and the longest pair's time, as fractions of the logarithmic range,
# and the diffusion time [s].
_GUESSES = ((0.1, 0.55, 3000.0), (0.3, 0.8, 300.0))
# One more pair must lower the error by this factor.
_WORTH_A_PAIR = 1.03
TRIALS = len(_GUESSES) * _ROUGH + 5 * _FINE
# The OCV is continued at most this far in SoC, to reach the voltages that the slow test did.
_FURTHEST = 0.04
# Tests whose temperatures differ by less [K] cannot show how the cell depends on it.
_WARMER = 4.0
_REVERSES = 0.02


def freedom_of(tests: Sequence[Test], sweeps: Sequence[Sweep]) -> Freedom:
    """Decide what the tests can show."""
    quickest, longest = math.inf, 0.0
    for test in tests:
        time, current = test.load.time[test.load.rows], test.load.current[test.load.rows]
        jumps = np.flatnonzero(abs(np.diff(current[:-1])) > 0.03 * np.ptp(current))
        after = np.diff(time)[jumps + 1] if len(jumps) else np.diff(time)
        quickest = min(quickest, float(np.quantile(after, 0.6)))
        # A pair is seen as it settles after a jump. A slower one would pass for a part of the OCV.
        settling = np.diff(np.r_[time[jumps], time[-1]]).max(initial=0.0)
        longest = max(longest, settling / 3, min(100.0, time[-1] / 5))
    temperatures = [
        np.average(test.temperature[test.load.rows], weights=test.weights) for test in tests
    ]
    quickest = max(quickest, 0.01)
    return Freedom(
        (quickest, max(min(longest, 3000.0), 10 * quickest)),
        bool(np.ptp(temperatures) > _WARMER),
        any(_reversed_share(test) > _REVERSES for test in tests),
        sweeps[0].start.capacity if sweeps else None,
    )


def _reversed_share(test: Test) -> float:
    """Find the charge that passes in the rarer direction, over the range of the charge."""
    steps = np.diff(test.discharged)
    return float(min(steps[steps > 0].sum(), -steps[steps < 0].sum()) / np.ptp(test.discharged))


def fitted(
    tests: Sequence[Test],
    sweeps: Sequence[Sweep],
    n_pairs: int | None,
    diffusion: bool,
    on_trial: Callable[[], Any],
) -> Estimate:
    """Fit the cell. With no sweeps, the first test must be the one that spans the most charge."""
    freedom, first = freedom_of(tests, sweeps), None
    if sweeps:
        (ocv, half_gap), capacity = from_sweeps(sweeps, None), sweeps[0].start.capacity
    else:
        (ocv, first), half_gap = from_rests(tests[0]), None
        capacity = first.capacity
    starts = tuple(
        first if first and not k else _placed(x, ocv, capacity) for k, x in enumerate(tests)
    )
    low, high = np.log(freedom.times)
    trials, count = [], 2 if n_pairs is None else n_pairs
    for *spread, tau in _GUESSES:
        rates = Rates(
            tuple(np.exp(low + (high - low) * np.linspace(spread[0], spread[1], count)).tolist()),
            tau if diffusion else None,
            None if half_gap is None else USUAL_RATE,
            (3e4 * freedom.temperature,) * (count + 2),
        )
        guess = Estimate(ocv, rates, np.zeros((count + 1, len(KNOTS) + 2)), half_gap, starts)
        trials.append(Search(tests, guess, freedom).run(_ROUGH, on_trial))
    estimate = min(trials, key=lambda trial: trial[1])[0]
    for stage in range(3):
        if sweeps:
            ocv, half_gap = from_sweeps(sweeps, estimate)
            estimate = dataclasses.replace(estimate, ocv=ocv, half_gap=half_gap)
        richer = (
            list(_with_another_pair(estimate, low, high)) if stage == 1 and n_pairs is None else []
        )
        trials = [Search(tests, each, freedom).run(_FINE, on_trial) for each in (estimate, *richer)]
        estimate = min(trials, key=lambda x: x[1] * _WORTH_A_PAIR ** len(x[0].resistances))[0]
    estimate = _in_order(_on_its_own_axis(estimate, tests, sweeps))
    freedom = dataclasses.replace(freedom, slow_capacity=estimate.starts[0].capacity)
    return Search(tests, estimate, freedom, corrects=False).run(0, on_trial)[0]


def _with_another_pair(estimate: Estimate, low: float, high: float) -> Iterator[Estimate]:
    """Add a pair of no resistance in each of the two widest gaps of the logarithm of time."""
    rates, ohms = estimate.rates, estimate.resistances
    edges = np.r_[low, np.sort(np.log(rates.pair_times)), high]
    for gap in np.argsort(np.diff(edges))[-2:]:
        times = (math.exp(edges[gap : gap + 2].mean()), *rates.pair_times)
        more = dataclasses.replace(
            rates, pair_times=times, energies=(rates.energies[0], *rates.energies)
        )
        yield dataclasses.replace(estimate, rates=more, resistances=np.insert(ohms, 1, 0.0, axis=0))


def _placed(test: Test, ocv: Curve, capacity: float) -> Start:
    """Find the first SoC with which one resistance best explains a test."""
    every = slice(None, None, len(test.voltage) // 2000 + 1)
    rows, volts = test.load.rows[every], test.voltage[every]
    fall, current = test.discharged[rows] / capacity, test.load.current[rows]
    socs = np.linspace(min(fall.max(), 1.0) - 0.02, 1 + fall.min(), 201)
    misses = pieces_of(ocv)((socs[:, None] - fall).clip(0, 1)) - volts
    misses -= np.outer(misses @ current / (current @ current + 1e-300), current)
    soc = float(socs[abs(misses).mean(axis=1).argmin()].clip(0, 1))
    return Start(capacity, soc, 1.0 if soc > 0.5 else -1.0)


def _on_its_own_axis(
    estimate: Estimate, tests: Sequence[Test], sweeps: Sequence[Sweep]
) -> Estimate:
    """Put SoC 0 and 1 where the OCV meets the slow tests' limits, or a little beyond."""
    curve, rate, half_gap = (
        pieces_of(estimate.ocv),
        estimate.rates.hysteresis_rate,
        estimate.half_gap,
    )
    pairs = zip(tests, estimate.starts, strict=True)
    reached = np.hstack(
        [x for test, start in pairs for x in test.motion(estimate.rates, start)[:2]]
    )
    low, high = reached.min(), reached.max()
    if sweeps:
        volts = np.concatenate([each.test.voltage for each in sweeps])
        soc = np.linspace(curve.x[1] - _FURTHEST, curve.x[-2] + _FURTHEST, 20_001)
        gaps = (0, 0) if half_gap is None else half_gap[[0, -1]]
        limits = (volts.min() + gaps[0], volts.max() - gaps[1])
        ends = soc[np.searchsorted(curve(soc), limits).clip(max=len(soc) - 1)]
        low, high = max(min(low, ends[0]), ends[0] - 0.005), min(max(high, ends[1]), soc[-1])
    width, inner = high - low, curve.x[(curve.x > low + 1e-4) & (curve.x < high - 1e-4)]
    points = np.r_[low, inner, high]
    ocv = from_table((points - low) / width, np.maximum.accumulate(curve(points).clip(0)))
    if half_gap is not None:
        soc = np.linspace(0, 1, 201)
        values = spline(KNOTS, half_gap)((low + width * soc).clip(0, 1))[:, 0]
        half_gap = least_above(spline(KNOTS)(soc), values, 0 * half_gap)
    return Estimate(
        ocv,
        dataclasses.replace(estimate.rates, hysteresis_rate=rate and rate * width),
        estimate.resistances,
        half_gap,
        tuple(Start(x.capacity * width, (x.soc - low) / width, x.state) for x in estimate.starts),
    )


def _in_order(estimate: Estimate) -> Estimate:
    """Put the quickest pair first. The resistances are solved for afterwards."""
    rates = estimate.rates
    order = np.argsort(rates.pair_times).tolist()
    energies = (rates.energies[0], *(rates.energies[k + 1] for k in order), rates.energies[-1])
    times = tuple(sorted(rates.pair_times))
    return dataclasses.replace(
        estimate, rates=dataclasses.replace(rates, pair_times=times, energies=energies)
    )
