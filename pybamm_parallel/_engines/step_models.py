"""Build a PyBaMM model for each distinct step, and solve one step at a time.

Each workaround for how PyBaMM solves a step is here; docs/architecture.md lists them.
"""

import copy
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.names.variables import RAIL_CURRENTS
from .._description.packs.conversion import values_with_inputs
from .._description.packs.pack import Pack
from .._description.runs.ending import DURATION_OVER, SKIPPED, Ending, on_event, unsolved
from .._description.runs.experiments import (
    START_TIME,
    cycles_of,
    distinct_steps,
    equations_key,
    name_of,
)
from .._model.limits import name_the_cell
from .._model.parallel_cells import ParallelCells, cell_limits

# Which side of zero the current is on, for a limit on its magnitude.
_SIDE = "side of the current"
# The unknowns that a power step starts from zero.
_CURRENTS = ("Current variable [A]", RAIL_CURRENTS)
# A step that meets its limit this soon [s], with no state moved by more than this, never began.
_NO_TIME, _NO_CHANGE = 1e-3, 1e-7
_MOMENT = 1e-6


class _SignedLimit(pybamm.step.BaseTermination):
    """A limit on the current's magnitude, watched on one side of zero.

    PyBaMM watches the magnitude itself, which can dip below the limit and rise again between two of
    the solver's times. The signed current cannot come back unseen.
    """

    def __init__(self, limit: pybamm.step.BaseTermination) -> None:
        super().__init__(limit.value)
        self.limit = limit

    def get_event_name(self, step: pybamm.step.BaseStep) -> str:
        return self.limit.get_event_name(step)

    def get_event_expression(self, variables: Any, step: pybamm.step.BaseStep) -> pybamm.Symbol:
        name = "C-rate" if isinstance(self.limit, pybamm.step.CRateTermination) else "Current [A]"
        return pybamm.InputParameter(_SIDE) * variables[name] - self.value


def _watches_magnitude(limit: pybamm.step.BaseTermination) -> bool:
    kind = type(limit)
    unsigned = kind is pybamm.step.CurrentTermination and limit.operator is None
    return unsigned or kind is pybamm.step.CRateTermination


@dataclass
class _Built:
    model: ParallelCells
    solver: pybamm.BaseSolver
    #: The sides to try, the one on which the step last began first.
    sides: list[float]


