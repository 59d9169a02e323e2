"""A string's lead or a netlist's resistor that can open: a cell's contact without the cell."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pybamm
from scipy import sparse

from ..._description.cells.parts.contact import CONTACT
from ..._description.cells.parts.scheduled import change_numbers
from ..._description.names import variables as names
from ..._description.names.parameters import Quantity
from ..._description.packs.equipment import strings_of
from ..._description.packs.pack import Pack, wiring_of
from ..._description.packs.switches import (
    FORMS,
    Switch,
    behind_switches,
    switch_resistances,
    switches_in,
)
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.tree import Tree
from ..parameters import ParallelParameters, Request, placeholder
from ..vectors import linear
from .base import Latch, Submodel, Variables
from .fuse import FuseWire
from .schedules import ContactChanges

# Closed switches may form a loop, in which the currents would be undecided without this [Ohm].
_LEAST_OHMS = 1e-8


class Switching(NamedTuple):
    """What the equations of a pack's switches must provide for."""

    holders: tuple[Switch, ...]
    n_changes: int
    has_fuses: bool


def switching_of(pack: Pack) -> Switching | None:
    """Return None for a pack that has no switch."""
    if not (switches := tuple(switches_in(wiring_of(pack)))):
        return None
    form = FORMS[switches[0].owner]
    written = {quantity for ohms in switch_resistances(pack) for quantity in form.write(ohms)}
    count = max(change_numbers(form.quantities[0], written), default=0)
    return Switching(switches, count, any(each.fuse for each in strings_of(pack)))


class _OfSwitches(ParallelParameters):
    def __init__(self, holders: tuple[Switch, ...]) -> None:
        self.holders = holders
        self.contact_resistance = self.where_given(CONTACT, 0.0)

    def state(self, name: str, scale: float) -> pybamm.Variable:
        return pybamm.Variable(names.of_switches(name), domain=names.SWITCHES, scale=scale)

    def where_given(self, quantity: Quantity, otherwise: float) -> pybamm.Symbol:
        request = Request(quantity, otherwise, optional=True, holders=self.holders)
        return placeholder(request, domain=names.SWITCHES)

    def is_given(self, quantity: Quantity) -> pybamm.Symbol:
        request = Request(quantity, presence=True, holders=self.holders)
        return placeholder(request, domain=names.SWITCHES)


class Switches(Submodel):
    """Applies the laws of a contact and of a fuse, and gives their variables other names."""

    def __init__(self, param: ParallelParameters, switching: Switching) -> None:
        super().__init__(param)
        own, self.switching = _OfSwitches(switching.holders), switching
        self.laws: list[Submodel] = [FuseWire(own)] if switching.has_fuses else []
        self.laws.append(ContactChanges(own, switching.n_changes))
        self.domain_sizes = {names.SWITCHES: len(switching.holders)}
        self._own: Variables = {}

    def get_fundamental_variables(self) -> Variables:
        self._own = {x: y for law in self.laws for x, y in law.get_fundamental_variables().items()}
        return _renamed(self._own)

    def get_coupled_variables(self, variables: Variables) -> Variables:
        own = self._own
        offered = own[names.CURRENTS] = variables[names.SWITCH_CURRENTS]
        for law in self.laws:
            own |= law.get_coupled_variables(own)
        return _renamed(own | {names.VOLTAGES: -own[names.CONTACT_DROPS] - _LEAST_OHMS * offered})

    def set_rhs(self, variables: Variables) -> None:
        self._collect("rhs")

    def set_algebraic(self, variables: Variables) -> None:
        self._collect("algebraic")

    def set_initial_conditions(self, variables: Variables) -> None:
        self._collect("initial_conditions")

    def latches(self, variables: Variables) -> list[Latch]:
        return [latch for law in self.laws for latch in law.latches(self._own)]

    def _collect(self, part: str) -> None:
        for law in self.laws:
            getattr(law, f"set_{part}")(self._own)
            getattr(self, part).update(getattr(law, part))


class OpenStrings(Submodel):
    """No limit and no measure counts the cells of a string that is open."""

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.wiring = wiring

    def get_coupled_variables(self, variables: Variables) -> Variables:
        if isinstance(self.wiring, Graph):
            return {}
        switches, cells = behind_switches(self.wiring).T
        shape = (self.wiring.root.stop, switches.max() + 1)
        behind = sparse.csr_matrix((np.ones(len(cells)), (cells, switches)), shape)
        count = linear(behind, variables[names.of_switches(names.OPEN_GAPS)])
        return {names.OPEN_CONTACTS: count + variables.get(names.OPEN_GAPS, 0) > 0.5}


def _renamed(variables: Mapping[str, Any]) -> Variables:
    return {names.of_switches(name): value for name, value in variables.items()}
