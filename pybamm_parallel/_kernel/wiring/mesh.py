"""Any netlist, by turning the star of conductances at one joint after another into a mesh.

That is Gaussian elimination without a subtraction, so conductances of any sizes lose no accuracy.
The positive terminal is the last joint but one, and the negative one is the last.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from ..records import Floats, Indices
from . import ports as at

# Added to each resistor [Ohm], so that one of no resistance is no special case.
_TRACE = 1e-18
_ONE = np.uint64(1)


class Mesh(NamedTuple):
    """A joint's star leads to the later joints ``neighbours[starts[k] : starts[k + 1]]``, in order.

    The arrays of numbers have a row for each case.
    """

    #: A row for each cell: its node, its positive and its negative joint, and its place in a star.
    cells: Indices
    #: A row for each resistor: its node, its place in a star, and its two joints.
    resistors: Indices
    starts: Indices
    neighbours: Indices
    #: Each arm's share of its star's conductance, and each star's resistance [Ohm].
    arms: Floats
    star_resistances: Floats
    #: What the sources drive into each joint [A], those of earlier joints included.
    inflows: Floats
    voltages: Floats


@compiled
def factorise(mesh: Mesh, ports: Floats, terminals: int, width: int) -> None:
    """Find the resistance at the terminals, and put it in that node."""
    starts, neighbours, n_stars = mesh.starts, mesh.neighbours, len(mesh.starts) - 1
    for c in range(width):
        arms = mesh.arms[c]
        for arm in range(len(arms)):
            arms[arm] = 0.0
        for k in range(len(mesh.cells)):
            node = mesh.cells[k, 0] * width + c
            ports[at.CONDUCTANCE, node] = 1 / ports[at.RESISTANCE, node]
            arms[mesh.cells[k, 3]] += ports[at.CONDUCTANCE, node]
        for k in range(len(mesh.resistors)):
            ohms = ports[at.LEAD, mesh.resistors[k, 0] * width + c]
            arms[mesh.resistors[k, 1]] += 1 / (ohms + _TRACE)
        for joint in range(n_stars):
            total = 0.0
            for arm in range(starts[joint], starts[joint + 1]):
                total += arms[arm]
            ohms = mesh.star_resistances[c, joint] = 1 / total
            for arm in range(starts[joint], starts[joint + 1]):
                share, place = arms[arm] * ohms, starts[neighbours[arm]]
                for other in range(arm + _ONE, starts[joint + 1]):
                    while neighbours[place] != neighbours[other]:
                        place += _ONE
                    arms[place] += share * arms[other]
                arms[arm] = share
        ports[at.RESISTANCE, terminals * width + c] = mesh.star_resistances[c, n_stars - 1]


@compiled
def gather(mesh: Mesh, ports: Floats, terminals: int, width: int) -> None:
    """Find the source at the terminals."""
    starts, n_stars = mesh.starts, len(mesh.starts) - 1
    for c in range(width):
        inflows, arms = mesh.inflows[c], mesh.arms[c]
        for joint in range(len(inflows)):
            inflows[joint] = 0.0
        for k in range(len(mesh.cells)):
            node = mesh.cells[k, 0] * width + c
            amps = ports[at.SOURCE, node] * ports[at.CONDUCTANCE, node]
            inflows[mesh.cells[k, 1]] += amps
            inflows[mesh.cells[k, 2]] -= amps
        for joint in range(n_stars):
            amps = inflows[joint]
            for arm in range(starts[joint], starts[joint + 1]):
                inflows[mesh.neighbours[arm]] += arms[arm] * amps
        source = inflows[n_stars - 1] * mesh.star_resistances[c, n_stars - 1]
        ports[at.SOURCE, terminals * width + c] = source


@compiled
def distribute(mesh: Mesh, ports: Floats, terminals: int, width: int) -> None:
    """From the current at the terminals, find that of each cell."""
    starts, n_stars = mesh.starts, len(mesh.starts) - 1
    for c in range(width):
        voltages, arms, own = mesh.voltages[c], mesh.arms[c], terminals * width + c
        drop = ports[at.RESISTANCE, own] * ports[at.CURRENT, own]
        voltages[n_stars - 1] = ports[at.SOURCE, own] - drop
        for joint in range(n_stars - 2, -1, -1):
            volts = mesh.inflows[c, joint] * mesh.star_resistances[c, joint]
            for arm in range(starts[joint], starts[joint + 1]):
                volts += arms[arm] * voltages[mesh.neighbours[arm]]
            voltages[joint] = volts
        for k in range(len(mesh.cells)):
            node = mesh.cells[k, 0] * width + c
            across = voltages[mesh.cells[k, 1]] - voltages[mesh.cells[k, 2]]
            ports[at.CURRENT, node] = (ports[at.SOURCE, node] - across) * ports[
                at.CONDUCTANCE, node
            ]


@compiled
def find_rail_currents(mesh: Mesh, ports: Floats, width: int) -> None:
    """Find the current of each resistor."""
    for c in range(width):
        for k in range(len(mesh.resistors)):
            node = mesh.resistors[k, 0] * width + c
            across = mesh.voltages[c, mesh.resistors[k, 2]] - mesh.voltages[c, mesh.resistors[k, 3]]
            ports[at.RAIL_CURRENT, node] = across / (ports[at.LEAD, node] + _TRACE)
