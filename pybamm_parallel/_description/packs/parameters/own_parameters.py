"""The parameters of the model inside a ``PyBaMMCell``, named "Cell k <its own name>"."""

from collections.abc import Mapping
from typing import Any, cast

from ...cells.pybamm_cell import has_own, with_own_values
from ...names import parameters as names
from ..pack import Pack, with_cells


def own_parameter(pack: Pack, name: str) -> tuple[int, str] | None:
    """Find "Cell k <name>" among an electrochemical cell's own parameters: its index, the name."""
    owner, number, own_name = names.split_numbered(name) or ("", 0, "")
    is_cell = owner == "Cell" and 1 <= number <= len(pack.all_cells)
    return (
        (number - 1, own_name)
        if is_cell and has_own(pack.all_cells[number - 1], own_name)
        else None
    )


def with_own_parameters(pack: Pack, changes: Mapping[str, float]) -> Pack:
    """Change some of the electrochemical cells' own parameters."""
    cells: list[Any] = list(pack.all_cells)
    for name, value in changes.items():
        index, own_name = cast(tuple[int, str], own_parameter(pack, name))
        cells[index] = with_own_values(cells[index], {own_name: value})
    return with_cells(pack, cells) if changes else pack
