"""The command ``run``."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pybamm

from .. import plot
from .._description.names.variables import standard_names
from .._engines.solutions import count_cells, fine_times, read_scalars, steps_of
from .._studies.simulate import simulate
from .._studies.summary import summary
from .inputs import read_experiment, read_group
from .output import results_in, show


def time_series(solution: Any, extra: Sequence[str] = ()) -> pd.DataFrame:
    """Tabulate a solution against time, with the number of each step that ran."""
    names, tables = [*standard_names(count_cells(solution)), *extra], []
    for number, step in enumerate(steps_of(solution), start=1):
        time = fine_times(step, 1)
        tables.append(
            pd.DataFrame({"Time [s]": time, "Step": number, **read_scalars(step, names, time)})
        )
    return pd.concat(tables, ignore_index=True)


def execute(arguments: argparse.Namespace) -> None:
    """Simulate the cells, print their summary, and write the time series and pictures."""
    with results_in(arguments.out) as results:
        experiment, group = read_experiment(arguments), read_group(arguments)
        solution = simulate(group, experiment)
        for text, step in zip(arguments.step, solution.cycles[0].steps, strict=False):
            if isinstance(step, pybamm.EmptySolution):
                warnings.warn(f"'{text}' was skipped: its limit was already met.", stacklevel=1)
        cells = summary(solution, group).drop(columns="Peak temperature [K]").reset_index()
        show(cells, index=False)
        print(
            f"\nEnded at {solution.t[-1]:.6g} s on: {solution.termination.removeprefix('event: ')}"
        )
        results.table("summary", cells)
        results.table("time_series", time_series(solution))
        results.picture("cycle", plot.cycle(solution, group=group))
        results.picture("currents", plot.currents(solution))
