"""Solve one run of a pack."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pybamm
from numpy.typing import ArrayLike

from .._description.cells.cell import Cell, check_functions, label
from .._description.cells.limits import FELL_TO_ZERO
from .._description.checks import NON_NEGATIVE, is_number, vector
from .._description.names.variables import VOLTAGES
from .._description.packs.equipment import is_of_the_equipment
from .._description.packs.pack import Pack, is_ladder, require_pack
from .._description.packs.parameters.inputs import formula_inputs, with_inputs
from .._description.runs.ending import Cause
from .._description.runs.experiments import ExperimentLike, as_experiment, distinct_steps, in_words
from .._description.runs.no_effect import warn_of_no_effect
from .._description.runs.pack_limits import allowed_voltages, warn_of_cells_outside
from .._engines import kernel
from .._engines.choice import SMALL_RUN, kernel_or_none, seconds_for
from .._engines.measuring import account_of
from .._engines.pybamm.solution_runner import SolutionRunner
from .._engines.pybamm.steps import PyBaMMSteps
from .._engines.solutions import glance, read, steps_of
from . import solve_options as options
from .beyond_the_data import Covered, Reached, warn_of_strays
from .equipment_words import with_open_fuses
from .going_on import regrouped_state
from .records import keep_record, record_of

# A cell this close [V] to its limit at a few times may have passed it between them.
_NEAR = 0.02


def simulate(
    group: Pack,
    experiment: ExperimentLike,
    solver: pybamm.BaseSolver | None = None,
    *,
    engine: str = "auto",
    initial_soc: float | str | None = None,
    starting_solution: pybamm.Solution | None = None,
    inputs: Mapping[str, Any] | None = None,
    calculate_sensitivities: bool | Sequence[str] = False,
    save_at_cycles: int | Sequence[int] | None = None,
    t_interp: ArrayLike | None = None,
    callbacks: Any = None,
    showprogress: bool = False,
    calc_esoh: bool | None = None,
    direction: str | None = None,
    t_eval: ArrayLike | None = None,
) -> pybamm.Solution:
    """Run an experiment on a group or a pack.

    ``solution.termination`` says how the run ended. One that stops early, as when a cell is driven
    past empty or full, returns what it has with a ``pybamm.SolverWarning``. The keyword arguments
    are those of ``pybamm.Simulation.solve``.

    Parameters
    ----------
    group : Group, Series or Netlist
        The cells.
    experiment : pybamm.Experiment, str or list of steps
        What is done to them.
    solver : pybamm.BaseSolver, optional
        By default, IDAKLU with tight tolerances.
    engine : {"auto", "kernel", "pybamm"}
        ``"auto"`` takes the compiled kernel only where PyBaMM's solver would need seconds, and
        more than a compilation does. Either gives a solution of the same model.
    initial_soc : float or str, optional
        A fraction puts the fullest cell there, and keeps the others as far below it as they were.
        A voltage, such as ``"3.8 V"``, rests the terminals there, with equal shares in series.
    starting_solution : pybamm.Solution, optional
        An earlier run of the same cells, to go on from.
    inputs : dict, optional
        Values of input parameters. Any parameter that a sweep can vary may be named too.
    calculate_sensitivities : bool or list of str
        To all the ``inputs``, or to those named.
    save_at_cycles : int or list of int, optional
        Keep every so many cycles, or those listed, besides the first and the last.
    t_interp : array, optional
        The times [s] to keep of each step, counted from its start.
    callbacks : pybamm.callbacks.Callback or list of them, optional
        Told of each cycle and step.
    showprogress : bool
        Show a bar of the cycles.
    calc_esoh : bool, optional
        Either value serves: each cell's capacity is computed only if it is read.
    direction, t_eval
        These have no effect here, and warn.

    Returns
    -------
    pybamm.Solution
    """
    require_pack(group)
    experiment, inputs = as_experiment(experiment), options.in_numbers(inputs or {})
    options.warn_of_unused(initial_soc, starting_solution, direction, t_eval, inputs)
    options.check_inputs(group, experiment, inputs)
    doubts = warn_of_no_effect(group, experiment, inputs, stacklevel=2)
    # The functions that hold inputs can be checked only now, and so can the equipment.
    needs_a_check = inputs and (formula_inputs(group) or any(map(is_of_the_equipment, inputs)))
    as_run = with_inputs(group, inputs) if needs_a_check else group
    needs_pybamm = (
        "solver=" if solver is not None else "sensitivities" if calculate_sensitivities else None
    )
    if needs_pybamm and engine == "kernel":
        raise ValueError(f"The kernel does not cover {needs_pybamm}; use engine='pybamm'.")
    seconds = 0.0 if needs_pybamm else seconds_for(group, experiment)
    on_kernel = kernel_or_none(
        lambda: kernel.KernelSteps(group, experiment, inputs), engine, seconds, SMALL_RUN
    )
    models = on_kernel or PyBaMMSteps(group, experiment, inputs, solver)
    state = None
    if starting_solution is not None:
        state = regrouped_state(starting_solution, group, experiment, inputs)
    elif initial_soc is not None:
        models.start = options.start_at(initial_soc, group, inputs, calculate_sensitivities)
    runner = SolutionRunner(
        models,
        experiment,
        inputs,
        starting_solution,
        None if t_interp is None else vector("t_interp", t_interp, NON_NEGATIVE),
        options.sensitivity_names(calculate_sensitivities, inputs, starting_solution, experiment),
        options.checked_cycles(save_at_cycles),
        callbacks,
    )
    runner.state = state or runner.state
    solution, ending = runner.solve(showprogress)
    if ending.cause is Cause.FAILURE:
        _blame_a_function(as_run)
    if FELL_TO_ZERO in ending.termination:
        raise ValueError(
            f"{ending.termination.removeprefix('event: ')} at {runner.time:.6g} s; make the "
            "function stay above zero at each temperature and current that the cell reaches."
        )
    if solution is None:
        raise ending.nothing_ran()
    doubts += with_open_fuses(ending, solution, group).warn(runner.time, stacklevel=2)
    doubts += options.warn_of_short_profiles(group, runner.time)
    doubts += options.warn_of_limits_out_of_reach(runner.out_of_reach)
    if not is_ladder(group):
        doubts += _check_each_cells_voltage(as_run, experiment, solution, on_kernel)
    if (covered := Covered(as_run.all_cells)) and not getattr(
        solution, "variables_returned", False
    ):
        run = account_of(steps_of(solution), with_voltages=False)
        doubts += warn_of_strays(covered.strays(Reached.in_account(run)), stacklevel=2)
    given = {"initial_soc": initial_soc, "inputs": inputs or None, "solver": solver and solver.name}
    steps = [*record_of(starting_solution).get("steps", []), *in_words(experiment)]
    options_given = [f"{name}={value!r}" for name, value in given.items() if value is not None]
    engine = "kernel" if on_kernel else "pybamm"
    chosen = [*options_given, f"{engine=}"]
    keep_record(solution, group, steps=steps, options=chosen, warnings=doubts, inputs=inputs)
    return solution


def _check_each_cells_voltage(
    pack: Pack, experiment: pybamm.Experiment, solution: Any, on_kernel: Any
) -> list[str]:
    if getattr(solution, "variables_returned", False):
        return []  # The solver kept only what the user asked for.
    given, steps = distinct_steps(experiment), steps_of(solution)
    windows = allowed_voltages(pack, given)
    if not on_kernel and all(is_number(step.value) for step in given):
        # Under constant steps the voltages are smooth, so a few times show whether any comes near.
        are_circuits = all(isinstance(cell, Cell) for cell in pack.all_cells)
        look = glance if are_circuits else read
        volts = np.hstack([look(x, VOLTAGES, np.linspace(x.t[0], x.t[-1], 9)) for x in steps])
        if (windows[0] + _NEAR < volts.T).all() and (windows[1] - _NEAR > volts.T).all():
            return []
    run = account_of(steps)
    return warn_of_cells_outside(pack, windows, run.lowest_voltages, run.highest_voltages, 3)


def _blame_a_function(group: Pack) -> None:
    """After a failed solve, look for a function that turns NaN as its cell warms or cools."""
    for number, cell in enumerate(group.all_cells, start=1):
        if isinstance(cell, Cell) and cell.thermal_mass:
            for kelvin in np.r_[300:420:5, 295:220:-5]:
                check_functions(f"The solver failed. {label(number, cell)}", cell, float(kelvin))
