"""The OCV and the hysteresis voltage, from slow tests or from a pulse test's rests."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression

from ..._description.checks import Array
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.curves.ocv import Curve, from_table, pieces_of
from ..._description.curves.smoothing import smoothed_curve
from ..._description.remedies import setting
from ..._description.runs.load import Load
from .estimate import Estimate
from .logs import Test
from .splines import KNOTS, least_positive, roughness, spline
from .trials import Bench, Motion
from .unknowns import CAPACITY, CORRECTION, HYSTERESIS, SIZE, SOC, start_of

# A sweep is slow if it lasts this long [h]. One of less than the second is no use at all.
_SLOW_HOURS, _FAST_HOURS = 5.0, 1.5
# A charge and a discharge over the same voltages pass the same charge, to within this share.
_SAME_CHARGE = 0.06
# The kernel follows a sweep this closely [V].
_EXACT = 3e-5
# After a rest this long [s], the voltage is a first guess at the OCV.
_LONG_REST = 120.0
# With no slow test, the rests span this share of the axis of SoC during the fit.
_RESTS_SHARE = 0.85


class Start(NamedTuple):
    """The capacity [A.h] that puts a test on the axis of SoC, and its first SoC and branch."""

    capacity: float
    soc: float
    state: float


class Sweep(NamedTuple):
    """A stretch of a slow test in one direction."""

    test: Test
    start: Start

    @property
    def charge(self) -> float:
        """[A.h], positive for a discharge."""
        return float(self.test.discharged[-1])

    @property
    def moving(self) -> Array:
        """Marks the rows that are under load."""
        current = self.test.current * np.sign(self.charge)
        return current > 0.2 * np.average(current, weights=abs(current))

    @property
    def hours(self) -> float:
        current = abs(self.test.current[self.moving])
        return abs(self.charge) / float(np.median(current))


def choose_sweeps(
    tests: Sequence[Test], hysteresis: bool | None, doubts: list[str], notes: list[str]
) -> list[Sweep]:
    """Take the sweep that gives the OCV, and after it any that gives the other branch."""
    found = [
        Sweep(part, Start(1, 0, 0))
        for test in tests
        for part in _one_way(test)
        if part.discharged[-1]
    ]
    if not found:
        raise ValueError(
            f"No charge passes in the slow test; give a slow discharge, or {setting('slow', None)}."
        )
    largest = max(abs(each.charge) for each in found)
    whole = [each for each in found if abs(each.charge) > 0.8 * largest]
    # A file often holds an ordinary charge or a check of the capacity before the slow test.
    whole = [each for each in whole if each.hours >= _SLOW_HOURS] or whole
    whole.sort(key=lambda each: -each.hours)
    whole.sort(key=lambda each: round(abs(each.test.temperature.mean() - ROOM_TEMPERATURE) / 5))
    chosen = [x for sign in (1, -1) for x in [each for each in whole if each.charge * sign > 0][:1]]
    if unused := len(found) - len(chosen):
        notes.append(
            f"{unused} sweep(s) of the slow tests were not used, since the OCV needs only one "
            "whole slow discharge and one whole slow charge, those nearest to 298 K."
        )
    chosen = chosen[: 1 if hysteresis is False else 2]
    for each in chosen:
        what = f"the slow {'discharge' if each.charge > 0 else 'charge'} runs at C/{each.hours:.2g}"
        if each.hours < _FAST_HOURS:
            raise ValueError(
                f"The test given as slow is not: {what}. Give one at C/10 or slower, or give "
                f"{setting('slow', None)} to take the OCV from the rests of the dynamic tests."
            )
        if each.hours < _SLOW_HOURS:
            doubts.append(f"{what}, which is not slow, so the OCV's features are blurred")
    return _placed(chosen, doubts if hysteresis else None, notes)


def _one_way(test: Test) -> Iterator[Test]:
    """Cut a test where its charge turns back by more than a fifth of its range."""
    rows, charge = test.load.rows, test.discharged
    reach, first = 0.2 * np.ptp(charge), 0
    while reach and np.ptp(rest := charge[first:] - charge[first]) > reach:
        rest = rest * np.sign(rest[np.argmax(abs(rest) > reach / 2)])
        turned = np.flatnonzero(np.maximum.accumulate(rest) - rest > reach)
        last = first + int(np.argmax(rest[: turned[0] if len(turned) else None]))
        times = slice(rows[first], rows[last] + 1)
        own_rows = rows[first : last + 1] - rows[first]
        load = Load(test.load.time[times] - test.time[first], test.load.current[times], own_rows)
        own = slice(first, last + 1)
        yield Test(
            load, test.voltage[own], test.temperature[own], test.weights[own], test.counts[own]
        )
        first = last


def _placed(sweeps: list[Sweep], doubts: list[str] | None, notes: list[str]) -> list[Sweep]:
    """Put the sweeps on one axis of SoC. They meet at the empty end, where the curve is steep.

    A charge that disagrees with the discharge is used only if there is a place for ``doubts``.
    """
    main, capacity = sweeps[0], abs(sweeps[0].charge)
    placed = [main._replace(start=Start(capacity, float(main.charge > 0), np.sign(main.charge)))]
    for other in sweeps[1:]:
        tops = [each.test.voltage.max() for each in sweeps]
        reaches_the_top = tops[1] > tops[0] - 0.03 * np.ptp(main.test.voltage)
        if abs(abs(other.charge) / capacity - 1) > _SAME_CHARGE and reaches_the_top:
            disagree = (
                f"slow discharge passes {capacity:.4g} A.h and the slow charge "
                f"{-other.charge:.4g} A.h between the same voltages"
            )
            if doubts is None:
                notes.append(
                    f"The {disagree}, so the gap between them is not taken for hysteresis."
                )
                break
            doubts.append(
                f"the {disagree}, so the charge was stretched to match and the hysteresis voltage "
                "is uncertain"
            )
            capacity = -other.charge
        placed.append(other._replace(start=Start(capacity, 0.0, -1.0)))
    return placed


def as_measured(sweep: Sweep) -> Curve:
    """Draw a first OCV through a sweep, with the drop that its current causes left in."""
    soc = sweep.start.soc - sweep.test.discharged / sweep.start.capacity
    return _through(soc[sweep.moving], sweep.test.voltage[sweep.moving])


def from_sweeps(
    sweeps: Sequence[Sweep], bench: Bench, estimate: Estimate
) -> tuple[Curve, Array | None]:
    """Take out what the estimate says the sweeps' own current does. Return the OCV and half gap."""
    found, unknowns = [], bench.unknowns
    for sweep in sweeps:
        values = estimate.values.copy()
        values[unknowns[CAPACITY, "level"]] = np.log(sweep.start.capacity) / SIZE
        values[unknowns[start_of(0), "soc"]] = sweep.start.soc / SOC
        values[unknowns[start_of(0), "state"]] = sweep.start.state
        values[unknowns[HYSTERESIS, "shape"]] = 0.0
        own = Estimate(values, estimate.parts - {CORRECTION}, estimate.ocv)
        bench.tighten(sweep.test, 0, own, np.array(_EXACT))
        motion = bench.motion(sweep.test, 0, own)
        volts = sweep.test.voltage - motion.voltage + pieces_of(estimate.ocv)(motion.surface)
        found.append((Motion(*(each[sweep.moving] for each in motion)), volts[sweep.moving]))
    motion, volts = found[0]
    if len(found) == 1:
        return _through(motion.surface, volts), None
    half_gap = _half_gap(found)
    shift = spline(KNOTS, half_gap)(motion.soc.clip(0, 1)) * motion.state
    return _through(motion.surface, volts - shift), half_gap


