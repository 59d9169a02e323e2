"""The resistive network, and the straight piece of its curve that each cell is on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._description.cells.limits import SOC_MARGIN
from .._description.checks import Array, UnsupportedError
from .._description.curves.ocv import TableCurve, pieces_of
from .._description.packs.circuit import Circuit
from .._description.packs.topology.graph import POSITIVE_TERMINAL

#: The eigenproblem is dense: its time grows with the cube of this.
MAX_CELLS = 2_000
# Stands for an open contact [Ohm], so that every node keeps a voltage.
_OPEN = 1e10


@contextmanager
def refusing(instead: str = "simulate") -> Iterator[None]:
    """Turn what the closed form does not cover into an error that says what to use."""
    try:
        yield
    except UnsupportedError as error:
        raise ValueError(
            f"The closed form has no exact solution for {error}. Use {instead}."
        ) from None


def path_resistances(circuit: Circuit) -> Array:
    """Return M [Ohm] in V = U - M I: the resistance that the paths of two cells' currents share."""
    _check_size(circuit)
    distance = np.r_[0.0, np.cumsum(circuit.links)]
    positive_rail = np.minimum.outer(distance, distance)
    to_far_end = distance[-1] - np.maximum.outer(distance, distance)
    negative_rail = to_far_end if circuit.opposite else positive_rail
    return np.diag(circuit.branch_resistance) + positive_rail + negative_rail + circuit.lead


def _check_size(circuit: Circuit) -> None:
    if len(circuit.soc) > MAX_CELLS:
        raise UnsupportedError(f"more than {MAX_CELLS:,} cells in reasonable time")


class Port(NamedTuple):
    """At a terminal voltage V the cells carry I = admittance U - column V.

    By reciprocity the admittance is symmetric, and the terminals carry column . U - total V.
    """

    admittance: Array
    column: Array
    total: float


def port_of(paths: Array) -> Port:
    """Describe cells in parallel, from their M."""
    admittance = np.linalg.inv(paths)
    return Port(admittance, admittance.sum(axis=1), admittance.sum())


def port_at(circuit: Circuit, contacts: Array) -> Port:
    """Describe any wiring, with these contact resistances [Ohm]."""
    if circuit.graph is None:
        return port_of(path_resistances(circuit))
    _check_size(circuit)
    count, closed = len(contacts), np.isfinite(contacts)
    ohms = circuit.resistance + np.where(closed, contacts, _OPEN)
    # A volt in each cell in turn, and then an amp at the terminals.
    currents, volts = circuit.graph.solve(ohms, np.eye(count, count + 1), np.eye(count + 1)[-1])
    shares, total = currents[:, -1], -1 / volts[POSITIVE_TERMINAL, -1]
    admittance = currents[:, :-1] + total * np.outer(shares, shares)
    if not circuit.graph.is_closed(~closed):
        return Port(admittance * np.outer(closed, closed), total * shares, total)
    return Port(admittance * np.outer(closed, closed), total * shares * closed, total)


@dataclass(frozen=True)
class Response:
    """The cells' currents, I = G U + bias, and the terminal voltage, V = weights . U + offset."""

    conductance: Array
    bias: Array
    weights: Array
    offset: float


def respond(port: Port, control: str, setting: float) -> Response:
    """Solve Kirchhoff's laws (equations 3 to 5) for a control."""
    # Each control is a straight line a V + b I = c at the terminals.
    a, b, c = {
        "current": (0.0, 1.0, setting),
        "voltage": (1.0, 0.0, setting),
        "resistance": (1.0, -setting, 0.0),
    }[control]
    admittance, column, total = port
    pivot = a - b * total
    weights, offset = -b * column / pivot, c / pivot
    return Response(admittance - np.outer(column, weights), -column * offset, weights, offset)


@dataclass(frozen=True)
class Pieces:
    """For each cell, its OCV [V], the slope there, and the SoCs at which that slope ends."""

    ocv: Array
    slope: Array
    low: Array
    high: Array


def pieces_at(circuit: Circuit, soc: Array) -> Pieces:
    """Find the straight piece that each cell is on. The outer pieces reach past the window."""
    found = np.empty((4, len(soc)))
    for curve in set(circuit.curves):
        cells = [index for index, each in enumerate(circuit.curves) if each == curve]
        if not isinstance(curve, TableCurve) or curve.smooth:
            raise UnsupportedError(
                f"a smooth OCV curve, which cell {cells[0] + 1} has, unless "
                "ocv.fit_piecewise(curve, segments) approximates it"
            )
        line = pieces_of(curve)
        if line.c[0].min() < 0:
            raise UnsupportedError(
                f"an OCV curve that falls in places, which cell {cells[0] + 1} has"
            )
        low, high = curve.window
        knots = np.r_[-np.inf, line.x[1:-1], np.inf].clip(
            low - 2 * SOC_MARGIN, high + 2 * SOC_MARGIN
        )
        piece = np.searchsorted(line.x[1:-1], soc[cells], side="right")
        found[:, cells] = line(soc[cells]), line.c[0, piece], knots[piece], knots[piece + 1]
    return Pieces(*found)
