"""Fit the dynamic tests by variable projection.

SciPy searches the few values in ``Rates`` and ``Start``. For each trial of those, the resistances,
the hysteresis voltage and a correction to the OCV follow from bounded linear least squares.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import isotonic_regression, least_squares, nnls

from ..._description.checks import Array
from ..._description.curves.ocv import Curve, from_table, pieces_of
from .estimate import Estimate
from .responses import USUAL_RATE, Rates, Start, Test
from .splines import FINE_KNOTS, KNOTS, least_above, roughness, spline

# Weights on what the data hardly decide, against the RMS error [V] of the whole fit.
_SMOOTH_RESISTANCE, _SMOOTH_CORRECTION, _SMALL_CORRECTION, _KEEP_HALF_GAP = 0.04, 0.02, 0.03, 0.05
# A value one spread away from its prior costs as much as an error of this share of the RMS.
_PRIOR = 0.05
# Errors count as noise up to this share of their mean square, whatever the overpotential.
_FLOOR = 0.2
_HELD = 100.0
_STEP = 1e-6


class Unknown(NamedTuple):
    """One searched value, in units in which a step of one is large."""

    value: float
    low: float
    high: float
    prior: float
    spread: float = math.inf


@dataclass(frozen=True)
class Freedom:
    """What the search may move."""

    #: The shortest and the longest time [s] that the tests can show.
    times: tuple[float, float]
    temperature: bool
    #: Unless the current reverses, hysteresis cannot be told from an error in the OCV.
    hysteresis: bool
    #: Where the slow tests say the capacity [A.h] is. Without any, the first test fixes the axis.
    slow_capacity: float | None


class Search:
    """The residuals of some tests, around an estimate whose OCV and half gap are the priors."""

    def __init__(
        self, tests: Sequence[Test], around: Estimate, freedom: Freedom, corrects: bool = True
    ) -> None:
        self._tests, self._around, self._freedom = tests, around, freedom
        pairs = zip(tests, around.starts, strict=True)
        weights = np.concatenate([x.weights / _variances(around, x, start) for x, start in pairs])
        self._roots = np.sqrt(weights / weights.sum())
        self._measured = np.concatenate([test.voltage for test in tests])
        self._unknowns = np.array(self._list_unknowns())
        current = np.concatenate([test.load.current[test.load.rows] for test in tests])
        amps, size = float(np.linalg.norm(self._roots * current)), len(KNOTS) + 2
        floor = 1e-4 * np.ptp(self._measured) / abs(current).max()
        # For each block of linear unknowns: its penalty's rows, their target, and its floor.
        smooth = _SMOOTH_RESISTANCE * amps * roughness(KNOTS)
        blocks = [(smooth, np.zeros(size), floor)] * len(around.resistances)
        if around.half_gap is not None:
            keep = _KEEP_HALF_GAP if freedom.hysteresis else _HELD
            blocks.append(
                (keep * np.vstack([np.eye(size), roughness(KNOTS)]), around.half_gap, 0.0)
            )
        if corrects:
            small = _SMALL_CORRECTION if freedom.slow_capacity else 1e-3
            rows = np.vstack(
                [_SMOOTH_CORRECTION * roughness(FINE_KNOTS), small * np.eye(len(FINE_KNOTS) + 2)]
            )
            blocks.append((rows, np.zeros(rows.shape[1]), -np.inf))
        self._corrects, self._penalty = corrects, block_diag(*(block[0] for block in blocks))
        self._penalty_target = self._penalty @ np.concatenate([block[1] for block in blocks])
        self._floors = np.concatenate([np.full(len(block[1]), block[2]) for block in blocks])
        self._last: tuple[bytes, Array, Array, Array] | None = None

    def run(self, n_trials: int, on_trial: Callable[[], Any]) -> tuple[Estimate, float]:
        """Return the best estimate, with its OCV corrected, and what it costs [V]."""
        x, low, high, prior, spread = self._unknowns.T
        x = x.clip(low + 1e-9, high - 1e-9)
        if n_trials:
            weights = _PRIOR * np.linalg.norm(self._solved(x)[2]) / spread

            def residuals(x: Array) -> Array:
                on_trial()
                return np.r_[self._solved(x)[2], weights * (x - prior)]

            def jacobian(x: Array) -> Array:
                return np.vstack([self._jacobian(x), np.diag(weights)])

            options = {"ftol": 3e-4, "gtol": None, "max_nfev": n_trials}
            x = least_squares(residuals, x, jacobian, (low, high), **options).x
        _, linear, misses = self._solved(x)
        estimate, correction = self._estimate(x, linear)
        if self._corrects:
            estimate = dataclasses.replace(estimate, ocv=_corrected(estimate.ocv, correction))
        return estimate, float(np.linalg.norm(misses))

    def _list_unknowns(self) -> list[Unknown]:
        rates, freedom = self._around.rates, self._freedom
        shortest, longest = np.log(freedom.times)
        found = [Unknown(math.log(time), shortest, longest, 0.0) for time in rates.pair_times]
        if rates.diffusion_time:
            found.append(Unknown(math.log(rates.diffusion_time), 0.0, math.log(1e5), 0.0))
        if rates.hysteresis_rate is not None:
            found.append(
                Unknown(
                    math.log(rates.hysteresis_rate),
                    0.0,
                    7.0,
                    math.log(USUAL_RATE),
                    1.0 if freedom.hysteresis else 1e-3,
                )
            )
        if freedom.temperature:
            found += [Unknown(energy / 1e5, 1e-4, 1.5, 0.3, 0.5) for energy in rates.energies]
        usual = freedom.slow_capacity or self._around.starts[0].capacity
        for number, start in enumerate(self._around.starts):
            size, room = (
                10 * math.log(start.capacity),
                4.0 if number or freedom.slow_capacity else 1e-4,
            )
            middle = 10 * math.log(usual)
            found.append(Unknown(size, middle - room, middle + room, middle, 0.3))
            room = 3.0 if room > 1 else room
            found.append(
                Unknown(
                    10 * start.soc,
                    max(10 * start.soc - room, -0.5),
                    min(10 * start.soc + room, 10.5),
                    0.0,
                )
            )
            if rates.hysteresis_rate is not None:
                found.append(Unknown(start.state, -1.0, 1.0, 1.0 if start.soc > 0.5 else -1.0, 1.0))
        return found

    def _unpacked(self, x: Array) -> tuple[Rates, tuple[Start, ...]]:
        values, old = iter(x.tolist()), self._around.rates
        rates = Rates(
            tuple(math.exp(next(values)) for _ in old.pair_times),
            old.diffusion_time and math.exp(next(values)),
            old.hysteresis_rate and math.exp(next(values)),
            tuple(1e5 * next(values) if self._freedom.temperature else 0.0 for _ in old.energies),
        )
        return rates, tuple(
            Start(
                math.exp(next(values) / 10),
                next(values) / 10,
                next(values) if old.hysteresis_rate else 0.0,
            )
            for _ in self._tests
        )

    def _estimate(self, x: Array, linear: Array) -> tuple[Estimate, Array]:
        rates, starts = self._unpacked(x)
        resistances, rest = np.split(linear, [self._around.resistances.size])
        half_gap, correction = np.split(
            rest, [0 if self._around.half_gap is None else len(KNOTS) + 2]
        )
        shaped = resistances.reshape(self._around.resistances.shape)
        return Estimate(
            self._around.ocv, rates, shaped, half_gap if len(half_gap) else None, starts
        ), correction

    def _columns(self, test: Test, rates: Rates, start: Start, splines: Sequence[Any]) -> Array:
        """Return the OCV at each row, and beside it what each spline's columns add to that."""
        motion, count = test.motion(rates, start), len(self._around.resistances)
        columns = [pieces_of(self._around.ocv)(motion.surface)[:, None]]
        columns += [-drop for drop in test.drops(rates, motion.soc, splines[:count])]
        if self._around.half_gap is not None:
            columns.append(splines[count](motion.soc.clip(0, 1)) * motion.state[:, None])
        if self._corrects:
            columns.append(splines[-1](motion.surface.clip(0, 1)))
        return np.hstack(columns)[test.load.rows]

    def _splines(self, linear: Array | None = None) -> list[Any]:
        knots = [KNOTS] * (len(self._around.resistances) + (self._around.half_gap is not None))
        knots += [FINE_KNOTS] * self._corrects
        if linear is None:
            return [spline(each) for each in knots]
        return list(map(spline, knots, np.split(linear, np.cumsum([len(x) + 2 for x in knots]))))

    def _solved(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the linear problem's matrix, its solution and its residuals."""
        if self._last is None or self._last[0] != x.tobytes():
            (rates, starts), bases = self._unpacked(x), self._splines()
            pairs = zip(self._tests, starts, strict=True)
            columns = np.vstack([self._columns(test, rates, start, bases) for test, start in pairs])
            matrix = np.vstack([columns[:, 1:] * self._roots[:, None], self._penalty])
            target = np.r_[(self._measured - columns[:, 0]) * self._roots, self._penalty_target]
            linear = least_above(matrix, target, self._floors)
            self._last = (x.tobytes(), matrix, linear, matrix @ linear - target)
        return self._last[1:]

    def _jacobian(self, x: Array) -> Array:
        """Differences at fixed linear unknowns, less what those could make up for."""
        matrix, linear, _ = self._solved(x)
        splines = self._splines(linear)

        @cache
        def voltage(number: int, rates: Rates, start: Start) -> Array:
            return self._columns(self._tests[number], rates, start, splines).sum(axis=1)

        def voltages(at: Array) -> Array:
            rates, starts = self._unpacked(at)
            return np.concatenate([voltage(k, rates, start) for k, start in enumerate(starts)])

        slopes = np.zeros((len(matrix), len(x)))
        for column, step in enumerate(_STEP * np.eye(len(x))):
            slopes[: len(self._roots), column] = (
                (voltages(x + step) - voltages(x)) * self._roots / _STEP
            )
        free = matrix[:, linear > self._floors * (1 + 1e-9)]
        return slopes - free @ np.linalg.lstsq(free.T @ free, free.T @ slopes, rcond=1e-14)[0]


def _variances(estimate: Estimate, test: Test, start: Start) -> Array | float:
    """Model an estimate's squared errors as a floor, and a part that grows with the overpotential.

    A circuit is least true of a cold cell under a strong pulse. Such rows then weigh less, and do
    not spoil the fit of the others.
    """
    if not estimate.resistances.any():
        return 1.0
    squares = (estimate.voltage(test, start) - test.voltage) ** 2
    drops = estimate.overpotential(test, test.motion(estimate.rates, start))
    terms, root = np.column_stack([np.ones(len(drops)), drops**2]), np.sqrt(test.weights)
    floor, growth = nnls(terms * root[:, None], squares * root)[0]
    return max(floor, _FLOOR * np.average(squares, weights=test.weights), 1e-10) + growth * drops**2


def _corrected(ocv: Curve, correction: Array) -> Curve:
    """Add a spline to a table, and level any fall that this makes."""
    soc = np.unique(np.r_[pieces_of(ocv).x[1:-1], np.linspace(0, 1, 51)].round(5))
    volts = pieces_of(ocv)(soc) + spline(FINE_KNOTS, correction)(soc.clip(0, 1))[:, 0]
    return from_table(soc, isotonic_regression(volts, weights=np.gradient(soc)).x)
