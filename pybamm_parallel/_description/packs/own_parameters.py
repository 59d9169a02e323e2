"""The parameters of the model inside a ``PyBaMMCell``, named "Cell k <its own name>"."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..cells.pybamm_cell import PyBaMMCell
from ..names import parameters as names
from .pack import Pack, with_cells

# An electrochemical cell has these too, but the group's take their place.
_THE_GROUPS = (
    names.LOWER_CUT_OFF.name,
    names.UPPER_CUT_OFF.name,
    names.NOMINAL_CAPACITY.name,
    "Current function [A]",
)


def own_parameter(group: Pack, name: str) -> tuple[int, str] | None:
    """Find "Cell k <name>" among an electrochemical cell's own parameters: its index, the name."""
    owner, number, own_name = names.split_numbered(name) or ("", 0, "")
    if owner == "Cell" and 1 <= number <= len(group.all_cells):
        cell = group.all_cells[number - 1]
        if (
            isinstance(cell, PyBaMMCell)
            and own_name in cell.parameter_values
            and own_name not in _THE_GROUPS
        ):
            return number - 1, own_name
    return None


def with_own_parameters(pack: Pack, changes: Mapping[str, float]) -> Pack:
    """Apply those of the changes that name a cell's own parameter."""
    changed = [(found, x) for name, x in changes.items() if (found := own_parameter(pack, name))]
    if not changed:
        return pack
    cells: list[Any] = list(pack.all_cells)
    for (index, name), value in changed:
        values = cells[index].parameter_values.copy()
        values[name] = value
        cells[index] = dataclasses.replace(cells[index], parameter_values=values)
    return with_cells(pack, cells)
