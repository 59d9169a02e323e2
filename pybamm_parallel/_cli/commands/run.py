"""The command ``run``."""

import argparse
import math
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pybamm

from ..._description.names.variables import standard_names
from ..._description.packs.pack import Pack, has_heat_balances
from ..._description.runs.experiments import name_of
from ..._engines.solutions import count_cells, fine_times, read_scalars, steps_of
from ..._report.contents import add_peak_power, of_a_run
from ..._studies.answer import answer
from ..._studies.peak_power import peak_power
from ..._studies.simulate import simulate
from ..inputs import read_inputs
from ..output import results_in
from ..work_done import require_work

# A table of more numbers than this is too large for a spreadsheet program.
_MOST_VALUES = 2_000_000
_SHOWN = 8
_COLUMNS = ("Cell", "Name", "Group", "Group name", "Peak current [A]", "Peak C-rate", "Overload")


def time_series(
    solution: Any, extra: Sequence[str] = (), names: Sequence[str] = ()
) -> pd.DataFrame:
    """Tabulate a solution against time, with the number of each step that ran."""
    names, tables = [*(names or standard_names(count_cells(solution))), *extra], []
    for number, step in enumerate(steps_of(solution), start=1):
        time = fine_times(step, 1)
        tables.append(
            pd.DataFrame({"Time [s]": time, "Step": number, **read_scalars(step, names, time)})
        )
    return pd.concat(tables, ignore_index=True)


def execute(arguments: argparse.Namespace) -> None:
    """Simulate the pack, print the answer, and write its tables and its report."""
    with results_in(arguments) as results:
        (pack, _, _, labels, _), experiment = read_inputs(arguments, results.reading)
        solution = simulate(pack, experiment)
        for step in require_work(experiment, solution):
            warnings.warn(
                f"'{name_of(step)}' was skipped: its limit was already met.", stacklevel=1
            )
        found = answer(solution, pack, labels)
        if found.cells["Peak current [A]"].max() < 1e-9:
            raise ValueError("No cell carried any current; give a step with a load.")
        cells = found.cells.reset_index()
        worst = cells.sort_values("Peak C-rate", ascending=False, kind="stable")
        results.table("summary", cells)
        if found.groups is not None:
            results.table("groups", found.groups.reset_index())
        names = _affordable(solution, worst["Cell"], has_heat_balances(pack))
        results.table("time_series", series := time_series(solution, names=names))
        _warn_of_the_terminals(pack, series["Voltage [V]"])
        page = of_a_run(solution, pack, found)
        if (design := results.reading.design) and (asked := design.sections.peak_power):
            results.table("peak_power", table := peak_power(pack, **asked.given()))
            add_peak_power(page, table, pack, found.n_leading)
        results.report(page, worst.filter(_COLUMNS).head(_SHOWN))
        if len(cells) > _SHOWN:
            print(
                f"These are the worst {_SHOWN} of {len(cells):,} cells; summary.csv has them all."
            )


def _warn_of_the_terminals(pack: Pack, volts: pd.Series) -> None:
    low, high = pack.voltage_limits or (-math.inf, math.inf)
    for reached in (x for x in (volts.min(), volts.max()) if not low - 1e-3 < x < high + 1e-3):
        warnings.warn(
            f"The terminals reach {reached:.4g} V, outside the voltage_limits of {low:g} to "
            f"{high:g} V. A step may go 1 V a cell beyond those; end it with 'until', or add a "
            "BMS.",
            stacklevel=1,
        )


def _affordable(solution: pybamm.Solution, worst_first: pd.Series, cells_warm: bool) -> list[str]:
    """Name the columns of the time series: every cell's, or as many of the worst as fit."""
    room = max(_MOST_VALUES // ((2 + cells_warm) * len(solution.t)), _SHOWN)
    numbers, names = sorted(worst_first[:room]), standard_names(len(worst_first))
    if room < len(worst_first):
        warnings.warn(f"time_series.csv has room for only the worst {room:,} cells.", stacklevel=1)
        each_cell = (f"Cell {k} {x}" for x in ("SoC", "current [A]") for k in numbers)
        names = [*standard_names(0), *each_cell]
    return names + [f"Cell {k} temperature [K]" for k in numbers] * cells_warm
