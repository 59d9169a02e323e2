"""Peaks and totals over a whole run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._description.checks import Array
from .._description.names import variables as names
from .solutions import has, read, series


@dataclass(frozen=True)
class Extremes:
    """Measures of a whole run. Those of the cells have a row for each cell."""

    peak_currents: Array
    throughputs: Array
    lowest_socs: Array
    highest_socs: Array
    mean_temperatures: Array
    peak_temperatures: Array
    peak_group_current: Array
    peak_spread: Array
    #: Only for a pack with cells in series.
    lowest_voltages: Array | None = None
    highest_voltages: Array | None = None


def last_values(step: Any, name: str) -> Array:
    """Read each cell's value at the end of a step."""
    return read(getattr(step, "last_state", step), name)[:, -1]


def voltage_extremes(steps: Sequence[Any]) -> tuple[Array, Array]:
    """Find each cell's lowest and highest voltage [V]."""
    volts = series(steps, [names.VOLTAGES])[1][0]
    return volts.min(axis=1), volts.max(axis=1)


def measure(steps: Sequence[Any], is_ladder: bool = True) -> Extremes:
    """Measure consecutive steps, also between the solver's own times."""
    # The closed form knows no temperature.
    wanted = [names.SOCS, names.CURRENTS] + [names.TEMPERATURES] * has(steps[0], names.TEMPERATURES)
    time, (socs, currents, *temperatures) = series(steps, wanted)
    kelvin: Any = temperatures[0] if temperatures else socs * np.nan
    if has(steps[0], names.COUNTED_CHARGES):
        charges = series(steps, [names.COUNTED_CHARGES])[1][0]
    else:
        charges = last_values(steps[-1], names.CAPACITIES)[:, None] * socs
    mean = np.trapezoid(kelvin, time) / np.ptp(time) if np.ptp(time) else kelvin[:, 0]
    load = currents.sum(axis=0) if is_ladder else series(steps, ["Current [A]"])[1][0]
    lowest, highest = (None, None) if is_ladder else voltage_extremes(steps)
    return Extremes(
        peak_currents=abs(currents).max(axis=1),
        throughputs=abs(np.diff(charges)).sum(axis=1),
        lowest_socs=socs.min(axis=1),
        highest_socs=socs.max(axis=1),
        mean_temperatures=np.asarray(mean),
        peak_temperatures=kelvin.max(axis=1),
        peak_group_current=abs(load).max(),
        lowest_voltages=lowest,
        highest_voltages=highest,
        peak_spread=np.ptp(socs, axis=0).max(),
    )
