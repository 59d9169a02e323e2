"""The model that gives a run of the kernel its variables. It has no equations to solve."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import pybamm

from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.packs.pack import Pack
from .._description.packs.parameters.conversion import values_with_inputs
from .._description.packs.topology.graph import Graph
from .._description.packs.topology.tree import Tree
from .._symbols.deferred import CELLS, POSITION, Deferred
from .._symbols.mesh import CellMesh
from .binding import Binding
from .one_cell import OFFERED_CURRENT, OFFERED_TO_SWITCHES
from .parallel_cells import ParallelCells
from .parameters import ParallelParameters
from .submodels.base import Submodel, Variables
from .submodels.network import joined, loads_in, rails_of, resistances_of, voltages_in
from .submodels.terminals import Terminals
from .vectors import in_casadi
from .wiring_laws import laws_of, unknowns_from

#: What the kernel records of the terminals, besides the counters.
LOAD, VOLTAGE = "Current variable [A]", "Voltage [V]"


class _RecordedTerminals(Terminals):
    def __init__(self, param: ParallelParameters, has_switches: bool) -> None:
        super().__init__(param)
        self.offered = [OFFERED_CURRENT, *[OFFERED_TO_SWITCHES] * has_switches]

    def get_fundamental_variables(self) -> Variables:
        load = pybamm.Variable(LOAD)
        return {
            LOAD: load,
            "Current [A]": load,
            "Total current density [A.m-2]": load / self.param.A_cc,
            "C-rate": load / self.param.Q,
            **self._at_terminals(pybamm.Variable(VOLTAGE), load),
            **{each.name: each for each in self.offered},
            variable_names.CURRENTS: OFFERED_CURRENT,
        }


class _RecordedWiring(Submodel):
    """Works out the model's unknowns, which PyBaMM's solver reads when it goes on from the run."""

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.wiring = wiring

    def get_coupled_variables(self, variables: Variables) -> Variables:
        amps = joined(OFFERED_CURRENT, variables.get(OFFERED_TO_SWITCHES.name))
        volts, name = voltages_in(self.param, variables), variable_names.WIRING_UNKNOWNS
        given = (volts, amps, loads_in(variables), resistances_of(self.wiring))
        unknowns = Deferred(name, partial(_wiring_unknowns, self.wiring), *given)
        return {name: unknowns} | rails_of(self.wiring, variables | {name: unknowns})


class _RecordedShares(Submodel):
    def get_fundamental_variables(self) -> Variables:
        return {variable_names.CUT_OFF: pybamm.Variable(variable_names.CUT_OFF, domain=CELLS)}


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
        terminals = _RecordedTerminals(self.param, bool(self._switching))
        return {"recorded": terminals}, {"wiring": _RecordedWiring(self.param, self._wiring)}

    def _shares(self) -> Submodel:
        return _RecordedShares(self.param)

    def build_model_equations(self) -> None:
        """Give each state a place in the vector, and a rate that nothing reads."""
        found = self.variables
        states = [
            x for name, x in found.items() if isinstance(x, pybamm.Variable) and x.name == name
        ]
        self.rhs = dict.fromkeys(states, pybamm.Scalar(0))
        self.initial_conditions = dict(self.rhs)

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
        if name == variable_names.WIRING_UNKNOWNS:
            own = self.get_processed_variable(name)
            mesh = CellMesh(
                {POSITION: {"min": 0.5, "max": own.size + 0.5}}, {POSITION.name: own.size}
            )
            self.update_processed_variables({name: own.with_mesh(mesh)})


def _needs_values(node: pybamm.Symbol) -> bool:
    is_placeholder = isinstance(node, Deferred) and node.is_placeholder
    return is_placeholder or isinstance(node, pybamm.Parameter | pybamm.FunctionParameter)


def _wiring_unknowns(
    wiring: Any, n_cells: int, volts: pybamm.Symbol, amps: pybamm.Symbol, *more: pybamm.Symbol
) -> pybamm.Symbol:
    return in_casadi(partial(unknowns_from, laws_of(wiring)), n_cells, volts + amps, *more)
