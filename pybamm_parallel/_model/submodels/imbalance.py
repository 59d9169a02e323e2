"""Measures of how unevenly the cells work. They add no equation."""

import pybamm

from ..._description.names import variables as names
from ..parameters import ParallelParameters
from ..vectors import entry, smallest, total
from .base import Submodel, Variables


class Imbalance(Submodel):
    """The C-rates, totals and spreads of any group, and the signed imbalances of a pair."""

    def __init__(self, param: ParallelParameters, n_cells: int, all_circuits: bool) -> None:
        super().__init__(param)
        self.is_pair, self.all_circuits = n_cells == 2, all_circuits

    def get_coupled_variables(self, variables: Variables) -> Variables:
        measures = {
            name: -smallest(-variables[vector]) - smallest(variables[vector])
            for name, vector in names.SPREADS.items()
        }
        capacities = variables[names.CAPACITIES]
        measures[names.C_RATES] = variables[names.CURRENTS] / variables[names.NOMINAL_CAPACITIES]
        measures[names.CAPACITY_VARIABLE] = total(capacities)
        measures["SoC"] = total(capacities * variables[names.SOCS]) / total(capacities)
        if self.is_pair:
            for name, vector in names.IMBALANCES.items():
                measures[name] = entry(variables[vector], 0) - entry(variables[vector], 1)
        if self.is_pair and self.all_circuits:
            measures[names.OHMIC] = self._ohmic_part(variables)
            measures[names.REBALANCING] = measures["Current imbalance [A]"] - measures[names.OHMIC]
        return measures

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
