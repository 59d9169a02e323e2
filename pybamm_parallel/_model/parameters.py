"""The model's parameters as symbols."""

from dataclasses import dataclass
from typing import Any

import pybamm

from .._description.cells.parts.contact import CONTACT
from .._description.checks import NON_NEGATIVE
from .._description.names import parameters as names
from .._description.names.parameters import Quantity
from .._symbols.deferred import CELLS, Deferred

#: Stands for all the resistances of a wiring, in the order of ``wiring_laws``.
WIRES = Quantity("resistance [Ohm]", NON_NEGATIVE, owner="Wire")
#: Stands for the low end of what each cell is described for.
LOWEST_SOC = Quantity("lowest SoC", NON_NEGATIVE, owner="Cell")


@dataclass(frozen=True)
class Request:
    """What a placeholder waits for: a quantity's values, or only whether each cell has it.

    ``filler`` is for cells that rightly lack the quantity: electrochemical ones, and with
    ``optional`` any. With ``holders`` the vector is not over the cells, but has an entry for each
    of those, whose method ``key`` names its parameter.
    """

    quantity: Quantity
    filler: float = 0.0
    optional: bool = False
    presence: bool = False
    holders: tuple[Any, ...] = ()


def placeholder(
    request: Request, *arguments: pybamm.Symbol, domain: str | None = CELLS
) -> pybamm.Symbol:
    """Stand for a quantity of all the cells at once, until ``Binding`` fills it in."""
    owner, name = request.quantity.owner, request.quantity.name
    name = f"{owner} k {name}" if owner else name
    if holders := request.holders:
        name = f"{name} of {len(holders)} like {holders[0]}"
    name += " is given" if request.presence else ""
    return Deferred(name, request, *arguments, domain=domain if owner or arguments else None)


def where_given(quantity: Quantity, otherwise: float, *arguments: pybamm.Symbol) -> pybamm.Symbol:
    """Stand for a quantity of an optional part, with a harmless number for cells that lack it."""
    return placeholder(Request(quantity, otherwise, optional=True), *arguments)


def is_given(quantity: Quantity) -> pybamm.Symbol:
    """Stand for 1 in each cell that has a quantity, and 0 in the others."""
    return placeholder(Request(quantity, presence=True))


class ParallelParameters(pybamm.EcmParameters):
    """PyBaMM's ``initial_soc`` looks for an ``EcmParameters``, and its steps for ``Q``."""

    def __init__(self) -> None:
        super().__init__()
        self.Q = pybamm.Parameter(names.NOMINAL_CAPACITY.name)

        self.set_area(float("nan"))
        self.capacity = placeholder(Request(names.CAPACITY))
        self.initial_socs = self.initial_soc + placeholder(Request(names.OFFSET))
        self.contact_resistance = placeholder(Request(CONTACT))
        #: Entry k is the link between cell k and the cell before it; the first is zero.
        self.link_resistance = placeholder(Request(names.LINK))
        self.opposite_ends = placeholder(Request(names.OPPOSITE))

        offsets = placeholder(Request(names.TEMPERATURE_OFFSET))
        self.ambient = placeholder(Request(names.AMBIENT))
        self.surroundings = self.ambient + offsets
        self.initial_temperatures = pybamm.Parameter(names.INITIAL_TEMPERATURE.name) + offsets

    def set_area(self, area: float) -> None:
        """Give the electrodes' area [m2], for the current density. A circuit has none."""
        self.A_cc = pybamm.Scalar(area)
        self.current_density_with_time = self.current_with_time / self.A_cc

    # A law that uses these three serves the wiring's switches as well as the cells.
    def state(self, name: str, scale: float) -> pybamm.Variable:
        return pybamm.Variable(name, domain=CELLS, scale=scale)

    def where_given(self, quantity: Quantity, otherwise: float) -> pybamm.Symbol:
        return where_given(quantity, otherwise)

    def is_given(self, quantity: Quantity) -> pybamm.Symbol:
        return is_given(quantity)

    def open_circuit_voltage(self, soc: pybamm.Symbol) -> pybamm.Symbol:
        return placeholder(Request(names.CELL_OCV), soc)

    def resistance(self, *conditions: pybamm.Symbol) -> pybamm.Symbol:
        scale = placeholder(Request(names.RESISTANCE_SCALE))
        return scale * placeholder(Request(names.RESISTANCE), *conditions)
