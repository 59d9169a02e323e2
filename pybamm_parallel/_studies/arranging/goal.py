"""What makes one order of the cells better than another."""

import numpy as np
from scipy.special import logsumexp

from ..._description.checks import Array
from ..._description.packs.measures import by_section, pack_capacity
from .judges import Judge, Scores, in_place

AIMS = ("c-rate", "capacity", "temperature")
# A shortfall of 1% in capacity costs this many times 1% of the aim.
_PENALTY = 10.0
# The weight of even groups beside the usable capacity, which only the smallest group moves.
_EVENNESS = 0.3


class Goal:
    """Costs are relative to the ``usual`` scores, those of dealing by capacity.

    With ``is_timed`` no limit ends the experiment, so that it draws the same charge from any
    order. The capacity that counts is then that of the smallest group, and an order that a limit
    does stop is ruled out: it may only have missed the peak.
    """

    def __init__(
        self, judge: Judge, aim: str, keep: float, by_capacity: Array, usual: Scores, is_timed: bool
    ) -> None:
        self._judge, self.aim, self.is_timed = judge, aim, is_timed
        self._must_complete = usual.endings[0].completed
        self._must_last = (1 - 1e-9) * usual.seconds[0] * is_timed
        self._capacity = float(self.capacity(by_capacity[:, None], usual)[0])
        self.keep = 0.0 if aim == "capacity" else keep
        # Temperatures count from 10 K below the coolest cell's peak, so that 1% of one is small.
        self._zero = usual.temperatures.min() - 10 if aim == "temperature" else 0.0
        self._peak = self._by_cell(usual).max() - self._zero

    def capacity(self, orders: Array, scores: Scores, factors: Array | None = None) -> Array:
        """Return the capacity [A.h] that is to be kept, given any factors on the cells' own."""
        if not self.is_timed:
            return scores.usable
        placed = orders[: self._judge.n_places]
        sizes = self._sizes(orders) * (1 if factors is None else in_place(factors, placed))
        return pack_capacity(self._judge.pack, sizes)

    def keep_no_more_than(self, order: Array, scores: Scores) -> None:
        """Lower the capacity that is to be kept, so that it allows one order."""
        self.keep -= max(float(self._shortfall(order, scores)[0]), 0.0)

    def value(self, orders: Array, scores: Scores, factors: Array | None = None) -> Array:
        """Return what is aimed at, with the sign that makes lower better."""
        if self.aim == "capacity":
            return -self.capacity(orders, scores, factors)
        return self._by_cell(scores).max(axis=0)

    def allowed_value(self, orders: Array, scores: Scores) -> Array:
        """Return ``value``, or infinity where an order fails or keeps too little capacity."""
        is_allowed = self.ran(scores) & (self._shortfall(orders, scores) <= 1e-12)
        return np.where(is_allowed, self.value(orders, scores), np.inf)

    def smooth_cost(self, orders: Array, scores: Scores, width: float, margin: float) -> Array:
        """Count also the cells within ``width`` of the worst, so that a search sees progress."""
        if self.aim == "capacity":
            groups = by_section(self._judge.pack, self._sizes(orders), np.min)
            unevenness = _soft_maximum(-groups / groups.mean(axis=0), width / 5)
            cost = _EVENNESS * unevenness - self.capacity(orders, scores) / self._capacity
        else:
            cost = _soft_maximum((self._by_cell(scores) - self._zero) / self._peak, width)
        cost += _PENALTY * (self._shortfall(orders, scores) + margin).clip(0)
        return np.where(self.ran(scores), cost, np.inf)

    def urgency(self, scores: Scores) -> Array:
        """Rate the places of one order: the higher, the more a change there may help."""
        if self.aim == "capacity":
            return -scores.lowest_socs[:, 0]
        return (self._by_cell(scores)[:, 0] - self._zero) / self._peak

    def _by_cell(self, scores: Scores) -> Array:
        return scores.temperatures if self.aim == "temperature" else scores.c_rates

    def _sizes(self, orders: Array) -> Array:
        return self._judge.capacities[orders[: self._judge.n_places]]

    def _shortfall(self, orders: Array, scores: Scores) -> Array:
        return self.keep - self.capacity(orders, scores) / self._capacity

    def ran(self, scores: Scores) -> Array:
        """Whether each order got through the experiment as dealing by capacity does."""
        completed = np.array([each.completed for each in scores.endings])
        lasted = scores.seconds >= self._must_last
        return scores.solved & lasted & (completed | (not self._must_complete))


def _soft_maximum(values: Array, width: float) -> Array:
    return width * logsumexp(np.nan_to_num(values) / width, axis=0)
