"""The heat of the contacts and the links, some of which reaches the cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..cells.parts.part import declare
from ..checks import Rule
from .piece import Piece, of_the_pack, require_warm_cell

WIRING_HEAT = of_the_pack("Wiring heat share", Rule("give a fraction from 0 to 1", 0, 1), 0.0)


@dataclass(frozen=True, kw_only=True)
class WarmedByWires(Piece):
    """A contact warms its cell, and a link the cells at its two ends."""

    _phrase = "wiring_heat"

    wiring_heat: float = declare(WIRING_HEAT, 0.0)

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        for number in range(1, len(cells) + 1):
            require_warm_cell("The pack with wiring_heat", number, cells)
