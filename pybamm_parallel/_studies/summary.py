"""What each cell went through in a run."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from .._description.checks import Array, one_of
from .._description.constants import HOUR
from .._description.names import variables as names
from .._description.packs.measures import by_section, section_numbers
from .._description.packs.pack import Pack, is_ladder, tree_of
from .._engines.account import AMP_HOURS, Account
from .._engines.measuring import account_of, openings_in
from .._engines.solutions import count_cells, has, last_values, series, steps_of
from .equipment_tables import by_fuse, by_limit
from .limiting import limiting
from .records import require_its_pack


def summary(solution: Any, group: Pack | None = None, *, by: str = "cell") -> pd.DataFrame:
    """Summarise a run, a row for each cell, group, limit of the BMS, or fuse that opened.

    The totals and the peaks are the solver's, so a ``period`` does not change them.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A group's solution.
    group : Group, Series or Netlist, optional
        Adds the cells' names, if they have any. For more than one group of cells it adds each
        cell's ``"Group"``, ``"Minimum voltage [V]"`` and ``"Maximum voltage [V]"``.
    by : {"cell", "group", "limit", "fuse"}
        The groups are those in series, or the strings if those are in parallel.

    Returns
    -------
    pandas.DataFrame
        Indexed by the cell's number: ``"Peak current [A]"`` and ``"Peak C-rate"`` (magnitudes),
        ``"Throughput [A.h]"`` (charge in plus charge out), ``"Throughput share"``,
        ``"Minimum SoC"``, ``"Maximum SoC"``, the net ``"Energy [W.h]"`` that the cell gave and,
        except for the closed form, ``"Peak temperature [K]"``.

        By group: its ``"Cells"``, their ``"Capacity [A.h]"``, the ``"Usable capacity [A.h]"`` that
        it gave in the deepest discharge, the extremes of its cells, its ``"Worst cell"`` by C-rate,
        and whether it is ``"Limiting"``: whether it holds the cell that ended that discharge, or
        else the lowest cell then. Of groups that tie, none is. In a run that mostly charges, the
        deepest charge and the highest cell count instead.

        By limit: a row for each limit of the BMS that held the current back, with the
        ``"Unserved energy [W.h]"`` or ``"Curtailed energy [W.h]"``, the ``"Time held back [s]"``
        and the ``"Cell"`` that caused the most of it. A limit that is one number has no cell.

        By fuse: each ``"Fuse"`` that opened, in order, with ``"Opened at [s]"``. Given the pack,
        the summary by cell has that time too, as ``"Fuse opened at [s]"``.
    """
    if one_of("by", by, ("cell", "group", "limit", "fuse")) != "cell" and group is None:
        raise ValueError(f"A summary by {by} needs the pack; give summary(solution, pack, by=...).")
    (table, run), pack = of_cells(solution, group, by == "group"), cast(Pack, group)
    if by == "cell":
        return table
    if by == "limit":
        return by_limit(pack, run)
    steps = steps_of(solution)
    return by_fuse(steps[-1], pack) if by == "fuse" else by_group(table, steps, pack, run)


def of_cells(solution: Any, group: Pack | None, with_groups: bool) -> tuple[pd.DataFrame, Account]:
    """Return the summary by cell, and the account that it is made from."""
    n_cells, steps = count_cells(solution), steps_of(solution)
    if any(cycle is None for cycle in getattr(solution, "cycles", [])):
        raise ValueError("This solution lacks some cycles; solve without save_at_cycles.")
    if group is not None:
        require_its_pack(solution, group, n_cells)
    is_one_group = group is None or (is_ladder(group) and not with_groups)
    run = account_of(steps, not (is_one_group and getattr(solution, "variables_returned", False)))
    table = pd.DataFrame(
        {
            "Peak current [A]": run.peak_currents,
            "Peak C-rate": peak_c_rates(steps, run),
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
    table["Energy [W.h]"] = run.energies
    if group is not None and any(cell.fuse for cell in group.all_cells):
        table["Fuse opened at [s]"] = openings_in(steps[-1], group)[:n_cells]
    if group is not None and any(cell.name for cell in group.all_cells):
        table.insert(0, "Name", [cell.name or "" for cell in group.all_cells])
    return table, run


def peak_c_rates(steps: Sequence[Any], run: Account) -> Array:
    """Return each cell's highest current over its own 1C."""
    is_known = has(steps[-1], names.NOMINAL_CAPACITIES)
    name = names.NOMINAL_CAPACITIES if is_known else names.CAPACITIES
    one_c = last_values(steps[-1], name)
    if not has(steps[0], name) or np.array_equal(last_values(steps[0], name), one_c):
        return run.peak_currents / one_c
    # The run went on with other cells.
    rates = [account_of([x], False).peak_currents / last_values(x, name) for x in steps]
    return np.max(rates, axis=0)


def by_group(cells: pd.DataFrame, steps: Sequence[Any], pack: Pack, run: Account) -> pd.DataFrame:
    """Gather a pack's summary by cell into one by group."""
    capacities, rows = last_values(steps[-1], names.CAPACITIES), cells.groupby("Group")
    table = pd.DataFrame({"Cells": rows.size()})
    table["Capacity [A.h]"] = by_section(pack, capacities, np.min)
    table[names.USABLE] = _usable_by_group(steps, pack, run, capacities)
    for column in cells.columns:
        if column.startswith(("Minimum", "Maximum", "Peak")):
            table[column] = (
                rows[column].min() if column.startswith("Minimum") else rows[column].max()
            )
    table["Worst cell"] = rows["Peak C-rate"].idxmax()
    if "Name" in cells:
        table["Its name"] = cells["Name"][table["Worst cell"]].to_numpy()
    found = limiting(steps, pack, run)
    table["Limiting"] = table.index == (found and found.group)
    return table


def _usable_by_group(steps: Sequence[Any], pack: Pack, run: Account, capacities: Array) -> Any:
    """Groups in series pass what the terminals do, and strings what their cells do."""
    tree = tree_of(pack)
    if tree and (tree.root.is_series or tree.root.is_ladder):
        return run.usable[AMP_HOURS]
    has_leaks = has(steps[0], names.LEAK_CURRENTS)
    if tree and not has_leaks and all(x.is_series and not x.inner for x in tree.root.inner):
        return by_section(pack, capacities * (run.highest_socs - run.lowest_socs), np.mean)
    time, (socs, *leaks) = series(steps, [names.SOCS, *[names.LEAK_CURRENTS] * has_leaks])
    # What a leak takes never reaches the terminals.
    lost = cumulative_trapezoid(leaks[0], time / HOUR, initial=0) if has_leaks else 0.0
    return np.ptp(by_section(pack, capacities[:, None] * socs + lost, np.mean), axis=1)
