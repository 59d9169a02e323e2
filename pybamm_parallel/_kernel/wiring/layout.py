"""Number a pack's nodes so that alike ones lie side by side, and plan a netlist's elimination."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._description.checks import Array
from ..._description.packs.topology.graph import NEGATIVE_TERMINAL, POSITIVE_TERMINAL, Graph
from ..._description.packs.topology.tree import Branch
from ..records import Indices, aligned_zeros
from . import ports as at
from .mesh import Mesh
from .nest import LAYER
from .network import Network

_NO_INDICES = np.zeros(0, np.uint64)


def as_indices(values: Any, *shape: int) -> Indices:
    """Make an array that the kernel can index with."""
    return np.ascontiguousarray(values, dtype=np.uint64).reshape(-1, *shape)


class Layout:
    """The nodes of one wiring, with a given kind of cell in each place.

    The cells of a kind lie together, and are filled up with copies to a multiple of ``block``.
    The places of the wiring's switches follow those of the cells, and their kind is the last.
    ``heat_links`` has a row of two places for each link.
    """

    def __init__(
        self, wiring: Branch | Graph, kinds: Sequence[int], heat_links: Array, block: int
    ) -> None:
        self._kinds, counts = kinds, np.bincount(kinds)
        ends = np.cumsum([0, *(-(-counts // block) * block)])
        #: By kind, its first node and the one after its last.
        self.spans = {k: (int(ends[k]), int(ends[k + 1])) for k in np.flatnonzero(counts).tolist()}
        self._next = {kind: first for kind, (first, _) in self.spans.items()}
        self._n_cell_nodes = self.n_nodes = int(ends[-1])
        self._placed: dict[int, int] = {}
        self._layers: list[tuple[int, ...]] = []
        self._members: list[int] = []
        #: By the identity of each group and string, its node.
        self.of_branches: dict[int, int] = {}
        self.of_heat_links = self._new_nodes(len(heat_links)) + np.arange(len(heat_links))
        if isinstance(wiring, Graph):
            self._place(range(len(kinds)))
            self.of_resistors = self._new_nodes(len(wiring.wires)) + np.arange(len(wiring.wires))
            self._new_nodes(1)
        else:
            switched = [id(branch) for branch in wiring.all_branches() if branch.has_switch]
            self._switches = {x: k for k, x in enumerate(switched, len(kinds) - len(switched))}
            self._place([wiring])
        #: Each place's node.
        self.of_cells = np.array([self._placed[place] for place in range(len(kinds))])
        #: Each cell node's place.
        self.places = np.empty(self._n_cell_nodes, dtype=int)
        self.places[self.of_cells] = np.arange(len(kinds))
        fillers = [
            (k, first)
            for x, (first, stop) in self.spans.items()
            for k in range(self._next[x], stop)
        ]
        self._fillers = as_indices(fillers, 2)
        self.places[self._fillers[:, 0]] = self.places[self._fillers[:, 1]]
        self._heat_links = as_indices(np.c_[self.of_heat_links, self.of_cells[heat_links]], 3)
        self._stars = (
            _plan_elimination(wiring, self.of_cells, self.of_resistors)
            if isinstance(wiring, Graph)
            else (as_indices([], 4), as_indices([], 4), _NO_INDICES, _NO_INDICES)
        )

    def network(self, width: int, passes_heat: bool, behind: Array) -> Network:
        """Make the room to solve this many cases side by side.

        ``behind`` has a row of a switch's place and a cell's, for each cell in its string.
        """
        nodes = self.of_cells[behind]
        copies = [
            np.c_[nodes[nodes[:, 1] == cell, 0], np.full((nodes[:, 1] == cell).sum(), filler)]
            for filler, cell in self._fillers.tolist()
        ]
        # Rows of an odd number of cache lines do not compete for the same ones.
        stride = 8 * (-(-self.n_nodes * width // 8) | 1)
        *_, starts, neighbours = self._stars
        rooms = [np.zeros((width, len(each))) for each in (neighbours, starts, starts, starts)]
        ports = aligned_zeros(at.N_ROWS * stride).reshape(at.N_ROWS, stride)
        ports[at.PASSED] = 1.0
        return Network(
            ports,
            np.array(self._layers, LAYER),  # type: ignore[arg-type]
            as_indices(self._members),
            Mesh._make([*self._stars, *rooms]),
            self._heat_links,
            self._fillers,
            as_indices(np.vstack([nodes, *copies]), 2),
            np.uint64(self._n_cell_nodes),  # type: ignore[arg-type]
            np.uint64(self.n_nodes - 1),  # type: ignore[arg-type]
            np.uint64(width),  # type: ignore[arg-type]
            passes_heat,
        )

    @property
    def first_layer_with_drains(self) -> int:
        return next((k for k, (_, has_drains, *_) in enumerate(self._layers) if has_drains), 0)

    def node_of(self, member: Branch | int) -> int:
        return self.of_branches[id(member)] if isinstance(member, Branch) else self._placed[member]

    def _members_of(self, branch: Branch) -> tuple[Any, ...]:
        return (
            (*branch.members, self._switches[id(branch)]) if branch.has_switch else branch.members
        )

    def _new_nodes(self, count: int) -> int:
        self.n_nodes += count
        return self.n_nodes - count

    def _shape(self, member: Branch | int) -> Hashable:
        if isinstance(member, Branch):
            return member.is_series, member.is_balanced, *map(self._shape, self._members_of(member))
        return self._kinds[member]

    def _place(self, alike: Sequence[Any]) -> list[int]:
        """Give cells, or alike groups or strings, nodes that follow one another."""
        if not isinstance(alike[0], Branch):
            for place in alike:
                if place not in self._placed:
                    self._placed[place] = self._next[self._kinds[place]]
                    self._next[self._kinds[place]] += 1
            return [self._placed[place] for place in alike]
        positions, firsts = defaultdict(list), dict[int, int]()
        members = [self._members_of(branch) for branch in alike]
        for position, member in enumerate(members[0]):
            positions[self._shape(member)].append(position)
        for own in positions.values():
            nodes = self._place([each[k] for k in own for each in members])
            firsts.update(zip(own, nodes[:: len(alike)], strict=True))
        first, first_member = self._new_nodes(len(alike)), len(self._members)
        self._members += [firsts[position] for position in range(len(firsts))]
        flags = (alike[0].is_series, alike[0].is_balanced)
        self._layers.append((*flags, first, len(alike), first_member, len(self._members)))
        self.of_branches.update({id(branch): first + k for k, branch in enumerate(alike)})
        return list(range(first, first + len(alike)))


def _plan_elimination(graph: Graph, of_cells: Array, of_resistors: Array) -> tuple[Indices, ...]:
    """Order the joints so that their stars stay small. Return the indices of a ``Mesh``."""
    joins_two = np.not_equal(*graph.wires.T)
    switched = np.array(list(graph.switched), dtype=int)
    joins_two[switched] = False
    edges = np.vstack([graph.cells, graph.wires[switched], graph.wires[joins_two]])
    n_joints = graph.n_nodes
    joined = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (n_joints, n_joints))
    # SuperLU's order of least degree is public only as a part of a factorisation.
    dominant = (joined + joined.T + 4 * len(edges) * sparse.eye_array(n_joints)).tocsc()
    rank = splu(dominant, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c.astype(int)
    rank[[POSITIVE_TERMINAL, NEGATIVE_TERMINAL]] = n_joints, n_joints + 1
    edges = rank.argsort().argsort()[edges]
    pairs = np.sort(edges, axis=1)
    stars: list[set[int]] = [set() for _ in range(n_joints)]
    for earlier, later in pairs.tolist():
        stars[earlier].add(later)
    for star in stars[:-1]:
        nearest = min(star)
        stars[nearest] |= star - {nearest}
    starts = np.cumsum([0, *map(len, stars[:-1])])
    neighbours = np.concatenate([sorted(star) for star in stars[:-1]])
    arms = np.repeat(np.arange(n_joints - 1), np.diff(starts)) * n_joints + neighbours
    places = np.searchsorted(arms, pairs @ [n_joints, 1])
    count = len(of_cells)
    return (
        as_indices(np.c_[of_cells, edges[:count], places[:count]], 4),
        as_indices(np.c_[of_resistors[joins_two], places[count:], edges[count:]], 4),
        as_indices(starts),
        as_indices(neighbours),
    )
