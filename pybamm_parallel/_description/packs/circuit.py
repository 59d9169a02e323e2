"""A group of plain OCV-R cells as arrays, for the closed form and the kernel."""

from dataclasses import dataclass

import numpy as np

from ..cells.cell import label, refuse_other_parts
from ..cells.parts.contact import Contact
from ..cells.parts.history import History
from ..cells.pybamm_cell import PyBaMMCell
from ..checks import Array, UnsupportedError
from ..curves.ocv import Curve
from ..curves.schedule import Schedule
from .group import Group, links
from .pack import Pack, curves, nominal_capacity, require_pack, voltage_limits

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

    @property
    def branch_resistance(self) -> Array:
        return self.resistance + self.contact


def circuit_of(pack: Pack) -> Circuit:
    """Collect the arrays, or raise ``UnsupportedError`` naming a cell that is more than OCV-R."""
    require_pack(pack)
    if not isinstance(pack, Group):
        raise UnsupportedError(f"the wiring of a {type(pack).__name__}")
    refuse_other_parts(pack.all_cells, _KNOWN_PARTS)
    rows = []
    for number, cell in enumerate(pack.all_cells, start=1):
        if isinstance(cell, PyBaMMCell):
            extra = "an electrochemical model (PyBaMMCell)"
        elif callable(cell.resistance):
            extra = "a resistance that depends on SoC or temperature"
        elif isinstance(cell.contact_resistance, Schedule):
            extra = "a schedule"
        else:
            rows.append((cell.capacity, cell.resistance, cell.contact_resistance, cell.soc))
            continue
        raise UnsupportedError(f"{extra}, which {label(number, cell)} has")
    capacity, resistance, contact, soc = np.array(rows).T
    return Circuit(
        capacity,
        resistance,
        contact,
        soc,
        curves(pack),
        links(pack),
        pack.terminals == "opposite",
        pack.lead_resistance,
        nominal_capacity(pack),
        voltage_limits(pack),
    )
