"""The command ``run``."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pybamm

from .._description.names.variables import standard_names
from .._description.runs.experiments import name_of
from .._engines.solutions import count_cells, fine_times, read_scalars, steps_of
from .._report.contents import of_a_run
from .._studies.answer import answer
from .._studies.simulate import simulate
from .inputs import read_inputs
from .output import results_in

# A table of more numbers than this is too large for a spreadsheet program.
_MOST_VALUES = 2_000_000
_SHOWN = 8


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
        pack, _, _, experiment = read_inputs(arguments, results.reading)
        solution = simulate(pack, experiment)
        _check_that_it_ran(experiment, solution)
        found = answer(solution, pack)
        cells = found.cells.reset_index()
        worst = cells.sort_values("Peak C-rate", ascending=False, kind="stable")
        results.table("summary", cells)
        if found.groups is not None:
            results.table("groups", found.groups.reset_index())
        results.table(
            "time_series", time_series(solution, names=_affordable(solution, worst["Cell"]))
        )
        shown = [
            "Cell",
            "Name",
            "Group",
            "Peak current [A]",
            "Peak C-rate",
            "Overload",
            "Minimum SoC",
            "Maximum SoC",
        ]
        results.report(of_a_run(solution, pack, found), worst.filter(shown).head(_SHOWN))
        if len(cells) > _SHOWN:
            print(
                f"These are the worst {_SHOWN} of {len(cells):,} cells; summary.csv has them all."
            )


def _check_that_it_ran(experiment: pybamm.Experiment, solution: pybamm.Solution) -> None:
    pairs = list(zip(experiment.steps, solution.cycles[0].steps, strict=False))
    skipped = [step for step, piece in pairs if isinstance(piece, pybamm.EmptySolution)]
    ran = [step for step, piece in pairs if not isinstance(piece, pybamm.EmptySolution)]
    if skipped and all(isinstance(step, pybamm.step.Rest) for step in ran):
        raise ValueError(
            f"The cells only rested, since the limit of '{name_of(skipped[0])}' was already met; "
            "check their SoCs against it."
        )
    for step in skipped:
        warnings.warn(f"'{name_of(step)}' was skipped: its limit was already met.", stacklevel=1)


def _affordable(solution: pybamm.Solution, worst_first: pd.Series) -> list[str]:
    """Name the columns of the time series: every cell's, or as many of the worst as fit."""
    room = max(_MOST_VALUES // (2 * len(solution.t)), _SHOWN)
    if room >= len(worst_first):
        return []
    warnings.warn(f"time_series.csv has room for only the worst {room:,} cells.", stacklevel=1)
    numbers = sorted(worst_first[:room])
    return [*standard_names(0), *(f"Cell {k} {x}" for x in ("SoC", "current [A]") for k in numbers)]
