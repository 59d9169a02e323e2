"""How the cells would share one more amp at the terminals, before any state has time to move."""

import numpy as np
import pybamm

from ..._description.names import variables as names
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.tree import Tree
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters
from ..submodels.base import Submodel, Variables
from ..submodels.network import UNKNOWNS, applied, joined, through_ports
from ..submodels.terminals import closed_contacts
from ..vectors import constant
from ..wiring_laws import laws_of, usual_shares

_STATE = "Unknowns of the wiring, for one more amp"


class Shares(Submodel):
    """Kirchhoff's laws once more, for the cells' resistances alone and a load of one amp."""

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.wiring, self.laws = wiring, laws_of(wiring)

    def get_fundamental_variables(self) -> Variables:
        return {_STATE: pybamm.Variable(_STATE, domain=UNKNOWNS, scale=100)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        shares = self._shares(variables, CELLS)
        counted = pybamm.maximum(shares, names.LEAST_SHARE)
        return {
            names.CUT_OFF: shares < names.LEAST_SHARE,
            names.VOLTS_PER_AMP: variables[names.SENSED_OHMS] * counted,
            names.PACK_RESISTANCE: -self._apply("terminals", variables, None),
        }

    def set_algebraic(self, variables: Variables) -> None:
        self.algebraic = {variables[_STATE]: self._apply("residuals", variables, UNKNOWNS)}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[_STATE]: constant(usual_shares(self.laws), UNKNOWNS)}

    @property
    def _one_amp(self) -> pybamm.Symbol:
        return constant(np.eye(1, self.laws.n_loads)[0], None)

    def _shares(self, variables: Variables, domain: str) -> pybamm.Symbol:
        return through_ports(self.wiring, variables[_STATE], self._one_amp, domain)

    def _apply(self, matrix: str, variables: Variables, domain: str | None) -> pybamm.Symbol:
        ohms = variables[names.SENSED_OHMS] + closed_contacts(self.param, variables)
        ohms += names.OPEN_OHMS * variables.get(names.OPEN_GAPS, 0)
        drops = [ohms * self._shares(variables, CELLS)]
        if (closed := variables.get(names.of_switches(names.CLOSED_CONTACTS))) is not None:
            ohms = closed + names.OPEN_OHMS * variables[names.of_switches(names.OPEN_GAPS)]
            drops.append(ohms * self._shares(variables, names.SWITCHES))
        voltages = joined(*(-each for each in drops))
        return applied(self.wiring, matrix, variables[_STATE], self._one_amp, voltages, domain)
