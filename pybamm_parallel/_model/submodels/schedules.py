"""Contacts and leaks that change at given times."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import pybamm

from ..._description.cells.parts.contact import CONTACT, Contact
from ..._description.cells.parts.leak import LEAK, Leak
from ..._description.cells.parts.scheduled import change_numbers, change_quantities
from ..._description.names.parameters import Quantity
from ..._description.names.variables import (
    CLOSED_CONTACTS,
    CONTACT_DROPS,
    CONTACT_RESISTANCES,
    CURRENTS,
    GAP_STATE,
    OPEN_CONTACTS,
    OPEN_FUSES,
    OPEN_GAPS,
)
from ..parameters import ParallelParameters
from .base import CountedLaw, Submodel, Variables

LEAK_CHANGED, LEAK_CONDUCTANCES = "Leaks have changed", "Scheduled leak conductances [S]"
_OFFERED = "Offered currents [A]"
# Stands for an infinite time or resistance.
_HUGE = 1e30
# Two open contacts in one string leave the voltage between them undecided, unless they conduct a
# little [S]. The cells see none of that current.
_OPEN_CONDUCTANCE = 1e-10


class _Changes(CountedLaw):
    base: ClassVar[Quantity]
    precedes_cell = True

    def __init__(self, param: ParallelParameters, count: int) -> None:
        super().__init__(param)
        self.count = count

    @classmethod
    def quantities(cls, number: int) -> tuple[Quantity, Quantity]:
        return change_quantities(cls.base, number)

    @classmethod
    def numbers(cls, quantities: Iterable[Quantity]) -> list[int]:
        return change_numbers(cls.base, quantities)

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: int) -> dict[str, Submodel]:
        return {f"{cls.counted}s": cls(param, setting)} if setting else {}

    def _in_force(self, of_ohms: Callable[[pybamm.Symbol], Any]) -> pybamm.Symbol:
        """Apply a function to the resistance of each cell's latest change, or give zero."""
        value: Any = 0
        for number in range(1, self.count + 1):
            time, ohms = self.quantities(number)
            start = self.param.where_given(time, _HUGE)
            # PyBaMM restarts its solver at each time that is compared with its clock like this.
            has_begun = start - (start < 1 / _HUGE) < pybamm.t
            value = value * (1 - has_begun) + has_begun * of_ohms(self.param.where_given(ohms, 1.0))
        return value


class LeakChanges(_Changes):
    """Tells the leak its conductance, once that has changed."""

    part, base, option, counted = Leak, LEAK, "number of leak changes", "leak change"

    def get_fundamental_variables(self) -> Variables:
        return {
            LEAK_CHANGED: self._in_force(lambda ohms: 1),
            LEAK_CONDUCTANCES: self._in_force(lambda ohms: 1 / ohms),
        }


class ContactChanges(_Changes):
    """A contact is a resistor and a switch, which a fuse may open too.

    The switch has no voltage, or else no current.
    """

    part, base, option, counted = Contact, CONTACT, "number of contact changes", "contact change"

    def get_fundamental_variables(self) -> Variables:
        return {GAP_STATE: self.param.state(GAP_STATE, 100)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        is_open = self._in_force(lambda ohms: ohms >= _HUGE)
        if OPEN_FUSES in variables:
            is_open = is_open + (1 - is_open) * variables[OPEN_FUSES]
        ohms = self.param.contact_resistance * (1 - self._in_force(lambda ohms: 1))
        ohms += self._in_force(lambda ohms: pybamm.minimum(ohms, _HUGE) * (ohms < _HUGE))
        current = variables[CURRENTS] * (1 - is_open)
        return {
            _OFFERED: variables[CURRENTS],
            OPEN_CONTACTS: is_open,
            OPEN_GAPS: is_open,
            CLOSED_CONTACTS: ohms,
            CURRENTS: current,
            CONTACT_DROPS: ohms * current + variables[GAP_STATE],
            CONTACT_RESISTANCES: (ohms + is_open) / (1 - is_open),
        }

    def set_algebraic(self, variables: Variables) -> None:
        gap, is_open = variables[GAP_STATE], variables[OPEN_GAPS]
        through = variables[_OFFERED] - _OPEN_CONDUCTANCE * gap
        # With this sign a half-open contact, as SPICE meets it, is a positive resistance.
        self.algebraic = {gap: (1 - is_open) * gap - is_open * through}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[GAP_STATE]: pybamm.Scalar(0)}
