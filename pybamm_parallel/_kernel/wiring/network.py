"""A pack's whole network."""

from collections.abc import Sequence
from typing import NamedTuple

from ..compiled import compiled
from ..records import Floats, Indices
from . import mesh, nest
from . import ports as at
from .mesh import Mesh


class Network(NamedTuple):
    """It has ``layers``, or else a ``mesh``."""

    ports: Floats
    layers: Sequence[nest.Layer]
    members: Indices
    mesh: Mesh
    #: A row for each link that carries heat: its own node, and the two cells'.
    heat_links: Indices
    #: A row for each node that only fills up a block of cells: its own, and the cell's it copies.
    fillers: Indices
    #: A row for each cell in a string that has a switch: that switch's node, and its own.
    behind_switches: Indices
    #: The cells are the first nodes, and the terminals are the last.
    n_cell_nodes: int
    terminals: int
    #: How many cases run side by side.
    width: int
    #: Whether any heat reaches a cell from outside it.
    passes_heat: bool


@compiled
def gather(network: Network, has_new_resistances: bool) -> None:
    """Find the source and the resistance at the terminals, from those of the cells."""
    ports, width = network.ports, network.width
    if len(network.layers):
        if has_new_resistances:
            nest.factorise(network.layers, network.members, ports, width)
        nest.gather(network.layers, network.members, ports, width)
    else:
        if has_new_resistances:
            mesh.factorise(network.mesh, ports, network.terminals, width)
        mesh.gather(network.mesh, ports, network.terminals, width)


@compiled
def distribute(network: Network) -> None:
    """Find the cells' currents, from that at the terminals."""
    ports, fillers = network.ports, network.fillers
    if len(network.layers):
        nest.distribute(network.layers, network.members, ports, network.width)
    else:
        mesh.distribute(network.mesh, ports, network.terminals, network.width)
    for k in range(len(fillers)):
        ports[at.CURRENT, fillers[k, 0]] = ports[at.CURRENT, fillers[k, 1]]


@compiled
def distribute_twice(network: Network) -> None:
    """Find each cell's IDLE_CURRENT, and as its CURRENT that with one amp at the terminals."""
    ports, width = network.ports, network.width
    for load in range(2):
        for slot in range(network.n_cell_nodes * width):
            ports[at.IDLE_CURRENT, slot] = ports[at.CURRENT, slot]
        for c in range(width):
            ports[at.CURRENT, network.terminals * width + c] = load
        distribute(network)


@compiled
def find_rail_currents(network: Network) -> None:
    """Find the currents of the links and the resistors, once those of the cells are known."""
    if len(network.layers):
        nest.find_rail_currents(network.layers, network.members, network.ports, network.width)
    else:
        mesh.find_rail_currents(network.mesh, network.ports, network.width)


@compiled
def mark_open_strings(behind_switches: Indices, ports: Floats, width: int) -> None:
    """Mark the cells in the strings that are open."""
    for is_marking in (False, True):
        for k in range(len(behind_switches)):
            for c in range(width):
                switch, cell = behind_switches[k, 0] * width + c, behind_switches[k, 1] * width + c
                if not is_marking or ports[at.IS_OPEN, switch]:
                    ports[at.IS_BEHIND_A_GAP, cell] = is_marking
