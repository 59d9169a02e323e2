"""Build a PyBaMM model and a solver for each distinct step."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pybamm

from ..._description.curves.tracing import with_true_remainders
from ..._description.names.variables import ASKED_CURRENT, GIVEN_CURRENT
from ..._description.packs.pack import Pack
from ..._description.packs.parameters.conversion import values_with_inputs
from ..._description.runs.cell_steps import AnyCellLimit
from ..._description.runs.experiments import count_corners, distinct_steps, equations_key
from ..._description.runs.managed_steps import cycles_for
from ..._model.parallel_cells import ParallelCells
from .sided_limits import Side, with_sides

#: The unknowns that a power step starts from zero.
CURRENTS = ("Current variable [A]", GIVEN_CURRENT, ASKED_CURRENT)
# With more cells times corners of profiles than this, a run keeps only the corners, and its
# tolerance is just tight enough for totals within 0.1%.
_HEAVY, _HEAVY_TOLERANCE = 50_000, 1e-7


@dataclass
class Built:
    """A step's model, and the limits of the step whose sides are its inputs."""

    model: ParallelCells
    solver: pybamm.BaseSolver
    sides: list[Side]
    laxer: list[pybamm.BaseSolver] = field(default_factory=list)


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
        self.cycles, self.pack = cycles_for(pack, experiment), pack
        self._experiment, self._inputs, self.given_solver = experiment, inputs, solver
        self.has_many_corners = (
            sum(map(count_corners, experiment.steps)) * len(pack.all_cells) > _HEAVY
        )
        #: The parameters that replace the pack's own initial SoCs, if any.
        self.start: Mapping[str, float] = {}
        self._built: dict[Hashable, Built] = {}

    @cached_property
    def values(self) -> pybamm.ParameterValues:
        values = values_with_inputs(self.pack, self._inputs, self.cycles[0][0].temperature)
        values.update(dict(self.start))
        return values

    @cached_property
    def _model(self) -> ParallelCells:
        return ParallelCells.from_group(self.pack)

    @cached_property
    def _solver(self) -> pybamm.BaseSolver:
        is_heavy = self.given_solver is None and self.has_many_corners
        return _own_solver(self.given_solver, self._model, self._experiment, is_heavy)

    @cached_property
    def _discretisation(self) -> pybamm.Discretisation:
        model = self._model
        mesh = pybamm.Mesh(
            model.default_geometry, model.default_submesh_types, model.default_var_pts
        )
        return pybamm.Discretisation(mesh, model.default_spatial_methods)

    def build(self, step: pybamm.step.BaseStep, limited: bool = True) -> Built:
        """Without ``limited``, the model has no events."""
        key = (equations_key(step), limited)
        if key not in self._built:
            signed, sides = with_sides(step)
            if isinstance(step.value, pybamm.Symbol):
                signed.value = with_true_remainders(step.value)
            model = signed.process_model(
                self._model_for(step), self.values, delayed_variable_processing=True
            )
            if isinstance(step, pybamm.step.Power):
                for state in list(model.initial_conditions):
                    if state.name in CURRENTS:
                        model.initial_conditions[state] = pybamm.Scalar(0)
            self._discretisation.process_model(model, delayed_variable_processing=True)
            if not limited:
                model.events = []
            self._built[key] = Built(model, self._solver.copy(), sides)
        return self._built[key]

    def laxer_solvers(self, built: Built) -> list[pybamm.BaseSolver]:
        """List those to try where ours has failed. A solver that the user gave is the only one.

        The first lets a current jump, as where a function switches. The second can follow a quick
        state late in a run, when times are only so fine.
        """
        if self.given_solver is None and not built.laxer:
            options = built.solver.options | {"suppress_algebraic_error": True}
            for tolerance in (built.solver.rtol, min(100 * built.solver.rtol, 1e-5)):
                solver = pybamm.IDAKLUSolver(
                    tolerance, tolerance, options=options, on_failure="ignore"
                )
                built.laxer.append(solver)
        return built.laxer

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
