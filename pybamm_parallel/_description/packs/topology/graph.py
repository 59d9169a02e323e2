"""Any wiring as nodes joined by cells and by wires, and Kirchhoff's laws on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...checks import Array
from ...curves.schedule import Schedule, ohms_after, ohms_when_closed

#: The nodes of the terminals.
POSITIVE_TERMINAL, NEGATIVE_TERMINAL = 0, 1
#: A resistor of this much [Ohm] is a load, such as one that balances a cell, and not a joint.
LEAST_LOAD = 0.5
#: Stands for a cell's resistance [Ohm] where only the wiring matters.
USUAL_RESISTANCE = 0.03
#: Stands for an open wire's resistance [Ohm].
OPEN_RESISTANCE = 1e9


@dataclass(frozen=True, eq=False)
class Graph:
    """Each cell's positive and negative node, and each wire's two nodes and its ohms."""

    cells: Array
    wires: Array
    ohms: Array
    #: By its index, the resistance of each wire that can change or open. Among the ``ohms`` such a
    #: wire is closed, unless it would then short some cells, as a bypass does.
    switched: Mapping[int, float | Schedule] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update({"switched": {}} | state)

    @cached_property
    def n_nodes(self) -> int:
        return int(max(self.cells.max(), self.wires.max(initial=1))) + 1

    @cached_property
    def structure(self) -> bytes:
        """Equal for two wirings only if one model serves both."""
        return (
            b"graph"
            + self.cells.tobytes()
            + b"/"
            + self.wires.tobytes()
            + np.array(list(self.switched), dtype=int).tobytes()
        )

    @cached_property
    def in_series(self) -> float:
        """The terminal voltage with every cell at one volt."""
        return round(float(self.shares.sum()), 9)

    @cached_property
    def shares(self) -> Array:
        """The current of each of equal cells, for one amp at the terminals."""
        usual = np.full(len(self.cells), USUAL_RESISTANCE)
        return self.solve(usual, np.zeros((len(usual), 1)), np.ones(1))[0][:, 0]

    @cached_property
    def joints(self) -> Array:
        """Label the nodes, those that busbars join alike."""
        return self.components(self.wires[self.ohms < LEAST_LOAD])

    @cached_property
    def ideal(self) -> "Graph":
        """The same cells on ideal busbars, with no other resistors."""
        order = list(dict.fromkeys([*self.joints[:2], *self.joints[self.cells].ravel()]))
        numbers = np.zeros(self.n_nodes, dtype=int)
        numbers[order] = np.arange(len(order))
        return Graph(numbers[self.joints[self.cells]], np.empty((0, 2), dtype=int), np.empty(0))

    def components(self, *edges: Array) -> Array:
        """Label the nodes, those that these edges connect alike."""
        ends = np.vstack(edges).T
        joined = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (self.n_nodes,) * 2)
        return connected_components(joined, directed=False)[1]

    def is_closed(self, is_open: Array) -> bool:
        """Whether any path joins the terminals, given which cells and then switches are open."""
        of_cells, of_switches = np.split(is_open, [len(self.cells)])
        opened = np.array(list(self.switched), dtype=int)[of_switches]
        labels = self.components(np.delete(self.wires, opened, axis=0), self.cells[~of_cells])
        return bool(labels[POSITIVE_TERMINAL] == labels[NEGATIVE_TERMINAL])

    def solve(self, resistances: Array, emfs: Array, loads: Array) -> tuple[Array, Array]:
        """Return the cells' currents [A] and the nodes' voltages [V], a column for each case.

        A case has a column of ``emfs`` [V] behind the cells' ``resistances``, and a load [A].
        """
        ends, n_cells = np.vstack([self.cells, self.wires]), len(self.cells)
        edges = np.repeat(np.arange(len(ends)), 2)
        incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], len(ends)), (edges, ends.ravel())), (len(ends), self.n_nodes)
        )
        incidence = incidence[:, np.arange(self.n_nodes) != NEGATIVE_TERMINAL]
        # The currents stay unknowns, so that a wire of no resistance is no special case.
        laws = sparse.block_array(
            [[sparse.diags_array(np.r_[resistances, self.ohms]), incidence], [incidence.T, None]]
        )
        given = np.zeros((laws.shape[0], len(loads)))
        given[:n_cells], given[len(ends) + POSITIVE_TERMINAL] = emfs, loads
        found = splu(laws.tocsc()).solve(given)
        return found[:n_cells], np.insert(found[len(ends) :], NEGATIVE_TERMINAL, 0.0, axis=0)

    def without_shorts(self) -> "Graph":
        """Open each switch that would short some cells. Those that start closed are tried first."""

        # Cells of one volt that drive a quarter of the current of a dead short are shorted.
        def is_short(ohms: Array) -> bool:
            ones = np.ones((len(self.cells), 1))
            currents = replace(self, ohms=ohms + 1e-9).solve(
                USUAL_RESISTANCE * ones[:, 0], ones, np.zeros(1)
            )
            return abs(currents[0]).max() > 0.25 / USUAL_RESISTANCE

        if not self.switched or not is_short(self.ohms):
            return self
        ohms = self.ohms.copy()
        ohms[list(self.switched)] = OPEN_RESISTANCE
        for index in sorted(self.switched, key=lambda k: ohms_after(self.switched[k], 0.0)):
            ohms[index] = self.ohms[index]
            if is_short(ohms):
                ohms[index] = OPEN_RESISTANCE
        return replace(self, ohms=ohms)

    def idle_loop(self) -> int | None:
        """Find a wire that closes a loop of wires with no resistance."""
        from scipy.cluster.hierarchy import DisjointSet  # Slow to import, and seldom needed.

        idle = np.setdiff1d(np.flatnonzero(self.ohms == 0), list(self.switched)).astype(int)
        joined = DisjointSet(self.wires[idle].ravel().tolist())
        for index in idle.tolist():
            if not joined.merge(*self.wires[index].tolist()):
                return index
        return None


class Builder:
    """Collects the cells and the wires of a graph, the cells in their order."""

    def __init__(self) -> None:
        self._n_nodes = 2
        self._cells: list[tuple[int, int]] = []
        self._wires: list[tuple[int, int, float]] = []
        self._switched: dict[int, float | Schedule] = {}
        #: Each group and string, depth first, with its members' positive and negative nodes.
        self.ladders: list[tuple[Any, list[int], list[int]]] = []

    def node(self) -> int:
        self._n_nodes += 1
        return self._n_nodes - 1

    def cell(self, positive: int, negative: int) -> None:
        self._cells.append((positive, negative))

    def wire(
        self, first: int, second: int, ohms: float | Schedule, is_switch: bool = False
    ) -> None:
        if is_switch or isinstance(ohms, Schedule):
            self._switched[len(self._wires)] = ohms
            ohms = ohms_when_closed(ohms) + 1e-9  # Switches may close a loop of zero-ohm wires.
        self._wires.append((first, second, ohms))

    def beyond(self, node: int, ohms: float | Schedule, is_switch: bool = False) -> int:
        """Return the far end of a new wire, or the same node if that would do nothing."""
        if not (ohms or is_switch):
            return node
        self.wire(node, far := self.node(), ohms, is_switch)
        return far

    def graph(self) -> Graph:
        wires = np.reshape(self._wires, (-1, 3))
        graph = Graph(np.array(self._cells), wires[:, :2].astype(int), wires[:, 2], self._switched)
        return graph.without_shorts()
