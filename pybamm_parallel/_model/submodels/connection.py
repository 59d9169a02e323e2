"""Kirchhoff's laws on the two busbars."""

import pybamm

from ..._description.cells.limits import CUT_OFF_NAMES
from ..._description.names.variables import CONTACT_DROPS, CURRENTS, RAIL_CURRENTS, VOLTAGES
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters
from ..vectors import entry, of_next_cell, of_previous_cell, total, with_first
from .base import Submodel, Variables


class Connection(Submodel):
    """Offers each cell a current, reads its voltage, and states the laws that join them.

    The unknowns are the currents in the positive rail: entry k leaves cell k's joint toward the
    terminal. Each equation then couples neighbours only, and none divides by a link's resistance.
    """

    def __init__(self, param: ParallelParameters, n_cells: int) -> None:
        super().__init__(param)
        # The scale loosens the solver's hold on the currents as the group grows. In a large one
        # some cell is always at a corner of its OCV table, and every such kink would cut the step.
        scale = min(10 * n_cells, 10_000)
        self.rail = pybamm.Variable(RAIL_CURRENTS, domain=CELLS, scale=scale)

    def get_fundamental_variables(self) -> Variables:
        # The current law at each joint.
        return {self.rail.name: self.rail, CURRENTS: self.rail - of_next_cell(self.rail)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        param, current = self.param, variables["Current [A]"]
        across = self._across_rails(variables)
        first, last = entry(across, 0), entry(across, -1)
        # With the terminals at opposite ends the negative rail's drop counts too. Summing the loop
        # equations gives it without a sum over every link, which would fill a row of the Jacobian.
        far_end = (last - first - current * total(param.link_resistance)) / 2
        voltage = first + param.opposite_ends * far_end - param.lead_resistance * current
        return {
            "Voltage [V]": voltage,
            "Battery voltage [V]": voltage,
            "Terminal voltage [V]": voltage,
            "Power [W]": voltage * current,
            "Terminal power [W]": voltage * current,
            # As in PyBaMM, it is zero at rest.
            "Resistance [Ohm]": voltage * abs(current) / (current**2 + 1e-300),
        }

    def set_algebraic(self, variables: Variables) -> None:
        current, across = variables["Current [A]"], self._across_rails(variables)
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

    def add_events_from(self, variables: Variables) -> None:
        voltage = variables["Voltage [V]"]
        lower, upper = CUT_OFF_NAMES
        self.events = [
            pybamm.Event(lower, voltage - self.param.voltage_low_cut),
            pybamm.Event(upper, self.param.voltage_high_cut - voltage),
        ]

    def _across_rails(self, variables: Variables) -> pybamm.Symbol:
        usual = self.param.contact_resistance * variables[CURRENTS]
        return variables[VOLTAGES] - variables.get(CONTACT_DROPS, usual)
