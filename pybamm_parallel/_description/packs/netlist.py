"""Cells and resistors between named nodes."""

import dataclasses
import reprlib
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from ..._stored_names import public
from ..checks import whole_number
from ..curves.ocv import Curve
from .checking import check_cells, checked_members
from .equipment import OF_STRINGS, pieces_in
from .netlists.liionpack import liionpack_rows
from .netlists.netlist_checks import check_netlist
from .pack import connect, in_series, placed_cells, shared_curve, usual_limits, usual_nominal
from .parameters.storable import Storable
from .switches import FORMS
from .topology.graph import Builder

MAX_RESISTORS = 100_000


@public("pybamm_parallel")
@dataclass(frozen=True, repr=False)
class Netlist(Storable, kind="Netlist"):
    """Any wiring: terminals in the middle of a busbar, cross-connected strips, or plates.

    A node's name is a string, a number or a tuple of those.

    Parameters
    ----------
    cells : sequence of (cell, positive node, negative node)
        Up to 25,000 cells. A pack may stand in the place of any.
    resistors : sequence of (ohms, node, node)
        Up to 100,000. Zero ohms is allowed, but not all the way round a loop. A switch is a
        resistor with a :func:`~pybamm_parallel.resistance.schedule` in the place of its ohms.
    terminals : (positive node, negative node)
        Where the load is connected.
    ocv : Curve, optional
        The OCV curve of each cell that has none of its own.
    ambient_temperature, initial_temperature : float, optional
        As for :class:`Group` [K].
    thermal_conductance : float
        Between each cell and the next in the list [W/K].
    nominal_capacity : float, optional
        Sets 1C [A.h]. A step with a C-rate needs it.
    voltage_limits : (float, float), optional
        Lower and upper cut-off at the terminals [V]. By default, a cell's times the number in
        series.
    bms, coolant, grid, heat_links, wiring_heat : optional
        As for :class:`Group`.
    """

    cells: Sequence[tuple[Any, Hashable, Hashable]]
    resistors: Sequence[tuple[Any, Hashable, Hashable]]
    terminals: tuple[Hashable, Hashable]
    ocv: Curve | None = None
    _: KW_ONLY
    ambient_temperature: float | None = None
    initial_temperature: float | None = None
    thermal_conductance: float = 0.0
    nominal_capacity: float | None = None
    voltage_limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        rows = _rows("cells", self.cells, "(cell, positive node, negative node)")
        members = checked_members(self, "cells", [row[0] for row in rows])
        self._set("cells", tuple((x, *row[1:]) for x, row in zip(members, rows, strict=True)))
        rows = _rows("resistors", self.resistors, "(ohms, node, node)")
        whole_number("The number of resistors", len(rows), 0, MAX_RESISTORS)
        self._set(
            "resistors",
            tuple(
                (FORMS["Resistor"].checked(f"Resistor {k}'s resistance", x), a, b)
                for k, (x, a, b) in enumerate(rows, 1)
            ),
        )
        ends = self.terminals
        if not isinstance(ends, tuple | list) or len(ends) != 2 or ends[0] == ends[1]:
            raise ValueError(
                f"terminals is {ends!r}; give two nodes, the positive and the negative."
            )
        self._set("terminals", tuple(ends))
        check_cells(self)
        for each in (x for x in pieces_in(self) if x in OF_STRINGS):
            raise ValueError(
                f"A Series in this netlist has {each.part._phrase}, but a netlist keeps only the "
                "nodes of what is in it; describe the pack by Group and Series alone."
            )
        check_netlist(self, self.cells, self.resistors, self.terminals)

    @classmethod
    def from_liionpack(cls, netlist: pd.DataFrame, cells: Any, **options: Any) -> "Netlist":
        """Take over a netlist of liionpack's.

        Each voltage source and its internal resistance ``Ri`` become one cell, since a cell here
        has a resistance of its own. The current source marks the terminals.

        Parameters
        ----------
        netlist : pandas.DataFrame
            With the columns ``desc``, ``node1``, ``node2`` and ``value``.
        cells : Cell, PyBaMMCell or a sequence of them
            One for every place, or one for each in the order of the voltage sources.
        **options
            Any other argument of ``Netlist``, such as ``ocv`` or ``nominal_capacity``.
        """
        return cls(*liionpack_rows(netlist, cells), **options)

    @cached_property
    def _members(self) -> Sequence[Any]:
        return [row[0] for row in self.cells]

    def _with_members(self, members: Sequence[Any], **changes: Any) -> Self:
        rows = [(member, *row[1:]) for member, row in zip(members, self.cells, strict=True)]
        return dataclasses.replace(self, cells=rows, **changes)

    def _connect(self, builder: Builder, positive: int, negative: int) -> None:
        nodes = defaultdict(builder.node, zip(self.terminals, (positive, negative), strict=True))
        # The resistors come first, so that they keep their numbers beside those of inner packs.
        for ohms, first, second in self.resistors:
            builder.wire(nodes[first], nodes[second], ohms)
        for member, top, bottom in self.cells:
            connect(member, builder, nodes[top], nodes[bottom])

    def _usual_nominal_capacity(self) -> float:
        return usual_nominal(self.all_cells) / in_series(self)

    def _usual_voltage_limits(self) -> tuple[float, float]:
        low, high = usual_limits(placed_cells(self), shared_curve(self))
        return low * in_series(self), high * in_series(self)


def _rows(field: str, given: Any, form: str) -> list[tuple[Any, Hashable, Hashable]]:
    rows = list(given.itertuples(index=False) if isinstance(given, pd.DataFrame) else given)
    for number, row in enumerate(rows, start=1):
        is_row = isinstance(row, tuple | list) and len(row) == 3
        if not is_row or not all(isinstance(x, Hashable) and x == x for x in row[1:]):
            raise ValueError(f"Row {number} of {field} is {reprlib.repr(row)}; give {form}.")
    return [(row[0], row[1], row[2]) for row in rows]
