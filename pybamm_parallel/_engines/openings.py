"""When a run's fuses opened."""

from collections.abc import Mapping

import numpy as np

from .._description.checks import Array
from .._description.names import variables as names

#: The states from which it is read: those of the cells, and those of the switches.
OF_FUSES = [(names.FUSE_TIMES, names.FUSE_HEATS)]
OF_FUSES.append((names.of_switches(names.FUSE_TIMES), names.of_switches(names.FUSE_HEATS)))
# A run that ends as a fuse opens leaves its heat this close to one.
_AT_ITS_END = 1e-6


def opening_times(states: Mapping[str, Array], sizes: tuple[int, int], end: Array) -> Array:
    """Return the time [s] for each cell and then each switch, or NaN. ``sizes`` counts the two.

    The states are those at the time ``end`` [s]. A last axis of both may be the case.
    """
    found = [np.full((size, *np.shape(end)), np.nan) for size in sizes]
    for own, (time, heat) in zip(found, OF_FUSES, strict=True):
        if time in states:
            at_the_end = np.where(states[heat] > 1 - _AT_ITS_END, end, np.nan)
            own[:] = np.where(states[time] > -0.5, states[time], at_the_end)
    return np.concatenate(found)
