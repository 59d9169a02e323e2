"""Build a PyBaMM model for each distinct step, and solve one step at a time.

Each workaround for how PyBaMM solves a step is here; docs/architecture.md lists them.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.names.parameters import INITIAL_SOC
from ..._description.names.variables import OPEN_CONTACTS, RAIL_CURRENTS, WIRING_UNKNOWNS
from ..._description.packs.conversion import values_with_inputs
from ..._description.packs.pack import Pack
from ..._description.packs.storable import with_parameters
from ..._description.runs.cell_steps import AnyCellLimit, first_to_reach, with_cell
from ..._description.runs.ending import DURATION_OVER, SKIPPED, Ending, on_event, unsolved
from ..._description.runs.experiments import (
    START_TIME,
    count_corners,
    cycles_of,
    distinct_steps,
    equations_key,
    name_of,
)
from ..._description.runs.switching import change_times, has_schedule, open_circuit, open_contacts
from ..._model.limits import name_the_cell
from ..._model.parallel_cells import ParallelCells, cell_limits
from ..solutions import has, read
from .sided_limits import with_sides

# The unknowns that a power step starts from zero.
_CURRENTS = ("Current variable [A]", RAIL_CURRENTS)
# A step that meets its limit this soon [s], with no state moved by more than this, never began.
_NO_TIME, _NO_CHANGE = 1e-3, 1e-7
_MOMENT = 1e-6
# With more cells times corners of profiles than this, a run keeps only the corners, and its
# tolerance is just tight enough for currents within 1 mA.
_HEAVY, _HEAVY_TOLERANCE = 50_000, 1e-6


@dataclass
class _Built:
    model: ParallelCells
    solver: pybamm.BaseSolver
    #: The sides to try, the one on which the step last began first.
    sides: list[dict[str, float]]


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
        self.cycles, self._pack = cycles_of(experiment), pack
        self._switches = any(map(has_schedule, pack.all_cells))
        self._experiment, self._inputs, self._given_solver = experiment, inputs, solver
        corners = sum(map(count_corners, experiment.steps))
        self._is_heavy = solver is None and corners * len(pack.all_cells) > _HEAVY
        #: What replaces the pack's own initial SoC, if anything.
        self.start: Any = None
        self._built: dict[Hashable, _Built] = {}

    @cached_property
    def values(self) -> pybamm.ParameterValues:
        values = values_with_inputs(self._pack, self._inputs, self.cycles[0][0].temperature)
        if self.start is not None:
            values[INITIAL_SOC.name] = self.start
        return values

    @cached_property
    def _model(self) -> ParallelCells:
        return ParallelCells.from_group(self._pack)

    @cached_property
    def _solver(self) -> pybamm.BaseSolver:
        return _own_solver(self._given_solver, self._model, self._experiment, self._is_heavy)

    @cached_property
    def _discretisation(self) -> pybamm.Discretisation:
        model = self._model
        mesh = pybamm.Mesh(
            model.default_geometry, model.default_submesh_types, model.default_var_pts
        )
        return pybamm.Discretisation(mesh, model.default_spatial_methods)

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
        time = 0.0 if start is None else float(start.t[-1])
        inputs = {**inputs, START_TIME: time}
        built = self._checked(step, inputs)
        times = step.setup_timestepping(built.solver, duration, t_interp)
        if self._is_heavy and step.is_drive_cycle and not len(times[1]):
            # The solver takes some thirty steps after each corner, and a current peaks at a corner.
            times = (times[0], np.union1d(times[0], np.linspace(0, duration, 201)))
        if not self._switches:
            return self._solve_stretch(step, start, times, inputs, sensitivities)
        # A change can carry the cells past a limit at once, which IDAKLU sees only at a start.
        moved = {name: float(np.ravel(x)[0]) for name, x in inputs.items() if " change " in name}
        pack = with_parameters(self._pack, moved) if moved else self._pack
        changes = [each for each in change_times(pack) if time < each < time + duration - _MOMENT]
        whole, now = None, time
        for change in (*changes, None):
            if ending := open_circuit(pack, open_contacts(pack, now + _MOMENT), step):
                break
            length = duration - (now - time) if change is None else _until(now, change)
            own_times = _between(times, now - time, length)
            piece, ending = self._solve_stretch(
                step, start, own_times, inputs, sensitivities, bool(whole)
            )
            if piece is not None:
                whole, start, now = whole + piece if whole else piece, piece.last_state, piece.t[-1]
            if ending != DURATION_OVER:
                break
        if whole is not None:
            whole.termination = cast(Ending, ending).termination
        return whole, cast(Ending, ending)

    def _checked(self, step: pybamm.step.BaseStep, inputs: Collection[str]) -> _Built:
        built = self._build(step)
        for name in sorted(
            {each.name for each in built.model.input_parameters} - {*inputs, *built.sides[0]}
        ):
            raise ValueError(f"The input parameter {name!r} has no value; give one in inputs=.")
        return built

    def _solve_stretch(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        times: tuple[Array, Array | None],
        inputs: dict[str, Any],
        sensitivities: Sequence[str],
        has_begun: bool = False,
    ) -> tuple[pybamm.Solution | None, Ending]:
        built, is_power = self._build(step), isinstance(step, pybamm.step.Power)
        for sides in built.sides[: 1 if has_begun else None]:
            try:
                piece = _advance(built, step, start, times, inputs | sides, sensitivities)
            except pybamm.SolverError as error:
                ending = _ending_at_the_start(error, built.model, name_of(step))
                moment = (
                    self._moment_of(step, start, inputs)
                    if ending and (is_power or has_begun)
                    else None
                )
                if ending is None or ((is_power or has_begun) and moment is None):
                    return None, unsolved(name_of(step), is_power)
                if has_begun:
                    return moment, _on_event_of(moment, ending.termination, step)
                if not ending.completed:
                    return None, ending
            else:
                built.sides.sort(key=sides.__ne__)
                return _judged(piece, step, has_begun)
        return None, SKIPPED

    def _moment_of(
        self, step: pybamm.step.BaseStep, start: pybamm.Solution | None, inputs: dict[str, Any]
    ) -> pybamm.Solution | None:
        """Solve a moment of a step with no limits, if that can be done.

        Where no current gives the power, IDAKLU tests the limits on its best miss.
        """
        try:
            built = self._build(step, limited=False)
            times = step.setup_timestepping(built.solver, _MOMENT)
            piece = _advance(built, step, start, times, inputs)
        except pybamm.SolverError:
            return None
        return piece if piece.termination == DURATION_OVER.termination else None

    def _build(self, step: pybamm.step.BaseStep, limited: bool = True) -> _Built:
        key = (equations_key(step), limited)
        if key not in self._built:
            signed, sides = with_sides(step)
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


def _until(now: float, change: float) -> float:
    """Find the time [s] that lands exactly on a change, so that the next start is just after it."""
    length = max(change - now, _MOMENT)
    nearby = (length, *np.nextafter(length, [0, np.inf]).tolist())
    return next((each for each in nearby if now + each == change), length)


def _between(times: tuple[Array, Array | None], first: float, length: float) -> tuple[Array, Any]:
    """Cut a step's stops and samples down to a stretch of it, and count them from its start."""

    def cut(every: Array) -> Array:
        own = every - first
        return np.r_[0.0, own[(own > _MOMENT / 2) & (own < length - _MOMENT / 2)], length]

    stops, samples = times
    return cut(stops), samples if samples is None or not len(samples) else cut(samples)


