"""The parameters of the model inside a ``PyBaMMCell``, named "Cell k <its own name>"."""

from collections.abc import Mapping
from typing import Any, cast

import pybamm

from ..cells.pybamm_cell import PyBaMMCell, has_own, with_own_values
from ..curves.formula import symbols_in
from ..names import parameters as names
from .pack import Pack, with_cells


def own_parameter(pack: Pack, name: str) -> tuple[int, str] | None:
    """Find "Cell k <name>" among an electrochemical cell's own parameters: its index, the name."""
    owner, number, own_name = names.split_numbered(name) or ("", 0, "")
    is_cell = owner == "Cell" and 1 <= number <= len(pack.all_cells)
    return (
        (number - 1, own_name)
        if is_cell and has_own(pack.all_cells[number - 1], own_name)
        else None
    )


def own_inputs(pack: Pack) -> set[str]:
    """Find the input parameters in the electrochemical cells' own parameter values."""
    cells = [cell for cell in pack.all_cells if isinstance(cell, PyBaMMCell)]
    symbols = [
        x for c in cells for x in c.parameter_values.values() if isinstance(x, pybamm.Symbol)
    ]
    return {node.name for each in symbols for node in symbols_in(each, pybamm.InputParameter)}


def with_own_parameters(pack: Pack, changes: Mapping[str, float]) -> Pack:
    """Change some of the electrochemical cells' own parameters."""
    cells: list[Any] = list(pack.all_cells)
    for name, value in changes.items():
        index, own_name = cast(tuple[int, str], own_parameter(pack, name))
        cells[index] = with_own_values(cells[index], {own_name: value})
    return with_cells(pack, cells) if changes else pack
