"""Solve a table of cases."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pybamm
from numpy.typing import ArrayLike

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.memory import require_room
from ..._description.names import parameters
from ..._description.names import variables as names
from ..._description.packs.equipment import reported_by
from ..._description.packs.measures import fair_shares
from ..._description.packs.pack import Pack, in_series, is_ladder, require_pack
from ..._description.packs.qr_grid import qr_grid
from ..._description.runs.ending import Ending
from ..._description.runs.experiments import ExperimentLike, as_experiment
from ..._description.runs.no_effect import warn_of_no_effect
from ..._description.runs.switching import has_fuses
from ..._engines.account import MOMENT
from ..._engines.batch import Columns, Outcome
from ..._engines.choice import choose_engine
from ..._engines.chunks import Job, in_chunks
from ..beyond_the_data import Covered, Reached, Strays, furthest, warn_of_strays
from ..equipment_tables import SECONDS
from .cases import checked_columns, columns_of_functions, packs_with_functions

_PEAKS = ["Peak cell current [A]", "Peak SoC spread", "Overload"]
_OF_A_PACK = ["Lowest cell voltage [V]", "Highest cell voltage [V]"]
_TOTALS = [names.USABLE, names.USABLE_ENERGY, "Peak temperature [K]"]


def sweep(
    group: Pack,
    experiment: ExperimentLike,
    cases: pd.DataFrame,
    engine: str = "auto",
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Run an experiment for each row of a table.

    A case that fails or hits a limit keeps its row, and says why in ``"Termination"``.

    Parameters
    ----------
    group : Group, Series or Netlist
        Gives every value that a case does not, the nominal capacity that sets 1C included.
    experiment : pybamm.Experiment, str or list of steps
        What is done to each case.
    cases : pandas.DataFrame
        A row for each case. Each column names a parameter, such as ``"Cell 2 capacity [A.h]"``,
        or an input parameter of the experiment or of a cell's formula. A column of curves or of
        functions may stand for a parameter that can be one, such as ``"Open-circuit voltage [V]"``.
    engine : {"auto", "kernel", "pybamm"}
        ``"pybamm"`` solves anything; ``"kernel"`` solves all but DFN cells and custom steps, far
        faster; ``"auto"`` takes the faster that applies, counting the time to compile.
    executor : concurrent.futures.Executor, optional
        Runs the chunks, for instance on a cluster. Without one the kernel uses every core.

    Returns
    -------
    pandas.DataFrame
        The cases in order, with the variables at the experiment's end, ``"Termination"``, and over
        the whole run ``"Peak cell current [A]"``, ``"Peak SoC spread"`` and ``"Overload"``: the
        highest peak current of a cell over its share, by capacity, of the group's peak current.
        A ``Series`` or a ``Netlist`` adds ``"Lowest cell voltage [V]"`` and the highest.
        ``"Usable capacity [A.h]"`` and ``"Usable energy [W.h]"`` are those of the deepest
        discharge, or of the deepest charge in a run that mostly charges.
        ``"Peak temperature [K]"`` is that of the hottest cell.
        A BMS adds ``"Unserved energy [W.h]"``, ``"Curtailed energy [W.h]"`` and ``"Time held back
        [s]"``, a balancer ``"Balancing energy [W.h]"``, a coolant ``"Coolant outlet temperature
        [K]"``, and fuses ``"Fuses opened"`` and ``"First fuse opened at [s]"``.
        ``"Completed"`` is False where the case stopped before the experiment's end.
        ``attrs["engine"]`` names the engine.
    """
    require_pack(group)
    experiment, cases = as_experiment(experiment), pd.DataFrame(cases)
    require_room(len(cases), len(cases.columns) + _count_outputs(group))
    if functions := columns_of_functions(group, cases):
        return _by_function(group, experiment, cases, functions, engine, executor)
    columns = checked_columns(group, experiment, cases)
    engine = choose_engine(group, experiment, len(cases), engine, columns)
    warn_of_no_effect(group, experiment, columns, stacklevel=2)
    return _tabulate(Job(group, experiment, engine, tuple(columns)), cases, columns, executor)