def _advance(
    built: _Built,
    step: pybamm.step.BaseStep,
    start: pybamm.Solution | None,
    times: tuple[Array, Array | None],
    inputs: dict[str, Any],
    sensitivities: Sequence[str] = (),
) -> pybamm.Solution:
    t_eval, t_interp = times
    duration = float(t_eval[-1])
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
    given: pybamm.BaseSolver | None,
    model: ParallelCells,
    experiment: pybamm.Experiment,
    is_heavy: bool,
) -> pybamm.BaseSolver:
    """Copy the user's solver, or choose one. After a failure it returns what it has."""
    if given is None:
        usual = model.default_solver
        profiles = (step.value.x[0] for step in distinct_steps(experiment) if step.is_drive_cycle)
        # On so sharp an edge, hours into a run, the current moves by more than the tolerance from
        # one floating-point time to the next. So only the SoCs can be held to it.
        is_sharp = any(np.diff(time).min() < 0.09 for time in profiles)
        options = {
            "suppress_algebraic_error": is_sharp or is_heavy,
            "silence_sundials_errors": True,
        }
        tolerance = max(usual.rtol, _HEAVY_TOLERANCE * is_heavy)
        given = pybamm.IDAKLUSolver(tolerance, tolerance, options=usual.options | options)
    if not isinstance(given, pybamm.BaseSolver) or given.ode_solver or given.algebraic_solver:
        raise ValueError(
            f"solver is {getattr(given, 'name', given)!r}, which cannot solve the cells together "
            "with Kirchhoff's laws; give pybamm.IDAKLUSolver() or pybamm.CasadiSolver()."
        )
    solver = given.copy()
    if isinstance(solver, pybamm.IDAKLUSolver) and solver.root_method is None:
        solver.on_failure = "ignore"
    if solver.output_variables:
        limits = [each for step in distinct_steps(experiment) for each in step.termination]
        needed = [each.variable for each in limits if isinstance(each, AnyCellLimit)]
        needed += ["Voltage [V]"] * ("voltage" in experiment.termination)
        solver.output_variables = list(dict.fromkeys([*solver.output_variables, *needed]))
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
        elif variable.name == WIRING_UNKNOWNS:
            # Discretisation has already divided this by the variable's scale.
            y[rows] = model.initial_conditions[variable].evaluate(0, inputs=inputs)
    return y


