"""The ways by which heat reaches a cell from the other cells and from the wiring."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..cells.pybamm_cell import has_one_temperature
from ..checks import Array
from ..equipment.grid import GRID_CONDUCTANCE, InAGrid, neighbours_in
from ..equipment.heat_links import link_quantities
from .pack import Pack
from .topology.graph import LEAST_LOAD, Graph
from .topology.tree import Branch, Tree


class HeatLinks(NamedTuple):
    """A row of two cells' indices for each link, and the name of its conductance."""

    ends: Array
    names: list[str]


def heat_links_of(pack: Pack, piece: type) -> HeatLinks:
    """List the links of the pack's grid, or else its ``heat_links``."""
    if piece is not InAGrid:
        ends = np.array([link[:2] for link in pack.heat_links], dtype=int).reshape(-1, 2)
        return HeatLinks(ends - 1, [link_quantities(k + 1)[2].name for k in range(len(ends))])
    passes_heat = pack.grid and all(map(has_one_temperature, pack.all_cells))
    ends = neighbours_in(pack.grid) if pack.grid and passes_heat else np.empty((0, 2), dtype=int)
    return HeatLinks(ends - 1, [GRID_CONDUCTANCE.name] * len(ends))


def warmed_by_rails(wiring: Tree | Graph, n_cells: int) -> sparse.csc_array:
    """Find each cell's share of the heat of each rail, which is a column.

    A netlist's rails are its resistors. A tree's are its links, and then the same links again for
    the negative rails of its groups.
    """
    if isinstance(wiring, Graph):
        return _of_a_graph(wiring)
    cells, rails = list[int](), list[int]()
    for branch, _, _ in wiring.branches:
        pairs = zip(branch.link_indices, branch.members, branch.members[1:], strict=False)
        for link, before, after in pairs:
            cells += [_end(before, branch.is_series), _end(after, False)]
            cells += [] if branch.is_series else [_end(before, True), _end(after, True)]
            rails += [link] * 2 + [len(wiring.links) + link] * 2 * (not branch.is_series)
    shape = (n_cells, 2 * len(wiring.links))
    return sparse.csc_array((np.full(len(cells), 0.5), (cells, rails)), shape)


def _end(member: Branch | int, is_negative: bool) -> int:
    """Find the cell at a member's positive or negative terminal."""
    while isinstance(member, Branch):
        member = member.members[-1 if is_negative and (member.is_series or member.opposite) else 0]
    return member


def _of_a_graph(graph: Graph) -> sparse.csc_array:
    """Each end of a joint warms the cells at the nearest node that has any."""
    n_cells, is_joint = len(graph.cells), graph.ohms < LEAST_LOAD
    cells = np.repeat(np.arange(n_cells), 2)
    at_nodes = sparse.csc_array((np.ones(2 * n_cells), (cells, graph.cells.ravel())))
    at_nodes.resize(n_cells, graph.n_nodes)
    counts = at_nodes.sum(axis=0)
    joined = sparse.csr_matrix(
        (np.ones(is_joint.sum()), tuple(graph.wires[is_joint].T)), (graph.n_nodes,) * 2
    )
    nearest = dijkstra(joined, False, np.flatnonzero(counts), True, min_only=True)[2]
    # A lead is the only thing at a terminal.
    is_alone = (counts == 0) & (np.bincount(graph.wires.ravel(), minlength=graph.n_nodes) == 1)
    warms = is_joint & ~is_alone[graph.wires].any(axis=1) & (nearest[graph.wires] >= 0).all(axis=1)
    warms[list(graph.switched)] = False
    rails, nodes = np.repeat(np.flatnonzero(warms), 2), nearest[graph.wires[warms]].ravel()
    shape = (graph.n_nodes, len(graph.wires))
    return sparse.csc_array(
        at_nodes @ sparse.csc_array((0.5 / counts[nodes], (nodes, rails)), shape)
    )
