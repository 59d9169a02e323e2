"""Kirchhoff's laws for sources behind resistances, on two busbars.

Round the loop between cell k - 1 and cell k, with J the rail currents and I the load,

    (R[k-1] + R[k] + 2 r) J[k] - R[k-1] J[k-1] - R[k] J[k+1] = E[k] - E[k-1] + opposite r I

where J[0] = I and J[N] = 0. That is a tridiagonal system.
"""

from collections.abc import Sequence

from .compiled import compiled
from .records import Cell, Port


@compiled
def distribute(cells: Sequence[Cell], port: Port, width: int) -> None:
    """Find each cell's ``flow`` from the ``emf``s and the ``load``."""
    first = cells[0]
    for c in range(width):
        first.rail[c] = port.load[c]
    for k in range(1, len(cells) - 1):
        before, cell = cells[k - 1], cells[k]
        for c in range(width):
            drive = cell.emf[c] - before.emf[c] + port.opposite[c] * cell.link[c] * port.load[c]
            cell.rail[c] = (drive + before.branch[c] * before.rail[c]) * cell.pivot[c]
    for k in range(len(cells) - 2, -1, -1):
        cell, after = cells[k], cells[k + 1]
        for c in range(width):
            cell.rail[c] += cell.branch[c] * cell.pivot[c] * after.rail[c]
            cell.flow[c] = cell.rail[c] - after.rail[c]


@compiled
def factorise(cells: Sequence[Cell], port: Port, width: int) -> None:
    """From the ``branch`` ohms, find the pivots, each cell's share of a load, the impedance."""
    for k in range(len(cells) - 1):
        cell = cells[k]
        for c in range(width):
            cell.emf[c] = 0.0
    for k in range(1, len(cells) - 1):
        before, cell = cells[k - 1], cells[k]
        for c in range(width):
            nearer = before.branch[c] * (1 - before.branch[c] * before.pivot[c])
            cell.pivot[c] = 1 / (nearer + cell.branch[c] + 2 * cell.link[c])
    for c in range(width):
        port.load[c] = 1.0
        port.impedance[c] = port.lead[c]
    distribute(cells, port, width)
    # The impedance is the power that a load of one amp dissipates.
    for k in range(len(cells) - 1):
        cell = cells[k]
        for c in range(width):
            cell.share[c] = cell.flow[c]
            rails = cell.rail[c] ** 2 + (cell.rail[c] - port.opposite[c]) ** 2
            port.impedance[c] += cell.branch[c] * cell.flow[c] ** 2 + cell.link[c] * rails


@compiled
def find_source(cells: Sequence[Cell], port: Port, width: int) -> None:
    """Find the terminal voltage at no load. By reciprocity, each ``emf`` counts by its share."""
    for c in range(width):
        port.source[c] = 0.0
    for k in range(len(cells) - 1):
        cell = cells[k]
        for c in range(width):
            port.source[c] += cell.share[c] * cell.emf[c]
