"""Robust least squares with priors, and its error on data left out.

The kernel runs many trials side by side for the price of one. So each of Levenberg and Marquardt's
iterations tries several dampings at once, and all the folds are refitted at once. SciPy's solvers
try one point at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from ..._description.checks import Array
from .logs import FOLDS

# Beyond so many standard deviations, a miss counts by its size and not by its square.
_OUTLYING = 10
_DAMPINGS = 4.0 ** np.arange(-3, 4)
_FIRST_DAMPING, _LEAST_DAMPING = 3e-3, 5e-4
# A second step from the same slopes is damped this many times more.
_RETURN = 10.0
# The dampings that each step of a refit tries. They are the same for every cell, to be fair.
_REFITS = ((1e-4, 1e-2), (1e-4, 1e-2), (1e-3, 1e-1))
# No step moves a value further than this.
_FURTHEST = 1.5
# The descent ends when an iteration gains less than this share of the cost.
_SETTLED = 2e-3
# It may yet gain this many times what its last iteration did.
_HOPE = 6

Mask = NDArray[np.bool_]


class Model(Protocol):
    """Gives the model less the measurement at every row."""

    def misses(self, trials: Array) -> Array:
        """Return a row for each row of values; infinite if the solver fails."""

    def slopes(self, values: Array, free: Mask) -> tuple[Array, Array]:
        """Return the misses, and a column of their derivatives for each free value."""


class Priors(NamedTuple):
    """Bounds, and rows such that each of ``rows @ (values - usual)`` is about one."""

    low: Array
    high: Array
    usual: Array
    rows: Array


@dataclass(frozen=True)
class Rows:
    """Each row's share of the weight, its standard deviation and its fold."""

    shares: Array
    deviations: Array
    folds: NDArray[np.intp]
    #: How many independent readings they amount to, which sets the weight of the priors.
    n_readings: float = 1000.0

    def losses(self, misses: Array) -> Array:
        squares = (misses / (_OUTLYING * self.deviations)) ** 2
        return 2 * _OUTLYING**2 * self.shares * (np.sqrt(1 + squares) - 1)

    def rms(self, misses: Array) -> float:
        """Average over the rows that are left out in some fold."""
        return float(np.sqrt(np.average(misses**2, weights=self.shares * (self.folds >= 0))))

    def weights(self, misses: Array) -> Array:
        """The weights of the squares that have the same slope as ``losses``."""
        return self.shares / self.deviations / np.hypot(self.deviations, misses / _OUTLYING)


class Solved:
    """Values and their misses."""

    def __init__(self, values: Array, misses: Array, refit: Callable[[], Array]) -> None:
        self.values, self.misses, self._refit = values, misses, refit

    @cached_property
    def left_out(self) -> Array:
        """Each row's miss by a fit without its fold."""
        return self._refit()


class Descent:
    """Moves the values that are ``free``."""

    def __init__(self, model: Model, rows: Rows, priors: Priors, free: Mask) -> None:
        self._model, self._rows, self._priors, self._free = model, rows, priors, free
        own = priors.rows[priors.rows[:, free].any(axis=1)]
        self._penalty = own.T @ own / rows.n_readings

    def run(
        self,
        values: Array,
        n_iterations: int,
        on_iteration: Callable[[], Any],
        rival: float = np.inf,
    ) -> Solved:
        """Descend from some values.

        It gives up once it plainly cannot come near the loss of a ``rival``.
        """
        damping, values = _FIRST_DAMPING, values.clip(self._priors.low, self._priors.high)
        is_hopeless = False
        for iteration in range(n_iterations):
            misses, slopes = self._model.slopes(values, self._free)
            step = self._stepper(misses, slopes, True)
            dampings = damping * _DAMPINGS
            trials = np.array([values, *(step(values, misses, each) for each in dampings)])
            found = self._model.misses(trials)
            if self._costs(trials, found, True).argmin() > 2:
                # The bold steps have left a curved valley. One more step brings each back into it.
                back = zip(trials[1:], found[1:], _RETURN * dampings, strict=True)
                more = np.array([values, *(step(*each) for each in back)])
                trials, found = (
                    np.vstack([trials, more[1:]]),
                    np.vstack([found, self._model.misses(more)[1:]]),
                )
            costs = self._costs(trials, found, True)
            best = int(costs.argmin())
            on_iteration()
            if not best:
                if (damping := damping * _DAMPINGS[-1] ** 2) > 1e3:
                    break
                continue
            values, misses, gain = trials[best], found[best], costs[0] - costs[best]
            damping = max(dampings[(best - 1) % len(dampings)], _LEAST_DAMPING)
            is_hopeless = (
                iteration > 0 and self._rows.losses(misses).sum() - _HOPE * gain > 1.05 * rival
            )
            if is_hopeless or gain < _SETTLED * costs[0]:
                break
        return Solved(
            values,
            misses,
            partial(self._left_out, values, misses, slopes, 1 if is_hopeless else None),
        )

    def _left_out(self, values: Array, misses: Array, slopes: Array, n_steps: int | None) -> Array:
        """Take a few steps toward the best values without each fold, on the slopes of the whole."""
        kept = np.array([self._rows.folds != fold for fold in range(FOLDS)])
        own_values, own_misses = np.tile(values, (FOLDS, 1)), np.tile(misses, (FOLDS, 1))
        steps = [self._stepper(misses, slopes, rows) for rows in kept]
        for dampings in _REFITS[:n_steps]:
            folds = zip(steps, own_values, own_misses, strict=True)
            trials = np.array([step(x, own, each) for step, x, own in folds for each in dampings])
            found = self._model.misses(trials)
            for fold, rows in enumerate(kept):
                pair = slice(2 * fold, 2 * fold + 2)
                tried = np.vstack([own_values[fold], trials[pair]])
                theirs = np.vstack([own_misses[fold], found[pair]])
                best = self._costs(tried, theirs, rows).argmin()
                own_values[fold], own_misses[fold] = tried[best], theirs[best]
        return np.where(kept.all(axis=0), misses, (own_misses * ~kept).sum(axis=0))

    def _costs(self, trials: Array, misses: Array, counted: Mask | bool) -> Array:
        away = trials - self._priors.usual
        losses = self._rows.losses(misses).sum(axis=1, where=counted)
        return np.nan_to_num(losses, nan=np.inf) + ((away @ self._penalty) * away).sum(axis=1)

    def _stepper(
        self, around: Array, slopes: Array, counted: Mask | bool
    ) -> Callable[[Array, Array, float], Array]:
        """Make the function that takes a step from some values, their misses and a damping.

        It keeps the curvature that belongs to the misses ``around``.
        """
        free, priors = np.flatnonzero(self._free), self._priors
        roots = np.sqrt(self._rows.weights(around) * counted)[:, None] * slopes
        curvature = roots.T @ roots + self._penalty[np.ix_(free, free)]

        def stepped(values: Array, misses: Array, damping: float) -> Array:
            if not np.isfinite(misses).all():
                return values
            gradient = (self._rows.weights(misses) * counted * misses) @ slopes
            gradient += (self._penalty @ (values - priors.usual))[free]
            factor = cholesky(curvature + damping * np.eye(len(free)))
            low, high = ((x - values)[free].clip(-_FURTHEST, _FURTHEST) for x in priors[:2])
            step = cho_solve((factor, False), -gradient)
            if ((step < low) | (step > high)).any():
                target = solve_triangular(factor, -gradient, trans="T")
                step = lsq_linear(factor, target, (low, high), "bvls", max_iter=20).x
            moved = values.copy()
            moved[free] += step
            return moved.clip(priors.low, priors.high)

        return stepped
