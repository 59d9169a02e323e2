"""What belongs to a place in a pack, and stays there when the cells change places."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

from ..cells.cell import Cell
from ..cells.parts.heat_balance import COOLING
from ..names.parameters import TEMPERATURE_OFFSET, Quantity
from .pack import AnyCell, Pack, curves, with_cells

_Pack = TypeVar("_Pack", bound=Pack)

#: The fields of a cell that describe its surroundings and its joint, and their defaults.
OF_A_PLACE = {"temperature": None, "cooling": 0.0, "contact_resistance": 0.0, "fuse": None}


def is_of_the_joint(quantity: Quantity) -> bool:
    """Whether a parameter is that of a cell's contact or fuse."""
    return quantity.name.startswith(("contact ", "fuse "))


def stays_in_place(quantity: Quantity) -> bool:
    """Whether a parameter is the wiring's, or that of one of the fields ``OF_A_PLACE``."""
    is_surroundings = quantity in (TEMPERATURE_OFFSET, COOLING)
    return quantity.owner != "Cell" or is_of_the_joint(quantity) or is_surroundings


def movable_cells(pack: Pack) -> list[AnyCell]:
    """List the cells, each with a curve of its own if another place would give it another."""
    pairs = list(zip(pack.all_cells, curves(pack), strict=True))
    if len({curve for cell, curve in pairs if cell.ocv is None}) < 2:
        return list(pack.all_cells)
    return [cell if cell.ocv else dataclasses.replace(cell, ocv=curve) for cell, curve in pairs]  # type: ignore[arg-type]


def with_cells_moved(pack: _Pack, cells: Sequence[AnyCell]) -> _Pack:
    """Put other cells in a pack's places, each of which keeps what belongs to it."""
    moved = []
    for cell, place in zip(cells, pack.all_cells, strict=True):
        # A PyBaMMCell's surroundings are among its own parameter values.
        both = isinstance(cell, Cell) and isinstance(place, Cell)
        kept = {
            x: getattr(place, x) for x in (OF_A_PLACE if both else ["contact_resistance", "fuse"])
        }
        differs = any(getattr(cell, name) != value for name, value in kept.items())
        moved.append(dataclasses.replace(cell, **kept) if differs else cell)
    return with_cells(pack, moved)
