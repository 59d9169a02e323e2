"""Set up an experiment in PyBaMM, and learn how it ended."""

from typing import Any

import numpy as np
import pybamm

from .._description.names.parameters import AMBIENT, INITIAL_TEMPERATURE
from .._description.runs.steps import out_of_time
from .._model.limits import name_the_cell
from .._model.parallel_cells import ParallelCells, cell_limits
from .solutions import steps_of


class Watcher(pybamm.callbacks.LoggingCallback):
    """Notes why an experiment stopped early, which PyBaMM would only log."""

    def __init__(self) -> None:
        super().__init__()
        self.error: Exception | None = None
        self.out_of_time: str | None = None
        self.stopped_during: str | None = None
        self.last_step_ended: str | None = None

    def on_experiment_end(self, logs: dict[str, Any]) -> None:
        self.last_step_ended = logs.get("termination")

    def on_experiment_error(self, logs: dict[str, Any]) -> None:
        self.error = logs["error"]

    def on_experiment_infeasible_time(self, logs: dict[str, Any]) -> None:
        time_limit = logs["stopping conditions"]["time"] or np.inf
        if logs["experiment time"] < time_limit:
            self.out_of_time = out_of_time(logs["step operating conditions"], logs["step duration"])

    def on_experiment_infeasible_event(self, logs: dict[str, Any]) -> None:
        self.stopped_during = logs["step operating conditions"]


def make_simulation(
    model: ParallelCells,
    values: pybamm.ParameterValues,
    experiment: pybamm.Experiment,
    solver: pybamm.BaseSolver | None = None,
) -> pybamm.Simulation:
    """Make a simulation, by default with a solver that suits the experiment."""
    initial, first = values[INITIAL_TEMPERATURE.name], experiment.steps[0].temperature
    if first is not None and initial not in (first, values[AMBIENT.name]):
        raise ValueError(
            f"The initial temperature is {initial:g} K, but PyBaMM starts at the first step's, "
            f"{first:g} K; give that as the group's ambient_temperature instead."
        )
    cycles = (step.value.x[0] for step in experiment.unique_steps if step.is_drive_cycle)
    if solver is None and any(np.diff(time).min() < 0.09 for time in cycles):
        # On so sharp an edge, hours into a run, the current moves by more than the tolerance from
        # one floating-point time to the next. So only the SoCs can be held to it.
        usual = model.default_solver
        options = usual.options | {"suppress_algebraic_error": True}
        solver = pybamm.IDAKLUSolver(usual.rtol, usual.atol, options=options)
    return pybamm.Simulation(model, experiment, parameter_values=values, solver=solver)


def solve_watched(simulation: pybamm.Simulation, **options: Any) -> tuple[Any, Watcher]:
    """Solve an experiment, and name the cell if one of a large group ends it."""
    watcher = Watcher()
    solution = simulation.solve(callbacks=[watcher], **options)
    if watcher.stopped_during:
        name_the_cell(solution, cell_limits(solution.all_models[-1]))
    return solution, watcher


def missed_current_limit(solution: Any) -> str | None:
    """Say so if a current changed sign in a step that should have ended as it came near zero.

    PyBaMM watches the current's magnitude, which can dip below a small limit between two of the
    solver's times. A signed limit cannot be missed.
    """
    for step in steps_of(solution):
        if "abs(Current" in step.termination or "C-rate cut-off" in step.termination:
            current = step["Current [A]"].entries
            if current.min() < 0 < current.max():
                return (
                    f"the step from {step.t[0]:.6g} s ran on as its current passed through zero; "
                    "give its limit a sign, as in 'until < 1 mA' or 'until > -1 mA'"
                )
    return None
