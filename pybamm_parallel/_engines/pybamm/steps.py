"""Solve one step at a time on PyBaMM's solver.

Each workaround for how PyBaMM solves a step is here; docs/architecture.md lists them.
"""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.names import variables as names
from ..._description.packs.equipment import time_profiles
from ..._description.packs.pack import Pack, in_series
from ..._description.packs.parameters.storable import with_parameters
from ..._description.runs.cell_steps import (
    AnyCellLimit,
    PackLimit,
    SideRule,
    first_to_reach,
    with_cell,
)
from ..._description.runs.ending import (
    DURATION_OVER,
    SKIPPED,
    Ending,
    is_past_most_power,
    on_event,
    unsolved,
)
from ..._description.runs.experiments import START_TIME, name_of
from ..._description.runs.switching import can_switch, change_times, open_circuit, open_ports
from ..._model.limits import cell_limits, name_the_cell
from ..._model.parallel_cells import ParallelCells
from ..joining import joined
from ..measuring import account_of, note, openings_in
from ..solutions import has, last_states, last_values
from .jumps import jump_times, turns_of
from .latching import is_on_a_latch, states_after_the_jump
from .sided_limits import side_name
from .step_models import CURRENTS, Built, StepModels

#: As ``t_interp``, this asks for the solver's own times, so that a period cannot hide a peak.
EVERY_TIME = np.empty(0)
# A step that meets its limit this soon [s], with no state moved by more than this, never began.
_NO_TIME, _NO_CHANGE = 1e-3, 1e-7
_MOMENT = 1e-6
# With a looser tolerance than this, the solver steps over the corner of a throughput.
_TIGHT_TOLERANCE = 1e-8
# So often a step goes on from where the solver gave up.
_MOST_RESTARTS = 2

Solved = tuple[pybamm.Solution | None, Ending]
_Times = tuple[Array, Any]


