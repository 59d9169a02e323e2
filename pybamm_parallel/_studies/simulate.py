"""Solve a group with the PyBaMM model."""

import warnings

import numpy as np
import pybamm

from .._description.cells.cell import Cell, label, varying_resistances
from .._description.curves.resistance import check_positive
from .._description.packs.pack import Pack
from .._description.runs.steps import NOTHING_RAN, ExperimentLike, as_experiment, stopped_early
from .._engines.pybamm_runs import make_simulation, missed_current_limit, solve_watched
from .._model.limits import RESISTANCE_FAULT
from .._model.parallel_cells import ParallelCells


def simulate(
    group: Pack, experiment: ExperimentLike, solver: pybamm.BaseSolver | None = None
) -> pybamm.Solution:
    """Run an experiment on a group, with the PyBaMM model.

    A run that stops before the experiment's end, as when a cell is driven past empty or full,
    returns what it has with a ``pybamm.SolverWarning``; ``solution.termination`` says why.

    Parameters
    ----------
    group : Group
        The cells.
    experiment : pybamm.Experiment, str or list of steps
        What is done to them.
    solver : pybamm.BaseSolver, optional
        By default, IDAKLU with tight tolerances.

    Returns
    -------
    pybamm.Solution
    """
    model = ParallelCells.from_group(group)
    simulation = make_simulation(model, group.parameter_values(), as_experiment(experiment), solver)
    try:
        solution, watcher = solve_watched(simulation)
    except pybamm.SolverError:
        _blame_a_resistance(group)
        raise
    if isinstance(solution, pybamm.EmptySolution) or solution is None:
        raise ValueError(NOTHING_RAN)
    if watcher.error is not None:
        _blame_a_resistance(group)
        reason = f"the solver failed ({watcher.error})"
    elif RESISTANCE_FAULT in solution.termination:
        raise ValueError(
            f"{solution.termination.removeprefix('event: ')} at {solution.t[-1]:.6g} s; make the "
            "function stay above zero at each temperature that the cell reaches."
        )
    elif watcher.stopped_during:
        reason = f"{solution.termination.removeprefix('event: ')}, in '{watcher.stopped_during}'"
    else:
        reason = watcher.out_of_time or ""
    if missed := missed_current_limit(solution):
        warnings.warn(f"A limit was missed: {missed}.", pybamm.SolverWarning, stacklevel=2)
    if reason:
        warnings.warn(stopped_early(solution.t[-1], reason), pybamm.SolverWarning, stacklevel=2)
    return solution


def _blame_a_resistance(group: Pack) -> None:
    """After a failed solve, look for a resistance that turns NaN as its cell warms or cools."""
    for number, cell in enumerate(group.all_cells, start=1):
        if isinstance(cell, Cell) and cell.thermal_mass:
            for resistance in varying_resistances(cell):
                for kelvin in np.r_[300:420:5, 295:220:-5]:
                    what = f"The solver failed. {label(number, cell)}: the resistance"
                    check_positive(what, resistance, float(kelvin))
