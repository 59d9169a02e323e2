"""The model that gives a run of the kernel its variables. It has no equations to solve."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import casadi
import numpy as np
import pybamm

from .._description.names import parameters as names
from .._description.names.variables import CURRENTS, RAIL_CURRENTS, WIRING_UNKNOWNS
from .._description.packs.conversion import values_with_inputs
from .._description.packs.pack import Pack
from .._symbols.deferred import POSITION, Deferred
from .._symbols.mesh import CellMesh
from .binding import Binding
from .one_cell import OFFERED_CURRENT
from .parallel_cells import ParallelCells
from .parameters import WIRES, Request, placeholder
from .submodels.base import Submodel, Variables
from .submodels.terminals import Terminals, outside_contacts
from .wiring_laws import laws_of, unknowns_from

#: What the kernel records of the terminals, besides the counters.
LOAD, VOLTAGE = "Current variable [A]", "Voltage [V]"


class _RecordedWiring(Terminals):
    def get_fundamental_variables(self) -> Variables:
        load = pybamm.Variable(LOAD)
        return {
            LOAD: load,
            "Current [A]": load,
            "Total current density [A.m-2]": load / self.param.A_cc,
            "C-rate": load / self.param.Q,
            **self._at_terminals(pybamm.Variable(VOLTAGE), load),
            OFFERED_CURRENT.name: OFFERED_CURRENT,
            CURRENTS: OFFERED_CURRENT,
        }


class RecordedCells(ParallelCells):
    """Its states are the cells' own, their currents, and what was measured at the terminals.

    Those are read at once. The parameter values are made only when a variable needs them.
    """

    _binding: Binding | None

    @classmethod
    def of_a_run(
        cls,
        pack: Pack,
        inputs: Collection[str],
        start: Mapping[str, float],
        first_temperature: float | None,
        temperature: float | None,
    ) -> "RecordedCells":
        """``start`` replaces some parameters, and a step's ``temperature`` [K] the ambient one."""
        model = cls.from_group(pack)
        model._changes = {**start, **({names.AMBIENT.name: temperature} if temperature else {})}
        model._described = (pack, tuple(inputs), first_temperature)
        mesh = pybamm.Mesh(
            model.default_geometry, model.default_submesh_types, model.default_var_pts
        )
        discretisation = pybamm.Discretisation(
            mesh, model.default_spatial_methods, check_model=False
        )
        discretisation.process_model(model, delayed_variable_processing=True)
        model.symbol_processor.parameter_values = pybamm.ParameterValues({})
        return model

    def _wiring_submodels(self) -> tuple[dict[str, Submodel], dict[str, Submodel]]:
        return {"recorded": _RecordedWiring(self.param)}, {}

    def build_model_equations(self) -> None:
        """Give each state a place in the vector, and a rate that nothing reads."""
        found = self.variables
        states = [
            x for name, x in found.items() if isinstance(x, pybamm.Variable) and x.name == name
        ]
        self.rhs = dict.fromkeys(states, pybamm.Scalar(0))
        self.initial_conditions = dict(self.rhs)
        # PyBaMM's solver reads its own unknowns, when it goes on from the run.
        if self._wiring is None:
            build = partial(_applied, _beyond_each_joint)
            found[RAIL_CURRENTS] = Deferred(RAIL_CURRENTS, build, OFFERED_CURRENT)
        else:
            sources = outside_contacts(self.param, found) + OFFERED_CURRENT
            given = (sources, found[LOAD], placeholder(Request(WIRES)))
            build = partial(_wiring_unknowns, self._wiring)
            found[WIRING_UNKNOWNS] = Deferred(WIRING_UNKNOWNS, build, *given)

    def check_well_posedness(self, post_discretisation: bool = False) -> None:
        """There is nothing to check."""

    def bind(self) -> None:
        """Make the parameter values and check them, unless that is done."""
        if self._binding is None:
            values = values_with_inputs(*self._described)
            values.update(self._changes)
            self._binding = self._checked_binding(values)

    def _filled(self, symbol: pybamm.Symbol) -> pybamm.Symbol:
        if any(map(_needs_values, symbol.pre_order(unique=True))):
            self.bind()
        return super()._filled(symbol)

    def process_and_register_variable(self, name: str, symbol: pybamm.Symbol) -> None:
        """Parameterise, discretise and remember a variable."""
        super().process_and_register_variable(name, symbol)
        if name == WIRING_UNKNOWNS:
            own = self.get_processed_variable(name)
            mesh = CellMesh(
                {POSITION: {"min": 0.5, "max": own.size + 0.5}}, {POSITION.name: own.size}
            )
            self.update_processed_variables({name: own.with_mesh(mesh)})


def _needs_values(node: pybamm.Symbol) -> bool:
    is_placeholder = isinstance(node, Deferred) and node.is_placeholder
    return is_placeholder or isinstance(node, pybamm.Parameter | pybamm.FunctionParameter)


def _beyond_each_joint(currents: Any) -> Any:
    return casadi.cumsum(currents[::-1])[::-1]


def _wiring_unknowns(wiring: Any, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    return _applied(partial(unknowns_from, laws_of(wiring)), n_cells, *given)


def _applied(function: Any, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    """Apply a function that is written in CasADi."""
    symbols = [casadi.MX.sym("x", each.size) for each in given]
    # PyBaMM expands what it reads into scalar operations, which a sparse solve does not allow.
    in_casadi = casadi.Function("unknowns", symbols, [function(*symbols)], {"never_inline": True})
    return pybamm.Function(partial(_call, in_casadi), *given, name="function (unknowns)")


def _call(function: casadi.Function, *arguments: Any) -> Any:
    if any(isinstance(each, casadi.MX) for each in arguments):
        return function(*arguments)
    # PyBaMM tests shapes with NaN, with which no system can be solved.
    return function(*(np.nan_to_num(each, nan=1.0) for each in arguments)).full()
