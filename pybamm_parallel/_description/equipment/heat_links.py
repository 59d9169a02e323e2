"""Heat that passes between any two cells."""

import re
import reprlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..cells.parts.part import Form, Reader, declare
from ..checks import NON_NEGATIVE
from ..names.parameters import Quantity
from .piece import COUNT, Piece, cell_number, of_the_pack, require_warm_cell

_NAME = re.compile(r"Heat link ([1-9]\d*) .*")


def link_quantities(number: int) -> tuple[Quantity, Quantity, Quantity]:
    """Name a link's two cells and its conductance."""
    return (
        of_the_pack(f"Heat link {number} first cell", COUNT, is_structure=True),
        of_the_pack(f"Heat link {number} second cell", COUNT, is_structure=True),
        of_the_pack(f"Heat link {number} conductance [W.K-1]", NON_NEGATIVE),
    )


class _Links(Form):
    quantities = link_quantities(1)

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) or not isinstance(value, Iterable):
            raise ValueError(f"{name} is {value!r}; give a list of (cell, cell, W/K).")
        rows = value.itertuples(index=False) if hasattr(value, "itertuples") else value
        return tuple(_checked(f"Row {k} of {name}", row) for k, row in enumerate(rows, start=1))

    def write(self, value: Any) -> dict[Quantity, Any]:
        pairs = (zip(link_quantities(k), row, strict=True) for k, row in enumerate(value, start=1))
        return {quantity: float(x) for own in pairs for quantity, x in own}

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        last = max(int(each.name.split()[2]) for each in given)
        return [tuple(map(value_of, link_quantities(k))) for k in range(1, last + 1)]

    def quantity_named(self, name: str) -> Quantity | None:
        own = link_quantities(int(match[1])) if (match := _NAME.fullmatch(name)) else ()
        return next((each for each in own if each.name == name), None)


def _checked(what: str, row: Any) -> tuple[int, int, float]:
    if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != 3:
        raise ValueError(f"{what} is {reprlib.repr(row)}; give (cell, cell, W/K).")
    first, second = (cell_number(f"{what} has a cell that", x) for x in row[:2])
    if first == second:
        raise ValueError(f"{what} joins cell {first} to itself; give two different cells.")
    return first, second, NON_NEGATIVE.check(f"{what} has a conductance that", row[2])


@dataclass(frozen=True, kw_only=True)
class HeatLinked(Piece):
    """Each link is two cells' numbers and a conductance [W/K]."""

    _phrase = "heat_links"

    heat_links: Sequence[tuple[int, int, float]] = declare(_Links(), ())

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        for row, link in enumerate(self.heat_links, start=1):
            for number in link[:2]:
                require_warm_cell(f"Row {row} of heat_links", number, cells)
