"""Measures of how unevenly the cells work. They add no equation."""

from functools import partial

import numpy as np
import pybamm
from scipy import sparse

from ..._description.names import variables as names
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.grouping import groups_of
from ..._description.packs.topology.tree import Branch, Tree
from ..._description.runs.cell_steps import sensed
from ..._symbols.deferred import Deferred
from ..._symbols.extreme import smallest
from ..parameters import ParallelParameters
from ..vectors import entry
from ..wiring_laws import has_either_end
from .base import Submodel, Variables
from .network import digest_of


class Imbalance(Submodel):
    """The C-rates, totals and spreads of any group, and the signed imbalances of a pair."""

    def __init__(
        self, param: ParallelParameters, n_cells: int, all_circuits: bool, wiring: Tree | Graph
    ) -> None:
        super().__init__(param)
        self.is_pair, self.all_circuits, self.wiring = n_cells == 2, all_circuits, wiring

    def get_coupled_variables(self, variables: Variables) -> Variables:
        measures = {
            name: -smallest(-variables[vector]) - smallest(variables[vector])
            for name, vector in names.SPREADS.items()
        }
        capacities = variables[names.CAPACITIES] * (1 - variables.get(names.OPEN_CONTACTS, 0))
        held = self._of_the_pack(capacities * variables[names.SOCS])
        capacity = held + self._of_the_pack(capacities * (1 - variables[names.SOCS]))
        measures[names.C_RATES] = variables[names.CURRENTS] / variables[names.NOMINAL_CAPACITIES]
        measures[names.CAPACITY_VARIABLE] = capacity
        volts = variables[names.VOLTAGES]
        measures[names.LOWEST_VOLTAGE] = smallest(sensed(variables, volts, highest=False))
        measures[names.HIGHEST_VOLTAGE] = -smallest(-sensed(variables, volts, highest=True))
        measures["SoC"] = held / (capacity + 1e-300)
        if self.is_pair:
            for name, vector in names.IMBALANCES.items():
                measures[name] = entry(variables[vector], 0) - entry(variables[vector], 1)
        if self.is_pair and self.all_circuits and has_either_end(self.wiring):
            measures[names.OHMIC] = self._ohmic_part(variables)
            measures[names.REBALANCING] = measures["Current imbalance [A]"] - measures[names.OHMIC]
        return measures

    def _of_the_pack(self, charges: pybamm.Symbol) -> pybamm.Symbol:
        """A string has what its poorest part does, and the members of a group add up."""
        name, build = f"charge of {digest_of(self.wiring)}", partial(_of_a_wiring, self.wiring)
        return Deferred(name, build, charges, domain=None)

    def _ohmic_part(self, variables: Variables) -> pybamm.Symbol:
        """The imbalance that cells at equal voltages would have: equation 19's last term."""
        branch = variables[names.RESISTANCES] + variables.get(
            names.CONTACT_RESISTANCES, self.param.contact_resistance
        )
        first, second, link = (
            entry(branch, 0),
            entry(branch, 1),
            entry(self.param.link_resistance, 1),
        )
        farther = second - first + 2 * link * (1 - self.param.opposite_ends)
        return farther / (first + second + 2 * link) * variables["Current [A]"]


def _of_a_wiring(wiring: Tree | Graph, n_cells: int, charges: pybamm.Symbol) -> pybamm.Symbol:
    return _tree_capacity(groups_of(wiring), n_cells, charges)


def _tree_capacity(branch: Branch, n_cells: int, capacities: pybamm.Symbol) -> pybamm.Symbol:
    if capacities.is_constant():
        return pybamm.Scalar(branch.fold(np.ravel(capacities.evaluate()).item, min, sum))
    # Cells and plain groups are sums, which one matrix makes for all of them.
    plain, sizes = [], []
    for x in branch.members:
        if isinstance(x, Branch) and (x.is_series or x.inner):
            # A minimum has no axes, and PyBaMM would drop a factor of one that gave it some.
            sizes.append(_tree_capacity(x, n_cells, capacities) + pybamm.Vector([1e-300]))
        else:
            plain.append(x.members if isinstance(x, Branch) else [x])
    if plain:
        indices, starts = np.concatenate(plain), np.cumsum([0, *map(len, plain)])
        sums = sparse.csr_matrix((np.ones(len(indices)), indices, starts), (len(plain), n_cells))
        sizes.append(pybamm.Matrix(sums) @ capacities)
    joined = pybamm.numpy_concatenation(*sizes)
    return (
        pybamm.min(joined)
        if branch.is_series
        else pybamm.Matrix(np.ones((1, len(branch.members)))) @ joined
    )
