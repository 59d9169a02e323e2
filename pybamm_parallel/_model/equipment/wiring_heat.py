"""The contacts and the links warm the cells."""

from collections.abc import Container
from functools import partial

import pybamm
from scipy import sparse

from ..._description.equipment.wiring_heat import WIRING_HEAT, WarmedByWires
from ..._description.names import variables as names
from ..._description.packs.heat_paths import warmed_by_rails
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.tree import Tree
from ..._symbols.deferred import Deferred
from ..parameters import ParallelParameters
from ..submodels.base import Variables
from ..submodels.network import digest_of, loads_in, resistances_of, with_loads
from ..submodels.terminals import closed_contacts
from ..wiring_laws import laws_of
from .base import PieceLaw, setting, with_heat


class JouleHeat(PieceLaw):
    """A share of each one's resistance times the square of its current."""

    piece = WarmedByWires

    @classmethod
    def in_each_cell(
        cls, param: ParallelParameters, given: Container[str], variables: Variables
    ) -> Variables:
        share = setting(WIRING_HEAT)
        watts = closed_contacts(param, variables) * variables[names.CURRENTS] ** 2
        return {names.HEAT_SHARE: share, **with_heat(variables, share * watts)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        found = self.in_each_cell(self.param, self.given, variables)
        given = (variables[names.WIRING_UNKNOWNS], loads_in(variables), resistances_of(self.wiring))
        name, build = f"rails' heat of {digest_of(self.wiring)}", partial(_of_rails, self.wiring)
        return found | with_heat(found, found[names.HEAT_SHARE] * Deferred(name, build, *given))


def _of_rails(
    wiring: Tree | Graph,
    n_cells: int,
    unknowns: pybamm.Symbol,
    loads: pybamm.Symbol,
    ohms: pybamm.Symbol,
) -> pybamm.Symbol:
    laws = laws_of(wiring)
    if not laws.rail_currents.shape[0]:
        return pybamm.Vector([0.0] * n_cells)
    amps = pybamm.Matrix(laws.rail_currents) @ with_loads(unknowns, loads)
    shares = sparse.csr_matrix(warmed_by_rails(wiring, n_cells) @ laws.rail_terms)
    return pybamm.Matrix(shares) @ ((pybamm.Matrix(laws.rail_ohms) @ ohms) * amps**2)
