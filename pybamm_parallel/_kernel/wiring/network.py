"""A pack's whole network, for current and for heat."""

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
    #: The cells are the first nodes, and the terminals are the last.
    n_cell_nodes: int
    terminals: int
    #: How many cases run side by side.
    width: int


@compiled
def gather(network: Network, has_new_resistances: bool) -> None:
    """Find the source and the resistance at the terminals, from those of the cells."""
    ports, width = network.ports, network.width
    if len(network.heat_links):
        _exchange_heat(network.heat_links, network.fillers, ports, network.n_cell_nodes, width)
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
def _exchange_heat(
    links: Indices, fillers: Indices, ports: Floats, n_cell_nodes: int, width: int
) -> None:
    for slot in range(n_cell_nodes * width):
        ports[at.HEAT, slot] = ports[at.HEAT_CONDUCTANCE, slot] = 0.0
    for c in range(width):
        for k in range(len(links)):
            conductance = ports[at.LINK, links[k, 0] * width + c]
            one, other = links[k, 1] * width + c, links[k, 2] * width + c
            watts = conductance * (ports[at.TEMPERATURE, one] - ports[at.TEMPERATURE, other])
            ports[at.HEAT, one] -= watts
            ports[at.HEAT, other] += watts
            ports[at.HEAT_CONDUCTANCE, one] += conductance
            ports[at.HEAT_CONDUCTANCE, other] += conductance
    for k in range(len(fillers)):
        for row in (at.HEAT, at.HEAT_CONDUCTANCE):
            ports[row, fillers[k, 0]] = ports[row, fillers[k, 1]]
    for slot in range(n_cell_nodes * width):
        volts = ports[at.VOLTS_PER_WATT, slot] * ports[at.HEAT, slot]
        ports[at.SOURCE, slot] += volts
        ports[at.INNER_SOURCE, slot] += volts
