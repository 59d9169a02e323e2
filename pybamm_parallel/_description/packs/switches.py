"""Wires that can change or open: a string's lead or fuse, and a netlist's resistor."""

import dataclasses
from collections.abc import Collection, Container

import numpy as np

from ..cells.parts.contact import CONTACT
from ..cells.parts.scheduled import MayChange
from ..checks import Array
from ..curves.schedule import Schedule
from ..equipment.string_fuse import STRING_FUSE_FIELDS
from ..names import parameters as names
from ..names.parameters import Quantity
from .equipment import string_key, strings_of
from .pack import Pack, graph_of, tree_of, wiring_of
from .topology.graph import Graph
from .topology.tree import Tree

#: By the owner in its parameters' names, the form of a wire that may follow a schedule.
FORMS = {
    "String": MayChange(names.OWN_LEADS["String"], absent=0.0),
    "Resistor": MayChange(names.RESISTOR, absent=0.0),
}
_OF_A_FUSE = {each.name: each for each in STRING_FUSE_FIELDS.values()}


@dataclasses.dataclass(frozen=True)
class Switch:
    """Such a wire follows the laws of a cell's contact and fuse, under names of its own."""

    owner: str
    number: int
    is_outermost: bool = False

    def key(self, quantity: Quantity, known: Container[str]) -> str:
        """Name the parameter that stands in the place of one of a cell's."""
        base = FORMS[self.owner].quantities[0]
        if quantity == CONTACT:
            return names.LEAD.name if self.is_outermost else base.key(self.number)
        if own := _OF_A_FUSE.get(quantity.name):
            has_one = f"String {self.number} has a fuse" in known and self.owner == "String"
            return string_key(own, self.number, known) if has_one else ""
        stem = base.name.split()[0]
        return f"{self.owner} {self.number} {quantity.name.replace('contact', stem, 1)}"


def switches_in(wiring: Tree | Graph) -> list[Switch]:
    """List a wiring's switches, in their order."""
    if isinstance(wiring, Graph):
        return [Switch("Resistor", index + 1) for index in wiring.switched]
    return [Switch("String", k, not depth) for x, k, depth in wiring.branches if x.has_switch]


def behind_switches(wiring: Tree | Graph) -> Array:
    """List a row of a switch's index and a cell's, for each cell in a string that has a switch."""
    strings = [x for x, _, _ in wiring.branches if x.has_switch] if isinstance(wiring, Tree) else []
    rows = [(index, k) for index, x in enumerate(strings) for k in range(x.first, x.stop)]
    return np.array(rows, dtype=int).reshape(-1, 2)


def in_open_strings(pack: Pack, is_open: Array) -> Array:
    """Mark the cells of the strings that are open, given which cells and then switches are."""
    switches, cells = behind_switches(wiring_of(pack)).T
    return np.isin(np.arange(count := len(pack.all_cells)), cells[is_open[count + switches]])


def switch_resistances(pack: Pack) -> list[float | Schedule]:
    """List the resistance [Ohm] of each of a pack's switches."""
    if tree_of(pack) is None:
        return list(graph_of(pack).switched.values())
    return [each.lead_resistance for each in strings_of(pack) if each._has_switch]


def switch_parameters(pack: Pack) -> dict[str, float]:
    """Write each switch's resistance at first, which is zero if it is open, and its changes."""
    values = {}
    switches = switches_in(wiring_of(pack))
    for switch, ohms in zip(switches, switch_resistances(pack), strict=True):
        form = FORMS[switch.owner]
        written = form.write(ohms)
        values[switch.key(CONTACT, ())] = written.pop(form.quantities[0], 0.0)
        values |= {quantity.key(switch.number): x for quantity, x in written.items()}
    return values


def change_quantities_in(owner: str, given: Collection[Quantity]) -> list[Quantity]:
    """Pick out the quantities of the changes of an owner's wires."""
    return [each for each in given if each.owner == owner and " change " in each.name]
