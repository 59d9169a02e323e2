"""Surroundings that change through a life."""

import math

import numpy as np

from ..._description.checks import FINITE, Array
from ..._description.constants import DAY, YEAR
from ..._description.curves.ambient import as_ambient
from ..._description.curves.turns import of_time
from ..._description.packs.equipment import time_profiles
from ..._description.packs.pack import Pack
from ..._description.packs.parameters.storable import with_parameters
from .memory import progress_of

# A table that covers this much of a day, a week or a year stands for all of it.
_NEARLY = 0.9
# Through a jump, a cycle's mean may be this far from a straight line, in kelvin or as a share.
_KELVIN, _SHARE = 0.5, 0.02
# The surroundings are read at least this often [s] and so many times in a cycle, over at most so
# many cycles.
_STRIDE, _FEWEST_READINGS, _MOST_CYCLES = 3600.0, 8, 1024


def with_seasons(pack: Pack, seconds: float) -> Pack:
    """Repeat each such table for so long [s] from where the cells stopped."""
    changes, seconds = {}, seconds + (progress_of(pack) or [0.0])[0]
    for name, profile in time_profiles(pack).items():
        times = profile.table_times
        for period in (DAY, 7 * DAY, YEAR) if len(times) and seconds < math.inf else ():
            if _NEARLY * period <= times[-1] <= period * 366 / 365 and times[-1] < seconds:
                own = times[times < times[0] + period]
                values, count = (
                    of_time(profile.expression).evaluate(own),
                    math.ceil(seconds / period) + 2,
                )
                later = (own + period * np.arange(count)[:, None]).ravel()
                rows = np.column_stack([later, np.tile(values, count)])
                changes[name] = as_ambient(name, rows, FINITE).expression  # type: ignore[attr-defined]
    return with_parameters(pack, changes) if changes else pack


class Weather:
    """Says how far a jump can go, and miss nothing that the surroundings do."""

    def __init__(self, pack: Pack) -> None:
        profiles = time_profiles(pack).items()
        self._profiles = [(of_time(x.expression), name.endswith("[K]")) for name, x in profiles]

    def steady_cycles(self, times: Array, durations: Array) -> Array:
        """Count, for each case, the cycles from a time [s] through which they change evenly."""
        if not self._profiles:
            return np.full(len(times), np.inf)
        return np.array([self._count(*each) for each in zip(times, durations, strict=True)])

    def _count(self, time: float, duration: float) -> int:
        # Cycles of a year all see the same seasons. Shorter ones are followed for a month.
        count = min(max(int(YEAR / 12 / duration), 16 * (duration > _NEARLY * YEAR)), _MOST_CYCLES)
        each = max(math.ceil(duration / _STRIDE), _FEWEST_READINGS)
        times = time + duration * ((np.arange((count + 1) * each) + 0.5) / each - 1)
        for formula, is_kelvin in self._profiles:
            means = formula.evaluate(times).reshape(-1, each).mean(axis=1)
            allowed = _KELVIN if is_kelvin else _SHARE * abs(means).max()
            while (
                abs(means[: count + 1] - np.linspace(means[0], means[count], count + 1)).max()
                > allowed
            ):
                count = count * 2 // 3
        return count
