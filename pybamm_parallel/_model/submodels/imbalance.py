"""Measures of how unevenly the cells work. They add no equation."""

from functools import partial

import numpy as np
import pybamm
from scipy import sparse

from ..._description.names import variables as names
from ..._description.packs.graph import Graph
from ..._description.packs.tree import Branch, Tree, span_of
from ..._description.runs.cell_steps import sensed
from ..._symbols.deferred import Deferred
from ..._symbols.extreme import smallest
from ..parameters import ParallelParameters
from ..vectors import entry, total
from .base import Submodel, Variables


class Imbalance(Submodel):
    """The C-rates, totals and spreads of any group, and the signed imbalances of a pair."""

    wiring: Tree | Graph | None = None

    def __init__(
        self,
        param: ParallelParameters,
        n_cells: int,
        all_circuits: bool,
        wiring: Tree | Graph | None = None,
    ) -> None:
        super().__init__(param)
        self.is_pair, self.all_circuits, self.wiring = n_cells == 2, all_circuits, wiring

    def get_coupled_variables(self, variables: Variables) -> Variables:
        measures = {
            name: -smallest(-variables[vector]) - smallest(variables[vector])
            for name, vector in names.SPREADS.items()
        }
        capacities = variables[names.CAPACITIES]
        measures[names.C_RATES] = variables[names.CURRENTS] / variables[names.NOMINAL_CAPACITIES]
        measures[names.CAPACITY_VARIABLE] = self._capacity(capacities)
        # In a hold, the sparse solver keeps its pivots when another cell becomes the highest. It
        # replaces a tiny pivot but fails on zero, so every cell leaves a trace that outlasts
        # rounding.
        volts = variables[names.VOLTAGES]
        trace = 1e-13 * total(volts)
        measures[names.LOWEST_VOLTAGE] = trace + smallest(sensed(variables, volts, highest=False))
        measures[names.HIGHEST_VOLTAGE] = trace - smallest(-sensed(variables, volts, highest=True))
        measures["SoC"] = total(capacities * variables[names.SOCS]) / total(capacities)
        if self.is_pair:
            for name, vector in names.IMBALANCES.items():
                measures[name] = entry(variables[vector], 0) - entry(variables[vector], 1)
        if self.is_pair and self.all_circuits and self.wiring is None:
            measures[names.OHMIC] = self._ohmic_part(variables)
            measures[names.REBALANCING] = measures["Current imbalance [A]"] - measures[names.OHMIC]
        return measures

    def _capacity(self, capacities: pybamm.Symbol) -> pybamm.Symbol:
        """A string holds what its smallest part does, and a netlist the mean of its groups."""
        if not isinstance(self.wiring, Tree):
            return total(capacities) / (self.wiring.in_series if self.wiring else 1)
        build = partial(_tree_capacity, self.wiring.root)
        return Deferred(
            f"capacity of {hash(self.wiring.structure)}", build, capacities, domain=None
        )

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


def _tree_capacity(branch: Branch, n_cells: int, capacities: pybamm.Symbol) -> pybamm.Symbol:
    if capacities.is_constant():
        return pybamm.Scalar(branch.fold(np.ravel(capacities.evaluate()).item, min, sum))
    # Cells and plain groups are sums, which one matrix makes for all of them.
    spans = [span_of(x) for x in branch.members if not isinstance(x, Branch) or x.is_ladder]
    sizes = [
        _tree_capacity(x, n_cells, capacities) * pybamm.Vector([1.0])
        for x in branch.inner
        if not x.is_ladder
    ]
    if spans:
        indices = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        starts = np.cumsum([0, *(span.stop - span.start for span in spans)])
        sums = sparse.csr_matrix((np.ones(len(indices)), indices, starts), (len(spans), n_cells))
        sizes.append(pybamm.Matrix(sums) @ capacities)
    joined = pybamm.numpy_concatenation(*sizes)
    return (
        pybamm.min(joined)
        if branch.is_series
        else pybamm.Matrix(np.ones((1, len(branch.members)))) @ joined
    )
