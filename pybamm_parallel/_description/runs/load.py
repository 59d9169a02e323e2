"""The current of a measured run between its rows, with what the log left out put back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..constants import HOUR
from .measurement import Measurement, between_rows

# An interval this many times as long as its neighbour was not sampled for the jump that it holds.
_SPARSE = 5.0
# The counter overrules a straight line that misses by more than this share of the run's charge.
_MISS = 3e-4
# It also places a jump of this share of the current's range, if that is this far off the middle.
_JUMP, _OFF_CENTRE = 0.03, 0.1


class Load(NamedTuple):
    """A current [A] that is straight between rising times [s]. ``rows`` are the measured ones."""

    time: Array
    current: Array
    rows: Array

    @property
    def discharged(self) -> Array:
        """The net discharge [A.h] since the start."""
        return np.r_[0.0, np.cumsum(between_rows(self.time, self.current))]

    def across(self, measured: Array) -> Array:
        """Spread something that has a value for each measured row over all the times."""
        return np.interp(self.time, self.time[self.rows], measured)


def load_of(measurement: Measurement, current: Array, sharp: bool = False) -> Load:
    """Follow a measurement's terminal current [A], from time zero.

    Where the counter shows that a straight line is wrong, the interval gets a jump or a pulse that
    passes the counter's charge. With ``sharp``, and no counter, a jump beside closely spaced rows
    is taken to be as quick as they are, since a cycler logs faster from the start of a step.
    """
    time = distinct_times(measurement.time - measurement.time[0])
    if measurement.charge is not None:
        added = list(_by_the_counter(time, current, measurement.charge))
    else:
        added = list(_by_the_sampling(time, current)) if sharp else []
    times, currents = np.hstack([[time, current], np.reshape(added, (-1, 2)).T])
    order = np.argsort(times, kind="stable")
    return Load(times[order], currents[order], np.flatnonzero(order < len(time)))


def distinct_times(time: Array) -> Array:
    """Move each repeat of a time on by a sliver, so that a jump in current is kept."""
    steps = np.diff(time)
    # Times that only rounding sets apart count as one.
    is_new = steps > 1e-12 * abs(time).max()
    run_start = np.maximum.accumulate(np.where(np.r_[True, is_new], np.arange(len(time)), 0))
    repeat = np.arange(len(time)) - run_start
    sliver = min(1e-3 * steps[is_new].min(), np.inf if (steps[~is_new] == 0).all() else 1e-7)
    return time[run_start] + repeat * sliver / max(repeat.max(), 1)


def _by_the_counter(time: Array, current: Array, counter: Array) -> Iterator[tuple[float, float]]:
    counted, steps = np.diff(counter), np.diff(time)
    moves = abs(counted[counted != 0])
    # A counter that was rounded to a few digits moves in stairs.
    stair = moves.min() if len(moves) and np.mean(counted[current[1:] != 0] == 0) > 0.2 else 0.0
    missed = counted - between_rows(time, current)
    one_c, peak = np.ptp(counter), abs(current).max()
    is_wrong = abs(missed) > max(_MISS * one_c, 2 * stair)
    is_placed = _are_placed_jumps(current, steps, missed)
    for k in np.flatnonzero(is_wrong | is_placed):
        before, after, span, mean = (
            current[k],
            current[k + 1],
            steps[k],
            HOUR * counted[k] / steps[k],
        )
        edge = min(1e-3 * span, 0.1)
        if not is_wrong[k] or (
            min(before, after) - 0.02 * peak < mean < max(before, after) + 0.02 * peak
            and abs(after - before) > 0.1 * peak
        ):
            jump = time[k] + np.clip(span * (mean - after) / (before - after), edge, span - edge)
            yield from ((jump - edge / 2, before), (jump + edge / 2, after))
        elif abs(mean) < 10 * max(peak, one_c):
            # What was left out is most often a step at about 1C to the next SoC, and then a rest.
            charge = HOUR * counted[k] - after * span - (before - after) * edge / 2
            length = min(abs(charge) / one_c, span / 2) + edge
            pulse = after + charge / length
            start = time[k] + edge
            yield from ((start, pulse), (start + length - edge, pulse), (start + length, after))


def _are_placed_jumps(current: Array, steps: Array, missed: Array) -> NDArray[np.bool_]:
    """Mark the jumps between two rows whose moment the counter shows, beyond its own scatter."""
    change = abs(np.diff(current))
    is_jump = change > _JUMP * np.ptp(current)
    steady = abs(missed[~is_jump & (abs(current[1:]) > _JUMP * np.ptp(current))])
    scatter = np.quantile(steady, 0.9) if len(steady) else np.inf
    early = HOUR * missed * np.sign(np.diff(current)) / (change * steps + 1e-300)
    # A cycler logs an extra row as a step ends. The jump is then at that row, whatever a counter
    # says that lags.
    is_likely = (abs(early) < 0.75) & ((early > 0) | (np.r_[np.inf, steps[:-1]] > steps / 2))
    return is_jump & is_likely & (abs(missed) > 2 * scatter) & (abs(early) > _OFF_CENTRE)


def _by_the_sampling(time: Array, current: Array) -> Iterator[tuple[float, float]]:
    steps = np.diff(time)
    earlier, later = np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf]
    jumps = abs(np.diff(current)) > 0.02 * abs(current).max()
    is_sparse = steps > _SPARSE * np.minimum(earlier, later)
    # Where a new pace of sampling starts at a row, so does the new step.
    starts_a_pace = np.isclose(steps, later, rtol=0.1) & ~np.isclose(steps, earlier, rtol=0.3)
    starts_a_pace[0] = False
    for k in np.flatnonzero(jumps & (is_sparse | starts_a_pace)):
        if starts_a_pace[k]:
            yield time[k] + 1e-3 * steps[k], current[k + 1]
        elif later[k] < earlier[k]:
            yield time[k + 1] - later[k], current[k]
        else:
            yield time[k] + earlier[k], current[k + 1]