def _through(soc: Array, volts: Array) -> Curve:
    return smoothed_curve(soc.clip(-0.2, 1.2), volts)


def _half_gap(branches: Sequence[tuple[Motion, Array]]) -> Array:
    low, high = max(m.surface.min() for m, _ in branches), min(m.surface.max() for m, _ in branches)
    soc, sampled = np.linspace(low, high, 400), []
    for motion, volts in branches:
        order = np.argsort(motion.surface)
        sampled.append(
            [np.interp(soc, motion.surface[order], x[order]) for x in (volts, motion.state)]
        )
    (lower, first), (upper, second) = sampled
    # On a knee the gap shows how the sweeps were aligned, more than it shows hysteresis.
    slope = abs(np.gradient(gaussian_filter1d(lower + upper, 3), soc)) / 2
    trust = 1 / (1 + (slope / (3 * np.median(slope) + 0.1)) ** 2)
    basis = spline(KNOTS)(soc.clip(0, 1)) * (trust * (second - first))[:, None]
    smooth = 2 * roughness(KNOTS)
    target = np.r_[trust * (upper - lower), np.zeros(len(smooth))]
    return least_positive(np.vstack([basis, smooth]), target)


def from_rests(test: Test) -> tuple[Curve, Start]:
    """Draw a first OCV through the ends of a test's rests, over the charge that the test spans."""
    # Under load the surface runs ahead of the last rest, and the correction must reach that far.
    rows, span = test.load.rows, float(np.ptp(test.discharged))
    capacity = span / _RESTS_SHARE
    resting = abs(test.load.current) < 0.01 * abs(test.load.current).max()
    last_load = np.maximum.accumulate(np.where(resting, -np.inf, test.load.time))
    settled = (resting & (test.load.time - last_load > _LONG_REST))[rows]
    ends = settled & ~np.r_[settled[1:] & (np.diff(rows) == 1), False]
    start = Start(capacity, 1 + float(test.discharged.min()) / (capacity or 1.0), 0.0)
    soc = (start.soc - test.discharged[ends] / (capacity or 1.0)).round(3)
    if (count := len(np.unique(soc))) < 4:
        raise ValueError(
            f"With no slow test the OCV comes from rests of {_LONG_REST:g} s or more, but there "
            f"are such rests at only {count} SoC(s); give a slow discharge, an OCV curve, or a "
            "pulse test with rests at four SoCs or more."
        )
    points, which = np.unique(soc, return_inverse=True)
    volts = np.bincount(which, test.voltage[ends]) / np.bincount(which)
    return from_table(points, isotonic_regression(volts).x), start
