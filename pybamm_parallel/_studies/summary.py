"""What each cell went through in a run."""

from typing import Any

import numpy as np
import pandas as pd

from .._description.names import variables as names
from .._description.packs.pack import Pack
from .._engines.extremes import last_values, measure
from .._engines.solutions import count_cells, has, steps_of


def summary(solution: Any, group: Pack | None = None) -> pd.DataFrame:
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
    if group is not None and len(group.all_cells) != n_cells:
        raise ValueError(f"The group has {len(group.all_cells)} cells, but the solution {n_cells}.")
    run = measure(steps)
    one_c = (
        names.NOMINAL_CAPACITIES if has(solution, names.NOMINAL_CAPACITIES) else names.CAPACITIES
    )
    table = pd.DataFrame(
        {
            "Peak current [A]": run.peak_currents,
            "Peak C-rate": run.peak_currents / last_values(steps[-1], one_c),
            "Throughput [A.h]": run.throughputs,
            "Throughput share": run.throughputs / (run.throughputs.sum() or np.nan),
            "Minimum SoC": run.lowest_socs,
            "Maximum SoC": run.highest_socs,
        },
        index=pd.RangeIndex(1, n_cells + 1, name="Cell"),
    )
    if has(solution, names.TEMPERATURES):
        table["Peak temperature [K]"] = run.peak_temperatures
    if group is not None and any(cell.name for cell in group.all_cells):
        table.insert(0, "Name", [cell.name or "" for cell in group.all_cells])
    return table