class PyBaMMSteps(StepModels):
    """Solves the models that it builds."""

    def solve(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        duration: float,
        inputs: Mapping[str, Any],
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> Solved:
        """Return as much of a step as could be solved, if any, and how it ended."""
        inputs = {**inputs, START_TIME: 0.0 if start is None else float(start.t[-1])}
        inputs |= _counters_at(start, step)
        built = self._checked(step, inputs)
        stops, samples = step.setup_timestepping(built.solver, duration, t_interp)
        is_sampled = samples is not None and len(samples) > 0
        if is_sampled:
            samples = np.union1d(samples[samples < duration], duration)
        # The solver takes some thirty steps after each corner, and a current peaks at a corner.
        is_heavy = self.has_many_corners and step.is_drive_cycle
        is_lax = self.given_solver is None and built.solver.rtol > _TIGHT_TOLERANCE
        if is_heavy or (is_lax and step.is_drive_cycle):
            stops = np.union1d(stops, _inside(_zeros_of(step.value), 0, duration))
        plenty = np.union1d(stops, np.linspace(0, duration, 201)) if is_heavy else EVERY_TIME
        if not is_sampled and self.given_solver is None:
            samples = plenty
        piece, ending = self._in_stretches(step, start, (stops, samples), inputs, sensitivities)
        if piece and is_sampled and not (piece.variables_returned or piece.sensitivity_names):
            dense, _ = self._in_stretches(step, start, (stops, plenty), inputs, ())
            note(piece, account_of([dense or piece]))
        return piece, ending

    def state_at(
        self, time: float, states: Mapping[str, Array], inputs: Mapping[str, Any], step: Any = None
    ) -> pybamm.Solution:
        """Make a solution of one time [s]. Where it is given no state, a cell has its own start."""
        model, inputs = self.build(step or self.cycles[0][0]).model, {START_TIME: time, **inputs}
        y = np.array(model.concatenated_initial_conditions.evaluate(0, inputs=inputs))
        for state, (rows, *_) in model.y_slices.items():
            given = states.get(state.name)
            if given is not None and np.size(given) in (1, rows.stop - rows.start):
                y[rows, 0] = np.where(np.isnan(given), y[rows, 0], given / state.scale.evaluate())
        return pybamm.Solution(np.array([time]), y, model, inputs)

    def _checked(self, step: pybamm.step.BaseStep, inputs: Mapping[str, Any]) -> Built:
        built = self.build(step)
        known = {*inputs, *(side.name for side in built.sides)}
        for name in sorted({each.name for each in built.model.input_parameters} - known):
            raise ValueError(
                f"The input parameter {name!r} has no value; put in a number, or give it to "
                "simulate in inputs= or to sweep as a column."
            )
        return built

    def _in_stretches(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        times: _Times,
        inputs: dict[str, Any],
        sensitivities: Sequence[str],
    ) -> Solved:
        """Start anew at each jump. It can carry the cells past a limit, which IDAKLU would miss."""
        time, duration, pack = inputs[START_TIME], float(times[0][-1]), self.pack
        if switches := can_switch(pack):
            moved = {
                name: float(np.ravel(x)[0]) for name, x in inputs.items() if " change " in name
            }
            pack = with_parameters(pack, moved) if moved else pack
        jumps = [np.array(change_times(pack) if switches else [])]
        jumps.append(jump_times(step.value, time, time + duration, inputs))
        if not step.is_drive_cycle:
            turns = turns_of(step.value, time, time + duration, inputs)
            times = np.union1d(times[0], _inside(turns - time, 0, duration)), times[1]
        for profile in time_profiles(pack).values():
            jumps.append(jump_times(profile.expression, time, time + duration, inputs))
            times = np.union1d(times[0], _inside(profile.corners - time, 0, duration)), times[1]
        changes = _inside(np.unique(np.concatenate(jumps)), time, time + duration).tolist()
        pieces, now, choices = list[pybamm.Solution](), time, self._sides(step, start, inputs)
        ending: Ending | None = DURATION_OVER
        restarts = _MOST_RESTARTS if self.given_solver is None else 0
        while ending == DURATION_OVER and (not pieces or now < time + duration - _MOMENT / 2):
            if switches and (ending := _without_a_path(pack, start, now, step)):
                break
            change = next((each for each in changes if each > now + _MOMENT / 2), None)
            length = duration - (now - time) if change is None else _until(now, change)
            own = _between(times, now - time, length) if changes or pieces else times
            piece, ending = self._stretch(
                step, start, own, inputs, sensitivities, choices, bool(pieces)
            )
            if piece is not None:
                pieces.append(piece)
                start, now = piece.last_state, piece.t[-1]
            if start is not None and is_on_a_latch(ending, self.build(step).model):
                start = self.state_at(now, states_after_the_jump(start), inputs, step)
                ending = DURATION_OVER
            elif restarts and start and piece and ending == unsolved(name_of(step), False):
                # The solver's history can trap it at a corner, as where a BMS lets nothing pass.
                piece.termination = start.termination = DURATION_OVER.termination
                ending, restarts = DURATION_OVER, restarts - 1
            elif change is None:
                break
        whole = joined(pieces) if len(pieces) > 1 else next(iter(pieces), None)
        if whole is not None:
            whole.termination = cast(Ending, ending).termination
        return whole, cast(Ending, ending)

    def _sides(
        self, step: pybamm.step.BaseStep, start: pybamm.Solution | None, inputs: dict[str, Any]
    ) -> list[dict[str, float]]:
        """List each way in which the step's limits may be watched: 1 from below, -1 from above."""
        options = {}
        for side in self.build(step).sides:
            options[side.name] = [1.0, -1.0]
            if side.rule is SideRule.BY_THE_SETTING:
                value = self.values.process_symbol(step.value).evaluate(inputs=inputs)
                if sign := float(np.sign(np.ravel(value)[0])):
                    options[side.name] = [-sign]
            elif side.rule is SideRule.BEFORE_THE_LOAD:
                rest = pybamm.step.rest(1, temperature=step.temperature)
                if (moment := self._moment_of(rest, start, inputs)) and has(moment, names.VOLTAGES):
                    is_below = side.limit.margins(_watched(moment, side.limit), True).min() > 0
                    options[side.name] = [1.0 if is_below else -1.0]
        return [dict(zip(options, x, strict=True)) for x in itertools.product(*options.values())]

    def _stretch(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        times: _Times,
        inputs: dict[str, Any],
        sensitivities: Sequence[str],
        choices: list[dict[str, float]],
        has_begun: bool,
    ) -> Solved:
        """Try the ``choices`` of sides, and leave only that one with which the stretch began."""
        built, is_power = self.build(step), isinstance(step, pybamm.step.Power)
        for sides in choices:
            try:
                piece = self._persist(built, step, start, times, inputs | sides, sensitivities)
            except pybamm.SolverError as error:
                ending = _ending_at_the_start(error, built.model, name_of(step))
                needs_a_look = ending and (is_power or has_begun)
                moment = self._moment_of(step, start, inputs | sides) if needs_a_look else None
                if ending is None or (needs_a_look and moment is None):
                    return None, unsolved(name_of(step), is_power)
                if has_begun:
                    return moment, _on_event_of(moment, ending.termination, step)
                if not ending.completed:
                    return None, ending
            else:
                choices[:] = [sides]
                return self._judged(piece, step, has_begun)
        return None, SKIPPED

    def _persist(
        self, built: Built, step: pybamm.step.BaseStep, *arguments: Any
    ) -> pybamm.Solution:
        """Solve a stretch, and if that fails for no physical cause, again with a laxer solver."""
        piece = _advance(built.model, built.solver, step, *arguments)
        for solver in self.laxer_solvers(built) if _has_failed(piece) else ():
            if not _has_failed(piece) or self._lacks_power(piece, step):
                break
            with suppress(pybamm.SolverError):
                again = _advance(built.model, solver, step, *arguments)
                piece = again if again.t[-1] > piece.t[-1] else piece
        return piece

    def _lacks_power(self, piece: pybamm.Solution, step: pybamm.step.BaseStep) -> bool:
        if not isinstance(step, pybamm.step.Power) or piece.variables_returned:
            return isinstance(step, pybamm.step.Power)
        volts, ocvs = last_values(piece, "Voltage [V]")[0], last_values(piece, names.OCVS)
        return is_past_most_power(volts, ocvs, in_series(self.pack))

    def _moment_of(
        self, step: pybamm.step.BaseStep, start: pybamm.Solution | None, inputs: dict[str, Any]
    ) -> pybamm.Solution | None:
        """Solve a moment of a step with no limits, if that can be done.

        Where no current gives the power, IDAKLU tests the limits on its best miss.
        """
        try:
            built = self.build(step, limited=False)
            times = step.setup_timestepping(built.solver, _MOMENT)
            piece = _advance(built.model, built.solver, step, start, times, inputs)
        except pybamm.SolverError:
            return None
        return piece if piece.termination == DURATION_OVER.termination else None

    def _judged(
        self, piece: pybamm.Solution, step: pybamm.step.BaseStep, has_begun: bool
    ) -> Solved:
        if piece.termination == DURATION_OVER.termination:
            return piece, DURATION_OVER
        if _has_failed(piece):
            ending = unsolved(name_of(step), self._lacks_power(piece, step))
            piece.termination = ending.termination
            return piece if piece.t[-1] > piece.t[0] else None, ending
        ending = _on_event_of(piece, piece.termination, step)
        if ending.completed and not has_begun and piece.t[-1] - piece.t[0] < _NO_TIME:
            first, last = piece.first_state.all_ys[0], piece.last_state.all_ys[0]
            if np.allclose(first, last, rtol=0, atol=_NO_CHANGE):
                return None, SKIPPED
        return piece, ending


def _without_a_path(
    pack: Pack, start: pybamm.Solution | None, time: float, step: pybamm.step.BaseStep
) -> Ending | None:
    opened = openings_in(start, pack) if start else np.nan
    return open_circuit(pack, open_ports(pack, time + _MOMENT) | np.isfinite(opened), step)


def _has_failed(piece: pybamm.Solution) -> bool:
    return not piece.termination.startswith((DURATION_OVER.termination, "event: "))


def _counters_at(start: pybamm.Solution | None, step: pybamm.step.BaseStep) -> dict[str, float]:
    """Make the inputs from which a step's limits on charge and energy count."""
    limits = [x for x in step.termination if isinstance(x, PackLimit) and x.start_name]
    known = last_states(start) if limits and start is not None else {}
    return {str(x.start_name): float(np.ravel(known.get(x.variable, 0.0))[0]) for x in limits}


def _watched(piece: pybamm.Solution, limit: AnyCellLimit) -> dict[str, Array]:
    wanted = (limit.variable, names.OPEN_CONTACTS)
    return {name: last_values(piece, name) for name in wanted if has(piece, name)}


def _zeros_of(profile: pybamm.Interpolant) -> Array:
    """Find where a profile changes its sign. A lax solver must stop there to count throughput."""
    time, values = profile.x[0], np.ravel(profile.y)
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    shares = values[before] / (values[before] - values[before + 1])
    return (time[before] + shares * np.diff(time)[before])[abs(shares - 0.5) < 0.499]


def _inside(times: Array, start: float, stop: float) -> Array:
    return times[(times > start + _MOMENT) & (times < stop - _MOMENT)]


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
    model: ParallelCells,
    solver: pybamm.BaseSolver,
    step: pybamm.step.BaseStep,
    start: pybamm.Solution | None,
    times: _Times,
    inputs: dict[str, Any],
    sensitivities: Sequence[str] = (),
) -> pybamm.Solution:
    t_eval, t_interp = times
    duration = float(t_eval[-1])
    is_power = isinstance(step, pybamm.step.Power)
    return solver.step(
        start,
        model,
        duration,
        t_eval,
        t_interp=t_interp,
        save=False,
        inputs=inputs,
        state_mapper=[partial(_without_current, model, start, inputs)] if is_power else None,
        end_time_fixed=duration < step.duration,
        calculate_sensitivities=list(sensitivities) or False,
    )