def _by_function(
    group: Pack,
    experiment: pybamm.Experiment,
    cases: pd.DataFrame,
    functions: list[str],
    engine: str,
    executor: Executor | None,
) -> pd.DataFrame:
    """Sweep the rows that have the same curves and functions together, on a pack with those."""
    numbers, parts = cases.drop(columns=functions).reset_index(drop=True), list[pd.DataFrame]()
    for pack, rows in packs_with_functions(group, cases, functions):
        own = numbers.iloc[rows].set_axis(cases.index[rows])
        columns = checked_columns(pack, experiment, own)
        # One engine serves all, so that the rows can be compared to their last digits.
        engine = choose_engine(pack, experiment, len(cases), engine, columns)
        if not parts:
            warn_of_no_effect(pack, experiment, columns, stacklevel=3)
        results = _tabulate(Job(pack, experiment, engine, tuple(columns)), own, columns, executor)
        parts.append(results.iloc[:, len(columns) :].set_axis(rows))
    results = pd.concat([cases.reset_index(drop=True), pd.concat(parts).sort_index()], axis=1)
    results.attrs["engine"] = engine
    return results.set_axis(cases.index)


def _count_outputs(group: Pack) -> int:
    return 4 * len(group.all_cells) + 16


def solve_cases(
    group: Pack,
    experiment: pybamm.Experiment,
    cases: pd.DataFrame,
    engine: str,
    executor: Executor | None,
) -> pd.DataFrame:
    """Do the work of ``sweep``, for a study that has given its own warnings."""
    columns = checked_columns(group, experiment, cases)
    engine = choose_engine(group, experiment, len(cases), engine, columns)
    return _tabulate(Job(group, experiment, engine, tuple(columns)), cases, columns, executor)


def _tabulate(
    job: Job, cases: pd.DataFrame, columns: Columns, executor: Executor | None
) -> pd.DataFrame:
    outputs = (
        _output_names(len(job.group.all_cells))
        + _PEAKS
        + _OF_A_PACK * (not is_ladder(job.group))
        + _TOTALS
        + list(_of_the_equipment(job.group))
    )
    values, codes = np.empty((len(outputs), len(cases))), np.empty(len(cases), dtype=np.intp)
    known: dict[Ending, int] = {}
    strays: Strays = {}
    size = job.chunk_size(len(cases), executor is not None)
    for rows, (block, endings, chunk_codes, own_strays) in in_chunks(
        _solve, job, columns, len(cases), size, executor
    ):
        values[:, rows], strays = block, furthest([strays, own_strays])
        codes[rows] = np.array([known.setdefault(each, len(known)) for each in endings])[
            chunk_codes
        ]
    warn_of_strays(strays, stacklevel=3)

    # An input parameter may be named like a variable, as "Current [A]" often is.
    labels = [f"{name} at end" if name in columns else name for name in outputs]
    results = pd.DataFrame(values.T, columns=labels, copy=False)
    texts = pd.Series([each.termination for each in known], dtype=str)
    results.insert(1, "Termination", texts.array.take(codes))
    results["Completed"] = np.array([each.completed for each in known], dtype=bool)[codes]
    # Joined by position, since an index may repeat.
    results = pd.concat([cases.reset_index(drop=True), results], axis=1).set_axis(cases.index)
    results.attrs["engine"] = job.engine_name
    return results


def _output_names(n_cells: int) -> list[str]:
    per_cell = ("SoC", "current [A]", "C-rate", "open-circuit voltage [V]")
    standard = names.standard_names(n_cells, per_cell)
    return ["Time [s]", *standard[:2], "Power [W]", *standard[2:]]


