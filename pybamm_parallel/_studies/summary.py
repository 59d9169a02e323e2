"""What each cell went through in a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._description import variables as names
from .._description.checks import Array
from .._description.group import Group
from .sampling import count_cells, has, read, series, steps_of


@dataclass(frozen=True)
class Extremes:
    """Measures of a whole run. Those of the cells have a row for each cell."""

    peak_currents: Array
    throughputs: Array
    lowest_socs: Array
    highest_socs: Array
    #: None from the kernel, whose cells stay at their surroundings' temperature.
    mean_temperatures: Array | None
    peak_temperatures: Array | None
    peak_group_current: Array
    peak_spread: Array


def _capacities(step: Any) -> Array:
    return read(getattr(step, "last_state", step), names.CAPACITIES)[:, -1]


def measure(steps: Sequence[Any]) -> Extremes:
    """Measure consecutive steps, also between the solver's own times."""
    # The closed form knows no temperature.
    wanted = [names.SOCS, names.CURRENTS] + [names.TEMPERATURES] * has(steps[0], names.TEMPERATURES)
    time, (socs, currents, *temperatures) = series(steps, wanted)
    kelvin: Any = temperatures[0] if temperatures else socs * np.nan
    capacities = _capacities(steps[-1])
    mean = np.trapezoid(kelvin, time) / np.ptp(time) if np.ptp(time) else kelvin[:, 0]
    return Extremes(
        peak_currents=abs(currents).max(axis=1),
        throughputs=capacities * abs(np.diff(socs)).sum(axis=1),
        lowest_socs=socs.min(axis=1),
        highest_socs=socs.max(axis=1),
        mean_temperatures=np.asarray(mean),
        peak_temperatures=kelvin.max(axis=1),
        peak_group_current=abs(currents.sum(axis=0)).max(),
        peak_spread=np.ptp(socs, axis=0).max(),
    )


def summary(solution: Any, group: Group | None = None) -> pd.DataFrame:
    """Summarise a run, a row for each cell.

    If the experiment has a ``period``, peaks between its samples are not seen.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A group's solution.
    group : Group, optional
        Adds the cells' names, if they have any.

    Returns
    -------
    pandas.DataFrame
        Indexed by the cell's number: ``"Peak current [A]"`` and ``"Peak C-rate"`` (magnitudes),
        ``"Throughput [A.h]"`` (charge in plus charge out), ``"Throughput share"``,
        ``"Minimum SoC"``, ``"Maximum SoC"`` and, except for the closed form,
        ``"Peak temperature [K]"``.
    """
    n_cells, steps = count_cells(solution), steps_of(solution)
    if any(cycle is None for cycle in getattr(solution, "cycles", [])):
        raise ValueError("This solution lacks some cycles; solve without save_at_cycles.")
    if group is not None and len(group.cells) != n_cells:
        raise ValueError(f"The group has {len(group.cells)} cells, but the solution {n_cells}.")
    run = measure(steps)
    table = pd.DataFrame(
        {
            "Peak current [A]": run.peak_currents,
            "Peak C-rate": run.peak_currents / _capacities(steps[-1]),
            "Throughput [A.h]": run.throughputs,
            "Throughput share": run.throughputs / (run.throughputs.sum() or np.nan),
            "Minimum SoC": run.lowest_socs,
            "Maximum SoC": run.highest_socs,
        },
        index=pd.RangeIndex(1, n_cells + 1, name="Cell"),
    )
    if has(solution, names.TEMPERATURES):
        table["Peak temperature [K]"] = run.peak_temperatures
    if group is not None and any(cell.name for cell in group.cells):
        table.insert(0, "Name", [cell.name or "" for cell in group.cells])
    return table