def _without_current(
    model: ParallelCells, start: pybamm.Solution, inputs: Mapping[str, Any], *_: Any
) -> Array:
    """Take over a state, but with no current.

    Two currents give any power. From zero, Newton's method finds the smaller, as a real load does.
    """
    state = model.set_initial_conditions_from(start, inputs, return_type="ics")[1]
    y = np.array(state.evaluate(0, inputs=inputs))
    for variable, (rows, *_) in model.y_slices.items():
        if variable.name in CURRENTS:
            y[rows] = 0.0
        elif variable.name == names.WIRING_UNKNOWNS:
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


def _on_event_of(piece: pybamm.Solution, termination: str, step: pybamm.step.BaseStep) -> Ending:
    """End a piece on an event, with the number of the cell that it is about."""
    piece.termination = termination
    name_the_cell(piece, cell_limits(piece.all_models[-1]))
    for number, limit in enumerate(step.termination):
        if type(limit) is AnyCellLimit and termination.endswith(limit.get_event_name(step)):
            side = piece.all_inputs[-1].get(side_name(number), 1 if limit.is_upper(step) else -1)
            margins = limit.margins(_watched(piece, limit), np.ravel(side)[0] > 0)
            piece.termination = with_cell(termination, first_to_reach(margins))
    return on_event(piece.termination.removeprefix("event: "), name_of(step))
