"""What each cell went through in a run."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from .._description.checks import one_of
from .._description.constants import HOUR
from .._description.names import variables as names
from .._description.packs.measures import by_section, section_numbers
from .._description.packs.pack import Pack, is_ladder
from .._description.runs.cell_steps import first_to_reach
from .._engines.extremes import last_values, measure
from .._engines.solutions import count_cells, has, series, steps_of


def summary(solution: Any, group: Pack | None = None, *, by: str = "cell") -> pd.DataFrame:
    """Summarise a run, a row for each cell or for each group.

    If the experiment has a ``period``, peaks between its samples are not seen.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A group's solution.
    group : Group, Series or Netlist, optional
        Adds the cells' names, if they have any. For more than one group of cells it adds each
        cell's ``"Group"``, ``"Minimum voltage [V]"`` and ``"Maximum voltage [V]"``.
    by : {"cell", "group"}
        The groups are those in series, or the strings if those are in parallel.

    Returns
    -------
    pandas.DataFrame
        Indexed by the cell's number: ``"Peak current [A]"`` and ``"Peak C-rate"`` (magnitudes),
        ``"Throughput [A.h]"`` (charge in plus charge out), ``"Throughput share"``,
        ``"Minimum SoC"``, ``"Maximum SoC"`` and, except for the closed form,
        ``"Peak temperature [K]"``.

        By group: its ``"Cells"``, their ``"Capacity [A.h]"``, the ``"Usable capacity [A.h]"``
        between its fullest and its emptiest moment, the extremes of its cells, its ``"Worst
        cell"`` by C-rate, and whether it is ``"Limiting"``: whether it holds the lowest cell at the
        deepest discharge, or the highest at the end of a run that only charges.
    """
    if one_of("by", by, ("cell", "group")) == "group" and group is None:
        raise ValueError("A summary by group needs the pack; give summary(solution, pack, by=...).")
    n_cells, steps = count_cells(solution), steps_of(solution)
    if any(cycle is None for cycle in getattr(solution, "cycles", [])):
        raise ValueError("This solution lacks some cycles; solve without save_at_cycles.")
    if group is not None and len(group.all_cells) != n_cells:
        raise ValueError(f"The group has {len(group.all_cells)} cells, but the solution {n_cells}.")
    is_one_group = group is None or (is_ladder(group) and by == "cell")
    run = measure(steps, is_one_group)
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
    if group is not None and not is_one_group:
        table.insert(0, "Group", section_numbers(group))
        table["Minimum voltage [V]"], table["Maximum voltage [V]"] = (
            run.lowest_voltages,
            run.highest_voltages,
        )
    if group is not None and any(cell.name for cell in group.all_cells):
        table.insert(0, "Name", [cell.name or "" for cell in group.all_cells])
    return by_group(table, steps, cast(Pack, group)) if by == "group" else table


def by_group(of_cells: pd.DataFrame, steps: Sequence[Any], pack: Pack) -> pd.DataFrame:
    """Gather a pack's summary by cell into one by group."""
    wanted = [names.SOCS, names.VOLTAGES, "Discharge capacity [A.h]"]
    time, (socs, volts, (discharged,)) = series(steps, wanted)
    capacities, rows = last_values(steps[-1], names.CAPACITIES), of_cells.groupby("Group")
    # The first moment of the deepest discharge, so that a rest after it does not count.
    depth, sign = discharged - np.minimum.accumulate(discharged), 1
    if depth.max() < 1e-9:
        depth, sign = -discharged, -1
    moment = np.argmax(depth >= depth.max() - 1e-9)
    limiting = first_to_reach(sign * volts[:, moment])
    table = pd.DataFrame({"Cells": rows.size()})
    table["Capacity [A.h]"] = by_section(pack, capacities, np.min)
    charges = capacities[:, None] * socs
    if has(steps[0], names.LEAK_CURRENTS):  # What a leak takes never reaches the terminals.
        leaks = series(steps, [names.LEAK_CURRENTS])[1][0]
        charges += cumulative_trapezoid(leaks, time / HOUR, initial=0)
    passed = by_section(pack, charges, np.mean)
    table[names.USABLE] = np.ptp(passed, axis=1)
    for column in of_cells.columns:
        if column.startswith(("Minimum", "Maximum", "Peak")):
            table[column] = (
                rows[column].min() if column.startswith("Minimum") else rows[column].max()
            )
    table["Worst cell"] = rows["Peak C-rate"].idxmax()
    if "Name" in of_cells:
        table["Its name"] = of_cells["Name"][table["Worst cell"]].to_numpy()
    table["Limiting"] = table.index == of_cells["Group"].iloc[limiting]
    return table
