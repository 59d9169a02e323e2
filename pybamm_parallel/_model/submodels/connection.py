"""Kirchhoff's laws on the two busbars."""

import pybamm

from ..._description.names.variables import CURRENTS, RAIL_CURRENTS
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters
from ..vectors import entry, of_next_cell, of_previous_cell, total, with_first
from .base import Variables
from .terminals import Terminals, current_scale, outside_contacts


class Connection(Terminals):
    """Offers each cell a current, reads its voltage, and states the laws that join them.

    The unknowns are the currents in the positive rail: entry k leaves cell k's joint toward the
    terminal. Each equation then couples neighbours only, and none divides by a link's resistance.
    """

    def __init__(self, param: ParallelParameters, n_cells: int) -> None:
        super().__init__(param)
        self.rail = pybamm.Variable(RAIL_CURRENTS, domain=CELLS, scale=current_scale(n_cells))

    def get_fundamental_variables(self) -> Variables:
        # The current law at each joint.
        return {self.rail.name: self.rail, CURRENTS: self.rail - of_next_cell(self.rail)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        param, current = self.param, variables["Current [A]"]
        across = outside_contacts(self.param, variables)
        first, last = entry(across, 0), entry(across, -1)
        # With the terminals at opposite ends the negative rail's drop counts too. Summing the loop
        # equations gives it without a sum over every link, which would fill a row of the Jacobian.
        far_end = (last - first - current * total(param.link_resistance)) / 2
        voltage = first + param.opposite_ends * far_end - param.lead_resistance * current
        return self._at_terminals(voltage, current)

    def set_algebraic(self, variables: Variables) -> None:
        current, across = variables["Current [A]"], outside_contacts(self.param, variables)
        negative_rail = self.rail - self.param.opposite_ends * current
        drops = self.param.link_resistance * (self.rail + negative_rail)
        # The current law at the terminal, then the voltage law round each pair of neighbours.
        self.algebraic = {
            self.rail: with_first(
                entry(self.rail, 0) - current, across - of_previous_cell(across) - drops
            )
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {self.rail: pybamm.Scalar(0)}