def _solve(job: Job, columns: Columns, n_cases: int) -> tuple[Array, list[Ending], Any, Strays]:
    outcome = job.engine().run(columns, n_cases)
    end, run = dict(outcome.end), outcome.account
    end[names.C_RATES] = names.derive(names.C_RATES, end)
    capacities = end[names.CAPACITIES]
    shares = run.peak_group_current * fair_shares(job.group, capacities)
    # With no current at the terminals there is no share to exceed.
    shares[:, run.peak_group_current < 1e-9] = np.nan
    block = np.array(
        [names.derive(name, end) for name in _output_names(len(capacities))]
        + [run.peak_currents.max(axis=0), run.peak_spread]
        + [(run.peak_currents / shares).max(axis=0)]
        + ([] if is_ladder(job.group) else _voltage_range(run))
        + [*run.usable[:MOMENT], run.peak_temperatures.max(axis=0)]
        + [read(outcome) for read in _of_the_equipment(job.group).values()]
    )
    block[:, np.isnan(end["Voltage [V]"])] = np.nan  # No step ran.
    covered = Covered(job.group.all_cells)
    strays = covered.strays(Reached.in_account(run), capacities) if covered else {}
    return block, outcome.endings, outcome.codes, strays


def _of_the_equipment(pack: Pack) -> dict[str, Callable[[Outcome], Array]]:
    """Name the columns that a pack's equipment adds, each with the way to read it."""
    reported = (name for name in reported_by(pack) if name != names.ASKED_CURRENT)
    columns: dict[str, Any] = {name: partial(_at_the_end, name) for name in reported}
    if pack.bms:
        columns[SECONDS] = lambda outcome: outcome.account.withheld[1].sum(axis=(0, 1))
    if has_fuses(pack):
        columns["Fuses opened"] = lambda outcome: np.isfinite(outcome.openings).sum(axis=0)
        columns["First fuse opened at [s]"] = lambda outcome: np.fmin.reduce(outcome.openings)
    return columns


def _at_the_end(name: str, outcome: Outcome) -> Array:
    return outcome.end[name]


def _voltage_range(run: Any) -> list[Array]:
    return [run.lowest_voltages.min(axis=0), run.highest_voltages.max(axis=0)]


def qr_cases(group: Pack, grid: pd.DataFrame) -> pd.DataFrame:
    """Make the cases in which cell 2 has cell 1's capacity over q and its resistance over r."""
    require_pack(group)
    cells = [
        cell for cell in group.all_cells if isinstance(cell, Cell) and not callable(cell.resistance)
    ]
    if len(group.all_cells) != 2 or len(cells) != 2 or in_series(group) != 1:
        raise ValueError(
            "A (q, r) map is for two OCV-R cells with constant resistances, in parallel; for any "
            "other pack, give sweep the cases."
        )
    return pd.DataFrame(
        {
            parameters.CAPACITY.key(2): cells[0].capacity / grid["q"],
            parameters.RESISTANCE.key(2): cells[0].resistance / grid["r"],
        }
    )


def qr_map(
    group: Pack,
    experiment: ExperimentLike,
    q: ArrayLike,
    r: ArrayLike,
    engine: str = "auto",
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Sweep a pair over q = Q1 / Q2 and r = R1 / R2, keeping cell 1 (the paper's Figure 4).

    Parameters
    ----------
    group : Group
        Two OCV-R cells.
    experiment : pybamm.Experiment, str or list of steps
        What is done to each case. 1C stays that of ``group``.
    q, r : array
        The grid's values.
    engine, executor
        As for :func:`sweep`.

    Returns
    -------
    pandas.DataFrame
        What :func:`sweep` returns, after the columns ``"q"`` and ``"r"``.
    """
    grid = qr_grid(q, r)
    results = sweep(group, experiment, qr_cases(group, grid), engine, executor)
    results.insert(0, "q", grid["q"])
    results.insert(1, "r", grid["r"])
    return results
