"""Let a day's, a week's or a year's table of the surroundings repeat through a life."""

import math

import numpy as np

from ..._description.checks import FINITE
from ..._description.constants import DAY, YEAR
from ..._description.curves.ambient import as_ambient
from ..._description.curves.turns import of_time
from ..._description.packs.equipment import time_profiles
from ..._description.packs.pack import Pack
from ..._description.packs.storable import with_parameters

# A table that covers this much of a day, a week or a year stands for all of it.
_NEARLY = 0.9


def with_seasons(pack: Pack, seconds: float) -> Pack:
    """Repeat each such table until a time [s]. Any other is left as it is."""
    changes = {}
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
