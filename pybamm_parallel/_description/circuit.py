"""A group of plain OCV-R cells as arrays, for the closed form and the kernel."""

from dataclasses import dataclass

import numpy as np

from .checks import Array, UnsupportedError
from .conversion import nominal_capacity, voltage_limits
from .curves import Curve
from .group import Group, curves, label, require_group
from .pybamm_cell import PyBaMMCell

#: Seconds in an hour: capacities are in A.h, and enter the equations in A.s.
HOUR = 3600.0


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


def circuit_of(group: Group) -> Circuit:
    """Collect the arrays, or raise ``UnsupportedError`` naming a cell that is more than OCV-R."""
    require_group(group)
    rows = []
    for number, cell in enumerate(group.cells, start=1):
        if isinstance(cell, PyBaMMCell):
            extra = "an electrochemical model (PyBaMMCell)"
        elif cell.rc_pairs:
            extra = "an RC pair"
        elif cell.thermal_mass is not None:
            extra = "a heat balance"
        elif callable(cell.resistance):
            extra = "a resistance that depends on SoC or temperature"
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
        curves(group),
        np.broadcast_to(np.asarray(group.busbar_resistance, dtype=float), len(rows) - 1),
        group.terminals == "opposite",
        group.lead_resistance,
        nominal_capacity(group),
        voltage_limits(group),
    )
