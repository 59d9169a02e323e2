"""Read a pack's equipment and its switches back from parameter values."""

from functools import partial
from typing import Any

import pybamm

from ...names.parameters import Quantity
from ..equipment import (
    FOR_ALL_STRINGS,
    OF_STRINGS,
    OF_THE_OUTERMOST,
    outermost_quantity,
    string_key,
    structure_in,
)
from ..switches import FORMS, change_quantities_in
from .families import Families
from .values import read_value


def read_outermost(values: pybamm.ParameterValues) -> dict[str, Any]:
    """Make the arguments that only the outermost pack has."""
    given = list(filter(None, map(outermost_quantity, structure_in(values))))
    return {
        each.name: each.form.read(own, partial(read_value, values))
        for each in OF_THE_OUTERMOST
        if (own := [quantity for quantity in given if each.form.quantity_named(quantity.name)])
    }


def read_string(
    values: pybamm.ParameterValues, families: Families, number: int, lead: float
) -> dict[str, Any]:
    """Make the arguments for a string's pieces and for its lead, which starts at ``lead`` [Ohm]."""

    def value_of(quantity: Quantity) -> Any:
        key = string_key(quantity, number, values)
        is_shared = key in FOR_ALL_STRINGS and key in values
        return read_value(values, *((FOR_ALL_STRINGS[key],) if is_shared else (quantity, number)))

    arguments = {"lead_resistance": read_wire(values, families, "String", number, lead)}
    for each in OF_STRINGS:
        if any(number in families[quantity] for quantity in each.form.quantities):
            arguments[each.name] = each.form.read(each.form.quantities, value_of)
    return arguments


def read_wire(
    values: pybamm.ParameterValues, families: Families, owner: str, number: int, first: float
) -> Any:
    """Read the schedule of a lead or a resistor that has ``first`` [Ohm], or else return that."""
    base = FORMS[owner].quantities[0]
    changes = [x for x in change_quantities_in(owner, families.given) if number in families[x]]
    if not changes:
        return first
    return FORMS[owner].read(
        [base, *changes], lambda each: first if each == base else read_value(values, each, number)
    )
