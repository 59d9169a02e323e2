"""What any wiring shows at the terminals, and how it sees the cells."""

import pybamm

from ..._description.cells.limits import CUT_OFF_NAMES
from ..._description.names.variables import CLOSED_CONTACTS, CONTACT_DROPS, CURRENTS, VOLTAGES
from ..parameters import ParallelParameters
from .base import Submodel, Variables


class Terminals(Submodel):
    """The base of the connections. Each offers the cells a current, and reads their voltages."""

    #: An experiment widens the cut-offs by one volt, and that is for each cell in series.
    in_series = 1.0

    def add_events_from(self, variables: Variables) -> None:
        voltage = variables["Voltage [V]"]
        lower, upper = CUT_OFF_NAMES
        self.events = [
            pybamm.Event(lower, (voltage - self.param.voltage_low_cut) / self.in_series),
            pybamm.Event(upper, (self.param.voltage_high_cut - voltage) / self.in_series),
        ]

    @staticmethod
    def _at_terminals(voltage: pybamm.Symbol, current: pybamm.Symbol) -> Variables:
        return {
            "Voltage [V]": voltage,
            "Battery voltage [V]": voltage,
            "Terminal voltage [V]": voltage,
            "Power [W]": voltage * current,
            "Terminal power [W]": voltage * current,
            # As in PyBaMM, it is zero at rest.
            "Resistance [Ohm]": voltage * abs(current) / (current**2 + 1e-300),
        }


def closed_contacts(param: ParallelParameters, variables: Variables) -> pybamm.Symbol:
    """Return the resistances that the contacts have now, unless they are open."""
    return variables.get(CLOSED_CONTACTS, param.contact_resistance)


def outside_contacts(param: ParallelParameters, variables: Variables) -> pybamm.Symbol:
    """Return the cells' voltages as the wiring sees them."""
    usual = param.contact_resistance * variables[CURRENTS]
    return variables[VOLTAGES] - variables.get(CONTACT_DROPS, usual)


def current_scale(n_cells: int) -> float:
    """Loosen the solver's hold on the currents as a pack grows.

    In a large one some cell is always at a corner of its OCV table, and every such kink would cut
    the step.
    """
    return min(10 * n_cells, 10_000)
