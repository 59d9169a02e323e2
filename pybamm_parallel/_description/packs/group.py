"""Cells connected in parallel."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from ..._stored_names import public
from ..cells.limits import check_overlap
from ..checks import (
    MAX_CELLS,
    NON_NEGATIVE,
    one_of,
)
from ..curves.ocv import Curve, awaits_inputs
from ..curves.schedule import Schedule
from .checking import check_cells, checked_links, checked_members
from .nested import Nested
from .pack import (
    Pack,
    cells_of,
    curves,
    first_ocvs,
    in_series,
)

# Members whose rest voltages differ by more than this share are very different.
_MISMATCH, _MISMATCH_OF_UNLIKE = 0.2, 0.04


@public("pybamm_parallel")
@dataclass(frozen=True, repr=False)
class Group(Nested, kind="Group"):
    """Cells in parallel on two busbars. Cell 1 is at the positive terminal.

    A group is frozen; make a changed one with :func:`dataclasses.replace`.

    Parameters
    ----------
    cells : sequence of Cell, PyBaMMCell or pack
        From 1 to 10,000 cells, in their order along the busbars. A ``Series``, another ``Group``
        or a ``Netlist`` may stand in the place of any cell.
    ocv : Curve, optional
        The OCV curve of each cell that has none of its own.
    busbar_resistance : float or sequence of float
        One link of one rail, between neighbouring cells [Ohm]: one value, or one for each link.
    terminals : {"same", "opposite"}
        Whether the negative terminal is at cell 1 too, or at the last cell.
    lead_resistance : float
        In series with the whole group [Ohm].
    ambient_temperature : float, array or callable, optional
        [K]. By default 298.15, or the lowest of the cells' temperatures if each has one. It may be
        rows of a time [s] and a temperature, or a function of the time. A step's temperature
        replaces it, and each cell keeps its difference from it.
    initial_temperature : float, optional
        Where cells with a heat balance start, each plus that same difference [K]. By default, the
        ambient temperature.
    thermal_conductance : float
        Between neighbouring cells that have a heat balance [W/K].
    nominal_capacity : float, optional
        Sets 1C [A.h]. By default, the sum of the cells' capacities.
    voltage_limits : (float, float), optional
        Lower and upper cut-off [V]. By default, the ends of the OCV curves. As everywhere in
        PyBaMM, an experiment may go 1 V beyond them.
    bms : BMS, optional
        Holds the current back. This and the next four go on the outermost pack.
    coolant : Coolant, optional
        Passes the cells one after another.
    grid : Grid, optional
        Says where the cells lie.
    heat_links : sequence of (int, int, float)
        Two cells' numbers, from 1, and the conductance between them [W/K].
    wiring_heat : float
        The share of the contacts' and the links' heat that reaches the cells.
    """

    cells: Sequence[Any]
    ocv: Curve | None = None
    busbar_resistance: float | Sequence[float] = 0.0
    terminals: str = "same"
    _: KW_ONLY
    lead_resistance: float = 0.0
    ambient_temperature: float | None = None
    initial_temperature: float | None = None
    thermal_conductance: float = 0.0
    nominal_capacity: float | None = None
    voltage_limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self._set("cells", checked_members(self, "cells", self.cells, MAX_CELLS))
        one_of("terminals", self.terminals, ("same", "opposite"))
        if isinstance(self.lead_resistance, Schedule):
            raise ValueError(
                "A Group's lead_resistance is a schedule, which only a string's lead can follow; "
                "give it to Series([group], lead_resistance=...)."
            )
        self._set("lead_resistance", NON_NEGATIVE.check("lead_resistance", self.lead_resistance))
        links = checked_links("busbar_resistance", self.busbar_resistance, len(self.cells), "cell")
        self._set("busbar_resistance", links)
        check_cells(self)
        if self._inner:
            self._check_voltages()
        else:
            check_overlap(curves(self))

    @property
    def _members(self) -> Sequence[Any]:
        return self.cells

    @property
    def _given_links(self) -> Any:
        return self.busbar_resistance

    @property
    def _is_opposite(self) -> bool:
        return self.terminals == "opposite"

    def _with_members(self, members: Sequence[Any], **changes: Any) -> Self:
        return dataclasses.replace(self, cells=members, **changes)

    def _check_voltages(self) -> None:
        """Refuse members that share no voltage, and warn of those that start far apart."""
        lows, highs = np.array(self._member_limits).T
        if lows.max() > highs.min():
            upper, lower = int(lows.argmax()), int(highs.argmin())
            raise ValueError(
                f"{self._place(lower)} works from {lows[lower]:g} to {highs[lower]:g} V and "
                f"{self._place(upper).lower()} from {lows[upper]:g} to {highs[upper]:g} V, so one "
                "would drain into the other; give them as many cells in series."
            )
        if any(map(awaits_inputs, curves(self))):
            return
        counts = np.array([in_series(x) if isinstance(x, Pack) else 1.0 for x in self.cells])
        ocvs = np.split(first_ocvs(self), np.cumsum([len(cells_of(x)) for x in self.cells])[:-1])
        volts = counts * [each.mean() for each in ocvs]
        high, low = int(volts.argmax()), int(volts.argmin())
        allowed = _MISMATCH if round(counts[high]) == round(counts[low]) else _MISMATCH_OF_UNLIKE
        if counts.max() > 1 and volts[high] > (1 + allowed) * volts[low]:
            warnings.warn(
                f"{self._place(high)} rests at {volts[high]:.4g} V and {self._place(low).lower()} "
                f"at {volts[low]:.4g} V, so a large current flows between them at once; check "
                "their numbers of cells and their SoCs.",
                stacklevel=4,
            )

    def _place(self, index: int) -> str:
        first = 1 + sum(len(cells_of(member)) for member in self.cells[:index])
        last = first + len(cells_of(self.cells[index])) - 1
        return f"Branch {index + 1} (cell{f's {first} to {last}' if last > first else f' {first}'})"