def _ending_at_the_start(
    error: pybamm.SolverError, model: ParallelCells, step: str
) -> Ending | None:
    """PyBaMM tells of a limit that is passed before a step begins only in an error's words."""
    if "non-positive at initial conditions" not in str(error):
        return None
    passed = [event.name for event in model.events if repr(event.name) in str(error)]
    endings = [on_event(name, step) for name in passed]
    return max(endings, key=lambda ending: ending.completed, default=None)


def _judged(
    piece: pybamm.Solution, step: pybamm.step.BaseStep, has_begun: bool
) -> tuple[pybamm.Solution | None, Ending]:
    if piece.termination == DURATION_OVER.termination:
        return piece, DURATION_OVER
    if not piece.termination.startswith("event: "):
        ending = unsolved(name_of(step), isinstance(step, pybamm.step.Power))
        piece.termination = ending.termination
        return piece if piece.t[-1] > piece.t[0] else None, ending
    ending = _on_event_of(piece, piece.termination, step)
    if ending.completed and not has_begun and piece.t[-1] - piece.t[0] < _NO_TIME:
        first, last = piece.first_state.all_ys[0], piece.last_state.all_ys[0]
        if np.allclose(first, last, rtol=0, atol=_NO_CHANGE):
            return None, SKIPPED
    return piece, ending


def _on_event_of(piece: pybamm.Solution, termination: str, step: pybamm.step.BaseStep) -> Ending:
    """End a piece on an event, with the number of the cell that it is about."""
    piece.termination = termination
    name_the_cell(piece, cell_limits(piece.all_models[-1]))
    for limit in step.termination:
        if isinstance(limit, AnyCellLimit) and termination.endswith(limit.get_event_name(step)):
            last, is_upper = piece.last_state, limit.is_upper(step)
            known = {
                x: read(last, x)[:, 0] for x in (limit.variable, OPEN_CONTACTS) if has(last, x)
            }
            sides = [limit.margins(known, x) for x in (True, False) if is_upper in (x, None)]
            piece.termination = with_cell(termination, first_to_reach(max(sides, key=min)))
    return on_event(piece.termination.removeprefix("event: "), name_of(step))
