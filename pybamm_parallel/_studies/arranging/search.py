"""Search the orders of the cells: all of them if they are few, and otherwise by annealing."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ..._description.checks import Array
from ..._description.packs.measures import section_numbers, sections, sections_are_in_series
from .goal import Goal
from .judges import Judge, Scores

# Over the search, each of these falls from the first value to the second, as shares of the aim:
# how near the worst cell another still counts, and how much worse an order may be and yet be taken.
_WIDTH, _HEAT = (0.03, 0.002), (2e-3, 1e-5)
# Rough runs misjudge the capacity by less than this share.
_MARGIN = 3e-5
_FINALISTS = 16


def exhaustive(judge: Judge, goal: Goal, advance: Callable[[int], object]) -> Array:
    """Try every order, and return the best."""
    everything, found = set(range(len(judge.pool))), []
    choices = itertools.permutations(range(len(judge.pool)), judge.n_places)
    while chunk := list(itertools.islice(choices, max(1, round(0.5 / judge.seconds)))):
        orders = np.array([[*each, *sorted(everything.difference(each))] for each in chunk]).T
        scores = judge(orders)
        values = goal.allowed_value(orders, scores)
        found.append((values.min(), orders[:, values.argmin()]))
        advance(len(chunk))
    return min(found, key=lambda each: each[0])[1][:, None]


class Annealing:
    """Each round tries many swaps, each on its own, and makes those that help.

    Groups in series carry one current, so swaps in different groups can be made together.
    """

    def __init__(self, judge: Judge, goal: Goal, random: np.random.Generator) -> None:
        self._judge, self._goal, self._random = judge, goal, random
        self._groups, n_spares = sections(judge.pack), len(judge.pool) - judge.n_places
        # Each spare is a group of its own.
        numbers = section_numbers(judge.pack) - 1
        self._group_of = np.r_[numbers, len(self._groups) + np.arange(n_spares)]
        self._are_separate = sections_are_in_series(judge.pack)
        self._records: list[tuple[float, Array]] = [(math.inf, np.arange(len(judge.pool)))]

    def run(self, starts: Array, trials: int, advance: Callable[[int], object]) -> Array:
        """Go on from the best of some orders. Return the best few that were met."""
        size = int(np.clip(trials // 300, 4, 96))
        order, scores = self._best_of(starts, _WIDTH[0])
        for done in range(0, trials, size):
            width, heat = (
                first * (last / first) ** (done / trials) for first, last in (_WIDTH, _HEAT)
            )
            urgency = self._goal.urgency(scores)
            moves = [self._propose(order, urgency, width) for _ in range(size)]
            tried = np.column_stack([_swapped(order, move) for move in moves])
            tried_scores = self._try(tried)
            costs = self._goal.smooth_cost(tried, tried_scores, width, _MARGIN)
            now = self._goal.smooth_cost(order[:, None], scores, width, _MARGIN)[0]
            gains = now - costs + heat * self._random.exponential(size=size) / len(self._groups)
            chosen = self._compatible([moves[k] for k in np.argsort(-gains) if gains[k] > 0])
            if len(chosen) == 1:
                best = int(gains.argmax())
                order, scores = tried[:, best], _case(tried_scores, best)
            elif chosen:
                counts = np.unique(np.geomspace(1, len(chosen), 4).round().astype(int))
                joint = [
                    _swapped(order, list(itertools.chain(*chosen[:count]))) for count in counts
                ]
                order, scores = self._best_of(np.column_stack(joint), width)
            advance(size)
        return np.column_stack([order for _, order in self._records[-_FINALISTS:]])

    def _try(self, orders: Array) -> Scores:
        """Run some orders, and keep a record of the best that is allowed."""
        scores, goal = self._judge(orders, rough=True), self._goal
        values = goal.allowed_value(orders, scores)
        if values.min() < self._records[-1][0]:
            self._records.append((values.min(), orders[:, values.argmin()].copy()))
        return scores

    def _best_of(self, orders: Array, width: float) -> tuple[Array, Scores]:
        scores = self._try(orders)
        best = int(self._goal.smooth_cost(orders, scores, width, _MARGIN).argmin())
        return orders[:, best], _case(scores, best)

    def _propose(self, order: Array, urgency: Array, width: float) -> list[tuple[int, int]]:
        """Choose one swap, or two that leave both groups' capacities much as they were."""
        random, sizes = self._random, self._judge.capacities[order]
        is_focused, is_inside, is_paired, is_alike = random.random(4) < (0.7, 0.25, 0.5, 0.5)
        noise = random.gumbel(size=len(urgency))
        first = int((urgency / (2 * width) * is_focused + noise).argmax())
        own = self._groups[self._group_of[first]]
        if random.random() < 0.5:  # The cause may be a neighbour.
            first = int(own[random.integers(len(own))])
        if is_inside and len(own) > 1:
            others = own[own != first]
            return [(first, int(others[random.integers(len(others))]))]
        others = random.integers(len(order) - 1, size=4 if is_alike else 1)
        others += others >= first
        second = int(others[abs(sizes[others] - sizes[first]).argmin()])
        group = self._group_of[second]
        if not is_paired or group >= len(self._groups) or group == self._group_of[first]:
            return [(first, second)]
        ours, theirs = own[own != first], self._groups[group][self._groups[group] != second]
        if not (len(ours) and len(theirs)):
            return [(first, second)]
        third = int(ours[random.integers(len(ours))])
        misses = abs(sizes[second] - sizes[first] + sizes[theirs] - sizes[third])
        return [(first, second), (third, int(theirs[misses.argmin()]))]

    def _compatible(self, moves: list[list[tuple[int, int]]]) -> list[list[tuple[int, int]]]:
        """Keep each move that shares no group with an earlier one."""
        kept, taken = [], set[int]()
        for move in moves if self._are_separate else moves[:1]:
            groups = set(self._group_of[np.ravel(move)].tolist())
            if taken.isdisjoint(groups):
                kept.append(move)
                taken |= groups
        return kept


def _swapped(order: Array, swaps: list[tuple[int, int]]) -> Array:
    order = order.copy()
    for first, second in swaps:
        order[first], order[second] = order[second], order[first]
    return order


def _case(scores: Scores, index: int) -> Scores:
    return Scores(*(each[..., index : index + 1] for each in scores))