class StepModels:
    """A pack's model, built for each step when that is first solved.

    ``inputs`` names the pack's parameters that are given anew with each solve.
    """

    def __init__(
        self,
        pack: Pack,
        experiment: pybamm.Experiment,
        inputs: Collection[str] = (),
        solver: pybamm.BaseSolver | None = None,
    ) -> None:
        self.cycles = cycles_of(experiment)
        self.values = values_with_inputs(pack, inputs, self.cycles[0][0].temperature)
        self._model = model = ParallelCells.from_group(pack)
        self._solver = _own_solver(solver, model, experiment)
        mesh = pybamm.Mesh(
            model.default_geometry, model.default_submesh_types, model.default_var_pts
        )
        self._discretisation = pybamm.Discretisation(mesh, model.default_spatial_methods)
        self._built: dict[Hashable, _Built] = {}

    def solve(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        duration: float,
        inputs: Mapping[str, Any],
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> tuple[pybamm.Solution | None, Ending]:
        """Return as much of a step as could be solved, if any, and how it ended."""
        text, is_power = name_of(step), isinstance(step, pybamm.step.Power)
        inputs = {**inputs, START_TIME: 0.0 if start is None else start.t[-1]}
        built = self._build(step)
        for name in sorted({each.name for each in built.model.input_parameters} - {*inputs, _SIDE}):
            raise ValueError(f"The input parameter {name!r} has no value; give one in inputs=.")
        for side in list(built.sides):
            try:
                piece = _advance(
                    built, step, start, duration, inputs | {_SIDE: side}, t_interp, sensitivities
                )
            except pybamm.SolverError as error:
                ending = _ending_at_the_start(error, built.model, text)
                if ending is None or (is_power and not self._can_meet(step, start, inputs)):
                    return None, unsolved(text, is_power)
                if ending != SKIPPED:
                    return None, ending
            else:
                built.sides.sort(key=side.__ne__)
                return _judged(piece, text, is_power)
        return None, SKIPPED

    def _can_meet(
        self, step: pybamm.step.BaseStep, start: pybamm.Solution | None, inputs: dict[str, Any]
    ) -> bool:
        """Try a moment of a step with no limits.

        Where no current gives the power, IDAKLU tests the limits on its best miss.
        """
        try:
            piece = _advance(self._build(step, limited=False), step, start, _MOMENT, inputs)
        except pybamm.SolverError:
            return False
        return piece.termination == DURATION_OVER.termination

    def _build(self, step: pybamm.step.BaseStep, limited: bool = True) -> _Built:
        key = (equations_key(step), limited)
        if key not in self._built:
            signed = copy.copy(step)
            signed.termination = [
                _SignedLimit(each) if _watches_magnitude(each) else each
                for each in step.termination
            ]
            model = signed.process_model(
                self._model_for(step), self.values, delayed_variable_processing=True
            )
            if isinstance(step, pybamm.step.Power):
                for state in list(model.initial_conditions):
                    if state.name in _CURRENTS:
                        model.initial_conditions[state] = pybamm.Scalar(0)
            self._discretisation.process_model(model, delayed_variable_processing=True)
            if not limited:
                model.events = []
            sides = [1.0, -1.0] if any(map(_watches_magnitude, step.termination)) else [1.0]
            self._built[key] = _Built(model, self._solver.copy(), sides)
        return self._built[key]

    def _model_for(self, step: pybamm.step.BaseStep) -> ParallelCells:
        """Make a variable of each parameter that a step controls besides the current."""
        controls = set(step.controls) - {pybamm.step.CURRENT_CONTROL}
        if not controls:
            return self._model
        model = self._model.new_copy()
        known = {parameter.name: parameter for parameter in model.parameters}
        for name in sorted(controls - set(known)):
            raise ValueError(
                f"A step controls {name!r}, which this model cannot change during a run; control "
                f"{pybamm.step.CURRENT_CONTROL!r} instead."
            )
        model.variables.update({name: known[name] for name in controls})
        return model


def _advance(
    built: _Built,
    step: pybamm.step.BaseStep,
    start: pybamm.Solution | None,
    duration: float,
    inputs: dict[str, Any],
    t_interp: Array | None = None,
    sensitivities: Sequence[str] = (),
) -> pybamm.Solution:
    t_eval, t_interp = step.setup_timestepping(built.solver, duration, t_interp)
    is_power = isinstance(step, pybamm.step.Power)
    return built.solver.step(
        start,
        built.model,
        duration,
        t_eval,
        t_interp=t_interp,
        save=False,
        inputs=inputs,
        state_mapper=[partial(_without_current, built.model, start, inputs)] if is_power else None,
        end_time_fixed=duration < step.duration,
        calculate_sensitivities=list(sensitivities) or False,
    )


def _own_solver(
    given: pybamm.BaseSolver | None, model: ParallelCells, experiment: pybamm.Experiment
) -> pybamm.BaseSolver:
    """Copy the user's solver, or choose one. After a failure it returns what it has."""
    if given is None:
        usual = model.default_solver
        profiles = (step.value.x[0] for step in distinct_steps(experiment) if step.is_drive_cycle)
        # On so sharp an edge, hours into a run, the current moves by more than the tolerance from
        # one floating-point time to the next. So only the SoCs can be held to it.
        is_sharp = any(np.diff(time).min() < 0.09 for time in profiles)
        options = {"suppress_algebraic_error": is_sharp, "silence_sundials_errors": True}
        given = pybamm.IDAKLUSolver(usual.rtol, usual.atol, options=usual.options | options)
    if not isinstance(given, pybamm.BaseSolver) or given.ode_solver or given.algebraic_solver:
        raise ValueError(
            f"solver is {getattr(given, 'name', given)!r}, which cannot solve the cells together "
            "with Kirchhoff's laws; give pybamm.IDAKLUSolver() or pybamm.CasadiSolver()."
        )
    solver = given.copy()
    if isinstance(solver, pybamm.IDAKLUSolver) and solver.root_method is None:
        solver.on_failure = "ignore"
    if solver.output_variables and "voltage" in experiment.termination:
        solver.output_variables = list(dict.fromkeys([*solver.output_variables, "Voltage [V]"]))
    return solver


def _without_current(
    model: ParallelCells, start: pybamm.Solution, inputs: Mapping[str, Any], *_: Any
) -> Array:
    """Take over a state, but with no current.

    Two currents give any power. From zero, Newton's method finds the smaller, as a real load does.
    """
    state = model.set_initial_conditions_from(start, inputs, return_type="ics")[1]
    y = np.array(state.evaluate(0, inputs=inputs))
    for variable, (rows, *_) in model.y_slices.items():
        if variable.name in _CURRENTS:
            y[rows] = 0.0
    return y


def _ending_at_the_start(
    error: pybamm.SolverError, model: ParallelCells, step: str
) -> Ending | None:
    """PyBaMM tells of a limit that is passed before a step begins only in an error's words."""
    if "non-positive at initial conditions" not in str(error):
        return None
    passed = [event.name for event in model.events if repr(event.name) in str(error)]
    endings = [on_event(name, step) for name in passed]
    if any(ending.completed for ending in endings):
        return SKIPPED
    return endings[0] if endings else None


def _judged(
    piece: pybamm.Solution, step: str, is_power: bool
) -> tuple[pybamm.Solution | None, Ending]:
    if piece.termination == DURATION_OVER.termination:
        return piece, DURATION_OVER
    if not piece.termination.startswith("event: "):
        ending = unsolved(step, is_power)
        piece.termination = ending.termination
        return piece if piece.t[-1] > piece.t[0] else None, ending
    name_the_cell(piece, cell_limits(piece.all_models[-1]))
    ending = on_event(piece.termination.removeprefix("event: "), step)
    if ending.completed and piece.t[-1] - piece.t[0] < _NO_TIME:
        first, last = piece.first_state.all_ys[0], piece.last_state.all_ys[0]
        if np.allclose(first, last, rtol=0, atol=_NO_CHANGE):
            return None, SKIPPED
    return piece, ending
