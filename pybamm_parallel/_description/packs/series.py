"""Cells and packs connected in series."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from ..._stored_names import public
from ..curves.ocv import Curve
from ..curves.schedule import Schedule
from .checking import check_cells, checked_links, checked_members
from .nested import Nested
from .switches import FORMS


@public("pybamm_parallel")
@dataclass(frozen=True, repr=False)
class Series(Nested, kind="String"):
    """Cells, groups or strings in series. Part 1 is at the positive terminal.

    Parameters
    ----------
    parts : sequence of Cell, PyBaMMCell or pack
        Up to 25,000 cells in all, nested up to 50 deep.
    ocv : Curve, optional
        The OCV curve of each cell among the parts that has none of its own.
    link_resistance : float or sequence of float
        Between two neighbouring parts [Ohm]: one value, or one for each link.
    lead_resistance : float or resistance.Schedule
        In series with the whole string [Ohm].
    ambient_temperature, initial_temperature : float, optional
        As for :class:`Group` [K].
    thermal_conductance : float
        Between the last cell of a part and the first of the next [W/K].
    nominal_capacity : float, optional
        Sets 1C [A.h]. By default, the least of the parts'.
    voltage_limits : (float, float), optional
        Lower and upper cut-off at the terminals [V]. By default, the sums of the parts'.
    balancer : Balancer, optional
        Bleeds the parts that are above the lowest.
    fuse : Fuse, optional
        In the string's lead.
    bms, coolant, grid, heat_links, wiring_heat : optional
        As for :class:`Group`.
    """

    parts: Sequence[Any]
    ocv: Curve | None = None
    link_resistance: float | Sequence[float] = 0.0
    _: KW_ONLY
    lead_resistance: float | Schedule = 0.0
    ambient_temperature: float | None = None
    initial_temperature: float | None = None
    thermal_conductance: float = 0.0
    nominal_capacity: float | None = None
    voltage_limits: tuple[float, float] | None = None

    _is_series = True

    def __post_init__(self) -> None:
        self._set("parts", checked_members(self, "parts", self.parts))
        self._set(
            "lead_resistance", FORMS["String"].checked("lead_resistance", self.lead_resistance)
        )
        links = checked_links("link_resistance", self.link_resistance, len(self.parts), "part")
        self._set("link_resistance", links)
        check_cells(self)

    @property
    def _members(self) -> Sequence[Any]:
        return self.parts

    @property
    def _given_links(self) -> Any:
        return self.link_resistance

    def _volts_of_the_parts(self) -> list[float]:
        return [high for _, high in self._member_limits]

    def _with_members(self, members: Sequence[Any], **changes: Any) -> Self:
        return dataclasses.replace(self, parts=members, **changes)
