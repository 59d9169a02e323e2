"""Fit the dynamic tests, and keep a part of the cell only if data left out of the fit favour it."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import moves, weighing
from .descent import Descent, Priors, Solved
from .equilibrium import Sweep, from_sweeps
from .estimate import Estimate
from .logs import Test
from .slopes import Misses
from .trials import Bench
from .unknowns import (
    BY_SOC,
    CORRECTION,
    DIFFUSION,
    ENERGIES,
    HYSTERESIS,
    RATE,
    SERIES,
    TRANSFER,
    VOLTS,
    start_of,
)

# A part must lower the error on left-out data by this share.
_WORTH_A_PART = 0.007
# A curve that the user gave is corrected only to gain this much [V RMS].
_WORTH_A_CORRECTION = 1e-3
# The most iterations for a cell that is tried, and for the last one.
_ROUGH, _FINE = 12, 20
#: About how many iterations a fit takes.
ITERATIONS = 60
# A likelier series resistance may raise the fit's loss by this factor.
_FOR_THE_SERIES = 1.5
# A half gap below this [V] is no hysteresis.
_LEAST_GAP = 1.5e-3


class Wishes(NamedTuple):
    """What the user lets the fit try. None stands for "as the data favour"."""

    n_pairs: int | None
    diffusion: bool
    charge_transfer: bool
    hysteresis: bool | None


class Verdict(NamedTuple):
    """Whether a part is kept, and the RMS error on left-out data with it and without it."""

    is_kept: bool
    with_it: float
    without_it: float


class Fitted(NamedTuple):
    """An estimate, and how it does in the dynamic tests."""

    estimate: Estimate
    solved: Solved


class Selection:
    """Holds the best cell so far. The ``sweeps`` give the OCV anew as that cell gets better."""

    def __init__(
        self,
        bench: Bench,
        tests: Sequence[Test],
        sweeps: Sequence[Sweep],
        first: Estimate,
        on_iteration: Callable[[], Any],
    ) -> None:
        self._bench, self._unknowns = bench, bench.unknowns
        self._tests, self._sweeps, self._on_iteration = tests, sweeps, on_iteration
        self._priors = bench.unknowns.priors()
        for index in range(len(tests)):
            state = self._unknowns[start_of(index), "state"]
            self._priors.usual[state] = first.values[state]
        self.rows, self.verdicts = weighing.evenly(tests), dict[str, Verdict]()
        self.best = self._fitted(self._with_its_ocv(first), _ROUGH // 2)

    def run(self, wishes: Wishes, may_correct: bool) -> bool:
        """Question each part in turn. Return whether a pair that the user asked for is needless.

        The first estimate has every part but the correction, which ``may_correct`` offers it.
        """
        self._refit(_ROUGH)
        if self._has(HYSTERESIS) and not wishes.hysteresis and not self._has_a_clear_gap():
            self.best = self._fitted(self._without(HYSTERESIS), _ROUGH)
        if self._has(TRANSFER):
            self._place_the_charge_transfer()
        self._keep_the_series_resistance()
        if may_correct:
            self._offer(CORRECTION)
        self._refit(_FINE)
        # Pairs can stand for diffusion more easily than it can for them, so it is questioned last.
        for part in filter(self._has, (*[CORRECTION] * may_correct, ENERGIES, TRANSFER, BY_SOC)):
            self._question(part)
        has_a_needless_pair = self._question_the_pairs(may_go=wishes.n_pairs is None)
        if self._has(DIFFUSION) and not self._has(BY_SOC):
            self._question(DIFFUSION)
        if self._has(RATE) and not wishes.hysteresis:
            self._question(HYSTERESIS)
        self._refit(_FINE)
        return has_a_needless_pair

    def _has(self, part: str) -> bool:
        return part in self.best.estimate.parts

    def _refit(self, n_iterations: int) -> None:
        """Weigh the rows by the best cell's errors, draw the OCV anew, and fit again."""
        (estimate, solved), bench = self.best, self._bench
        self.rows = weighing.by_their_misses(self.rows, bench, self._tests, estimate, solved.misses)
        self.best = self._fitted(self._with_its_ocv(estimate), n_iterations)

    def _offer(self, part: str) -> None:
        richer = dataclasses.replace(self.best.estimate, parts=self.best.estimate.parts | {part})
        if self._judge(part, tried := self._tried(richer), self.best):
            self.best = tried

    def _question(self, part: str, may_go: bool = True) -> bool:
        """Fit the cell without a part. Return whether the data favour that part."""
        is_favoured = self._judge(part, self.best, tried := self._tried(self._without(part)))
        if may_go and not is_favoured:
            self.best = tried
        return is_favoured

    def _question_the_pairs(self, may_go: bool) -> bool:
        """Take pairs out until the data object. Return whether a needless one had to stay."""
        while pair := self._least_needed_pair():
            if not self._question(pair, may_go):
                if may_go:
                    continue
                return True
            if not may_go or not self._has(DIFFUSION) or self._has(BY_SOC):
                break
            slowest, moved = moves.diffusion_for_a_pair(self._unknowns, self.best.estimate)
            verdicts = dict(self.verdicts)
            if self._judge(slowest, self.best, tried := self._tried(moved)):
                self.verdicts = verdicts
                break
            self.best = tried
        return False

    def _judge(self, part: str, with_it: Fitted, without_it: Fitted) -> bool:
        misses = [each.solved.left_out for each in (with_it, without_it)]
        losses = [self.rows.losses(each)[self.rows.folds >= 0].sum() for each in misses]
        if part == HYSTERESIS:
            # The slow tests speak for it too, so only a clear loss counts against it.
            is_favoured = math.sqrt(losses[0] / losses[1]) < 1 + 3 * _WORTH_A_PART
        else:
            # Refits scatter a little, so what does not even help the fit itself is no gain.
            gain = self._loss(without_it) - self._loss(with_it)
            volts = _WORTH_A_CORRECTION if part == CORRECTION else weighing.LEAST_ERROR
            least = self.rows.losses(np.full(len(misses[0]), volts)).sum()
            is_favoured = gain > max(least, _WORTH_A_PART * self._loss(without_it))
            is_favoured &= math.sqrt(losses[0] / losses[1]) < 1 - _WORTH_A_PART
        self.verdicts[part] = Verdict(is_favoured, *map(self.rows.rms, misses))
        return is_favoured

    def _place_the_charge_transfer(self) -> None:
        """Find which RC pair the charge transfer best replaces, by the fit's own error."""
        moved = list(moves.other_places(self._unknowns, self.best.estimate))
        for estimate in moved:
            self.best = min(self.best, self._tried(estimate, _ROUGH // 2), key=self._loss)

    def _keep_the_series_resistance(self) -> None:
        """Undo what a logger's filter does to it, unless the data clearly object."""
        unknowns, low = self._unknowns, self._priors.low.copy()
        if moved := moves.with_more_in_series(unknowns, self.best.estimate):
            low[unknowns[SERIES, "level"]] = moved.values[unknowns[SERIES, "level"]]
            low[unknowns[SERIES, "shape"]] = -0.05
            priors = self._priors._replace(low=low)
            tried = self._fitted(moved, _ROUGH, priors=priors)
            if self._loss(tried) < _FOR_THE_SERIES * self._loss(self.best):
                self.best, self._priors = tried, priors

    def _has_a_clear_gap(self) -> bool:
        """Whether the slow tests lie further apart than their own currents explain."""
        half_gap = VOLTS * self._priors.usual[self._unknowns[HYSTERESIS, "shape"]]
        return bool(np.median(half_gap) > _LEAST_GAP)

    def _least_needed_pair(self) -> str | None:
        """Find the pair that the other parts could best make up for."""
        estimate, unknowns = self.best.estimate, self._unknowns
        free = unknowns.free(estimate.parts)
        misses, slopes = Misses(self._bench, self._tests, estimate).slopes(estimate.values, free)
        # This triangle has the lengths and angles of the weighted slopes, in far fewer rows.
        slopes = np.linalg.qr(slopes * np.sqrt(self.rows.weights(misses))[:, None]).R

        def need(pair: str) -> float:
            others = slopes[:, unknowns.free(estimate.parts - {pair})[free]]
            own = slopes[:, np.cumsum(free)[unknowns[pair, "level"]] - 1]
            return float(np.linalg.norm(own - others @ np.linalg.lstsq(others, own, 1e-6)[0]))

        return min(filter(self._has, unknowns.pairs), key=need, default=None)

    def _loss(self, fitted: Fitted) -> float:
        return float(self.rows.losses(fitted.solved.misses).sum())

    def _tried(self, estimate: Estimate, n_iterations: int = _ROUGH) -> Fitted:
        return self._fitted(estimate, n_iterations, self._loss(self.best))

    def _fitted(
        self,
        estimate: Estimate,
        n_iterations: int,
        rival: float = np.inf,
        priors: Priors | None = None,
    ) -> Fitted:
        weighing.make_exact_enough(self._bench, self._tests, estimate, self.rows)
        model = Misses(self._bench, self._tests, estimate)
        free = self._unknowns.free(estimate.parts)
        descent = Descent(model, self.rows, priors or self._priors, free)
        solved = descent.run(estimate.values, n_iterations, self._on_iteration, rival)
        return Fitted(dataclasses.replace(estimate, values=solved.values), solved)

    def _without(self, part: str) -> Estimate:
        poorer = moves.without(self._unknowns, self.best.estimate, part)
        return self._with_its_ocv(poorer) if part == HYSTERESIS else poorer

    def _with_its_ocv(self, estimate: Estimate) -> Estimate:
        if not self._sweeps:
            return estimate
        sweeps = self._sweeps[: 1 + (HYSTERESIS in estimate.parts)]
        (ocv, half_gap), values = from_sweeps(sweeps, self._bench, estimate), estimate.values.copy()
        if half_gap is not None:
            place = self._unknowns[HYSTERESIS, "shape"]
            values[place] = self._priors.usual[place] = half_gap / VOLTS
        return Estimate(values, estimate.parts, ocv)
