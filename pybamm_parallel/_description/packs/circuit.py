"""A pack of plain OCV-R cells as arrays, for the closed form and the kernel."""

from dataclasses import dataclass

import numpy as np

from ..cells.cell import label, refuse_other_parts
from ..cells.parts.contact import Contact
from ..cells.parts.history import History
from ..cells.pybamm_cell import PyBaMMCell
from ..checks import Array, UnsupportedError
from ..curves.ocv import Curve
from ..curves.schedule import Schedule, ohms_after
from ..equipment.grid import InAGrid
from .equipment import refuse_other_pieces
from .pack import (
    Pack,
    curves,
    graph_of,
    is_ladder,
    nominal_capacity,
    require_pack,
    tree_of,
    voltage_limits,
    wiring_of,
)
from .switches import switches_in
from .topology.graph import Graph

# Any other part of a cell is refused, so that a new one cannot be ignored.
_KNOWN_PARTS = (Contact, History)


@dataclass(frozen=True)
class Circuit:
    """Capacities [A.h], resistances [Ohm] and SoCs by cell, and ``links`` [Ohm] between them."""

    capacity: Array
    resistance: Array
    contact: Array
    soc: Array
    curves: list[Curve]
    links: Array
    opposite: bool
    lead: float
    nominal_capacity: float
    voltage_limits: tuple[float, float]
    #: For any wiring but one group's, or with a schedule. The busbars and the lead are then in it.
    graph: Graph | None = None

    @property
    def branch_resistance(self) -> Array:
        return self.resistance + self.contact


def circuit_of(pack: Pack) -> Circuit:
    """Collect the arrays, or raise ``UnsupportedError`` naming a cell that is more than OCV-R."""
    require_pack(pack)
    refuse_other_parts(pack.all_cells, _KNOWN_PARTS)
    refuse_other_pieces(pack, [InAGrid])  # No heat passes between cells that have no thermal mass.
    if switches_in(wiring_of(pack)):
        raise UnsupportedError("a lead or a resistor with a schedule")
    rows = []
    for number, cell in enumerate(pack.all_cells, start=1):
        if isinstance(cell, PyBaMMCell):
            extra = "an electrochemical model (PyBaMMCell)"
        elif callable(cell.resistance):
            extra = "a resistance that depends on SoC or temperature"
        else:
            rows.append(
                (cell.capacity, cell.resistance, ohms_after(cell.contact_resistance, 0.0), cell.soc)
            )
            continue
        raise UnsupportedError(f"{extra}, which {label(number, cell)} has")
    capacity, resistance, contact, soc = np.array(rows).T
    tree, switches = (
        tree_of(pack),
        any(isinstance(x.contact_resistance, Schedule) for x in pack.all_cells),
    )
    if tree and tree.root.is_ladder and not switches:
        wiring, graph = (tree.links, tree.root.opposite, tree.root.lead), None
    else:
        wiring, graph = (np.empty(0), False, 0.0), graph_of(pack)
    limits = (nominal_capacity(pack), voltage_limits(pack))
    return Circuit(capacity, resistance, contact, soc, curves(pack), *wiring, *limits, graph)


def ladder_of(pack: Pack) -> Circuit:
    """Do as ``circuit_of`` does, but refuse all except one group with fixed contacts."""
    circuit = circuit_of(pack)
    if circuit.graph is not None:
        raise UnsupportedError("a schedule" if is_ladder(pack) else "cells in series, or a netlist")
    return circuit
