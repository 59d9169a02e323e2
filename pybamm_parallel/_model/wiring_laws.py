"""Kirchhoff's laws for any wiring, as sparse matrices in which every row is short.

One long row of the Jacobian would cost as many passes to differentiate as it has entries, so a
long sum is made in stages, each with an unknown of its own. No law divides by a resistance,
so that zero ohms is no special case.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np
from casadi import DM, MX
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .._description.checks import Array
from .._description.packs.topology.graph import (
    NEGATIVE_TERMINAL,
    POSITIVE_TERMINAL,
    USUAL_RESISTANCE,
    Graph,
)
from .._description.packs.topology.tree import Branch, Tree
from .vectors import selection

# What a term multiplies: an unknown, a load, a cell's or a switch's voltage, or a wire's drop.
_UNKNOWN, _LOAD, _CELL, _DROP = range(4)
_LONGEST_SUM = 4
_LEAST_OHMS = 1e-6
# Changes no result, but is no structural zero.
_TRACE = 1e-100
#: A linear expression: the factor on each (kind, index).
_Sum = dict[tuple[int, int], float]


class WiringLaws(NamedTuple):
    """With y the unknowns and then the loads, the cells carry ``cell_currents @ y``.

    The loads are that at the terminals and the balancers' bleeds. The switches count as further
    cells. The wires' drops are ``(wire_ohms @ resistances) * (wire_currents @ y)``.
    ``residuals``, ``terminals`` and ``across_parts`` act on y, the cells' voltages and those drops,
    one under the other.
    """

    cell_currents: sparse.csr_matrix
    wire_currents: sparse.csr_matrix
    wire_ohms: sparse.csr_matrix
    residuals: sparse.csr_matrix
    terminals: sparse.csr_matrix
    #: The unknowns at rest, near enough for a first guess, with one volt at the terminals.
    guess: Array
    #: The unknowns that are the current of one resistor between two nodes.
    of_resistors: Array
    #: The voltage of each part that can be bled.
    across_parts: Any = None
    #: The rails' heat is ``rail_terms @ ((rail_ohms @ resistances) * (rail_currents @ y)**2)``.
    rail_currents: Any = None
    rail_ohms: Any = None
    rail_terms: Any = None

    @property
    def n_loads(self) -> int:
        return self.cell_currents.shape[1] - len(self.guess)


def _sum(*terms: tuple[float, _Sum]) -> _Sum:
    total: _Sum = {}
    for factor, expression in terms:
        for key, value in expression.items():
            total[key] = total.get(key, 0.0) + factor * value
    return total


class _Writer:
    def __init__(self, n_cells: int) -> None:
        self.cell_currents: list[_Sum] = [{}] * n_cells
        self.wires: list[tuple[int, _Sum]] = []
        #: By the index of the unknown that each one decides, which keeps the Jacobian symmetric.
        self.residuals: dict[int, _Sum] = {}
        #: The unknowns at rest with one volt in each cell.
        self._guess: list[float] = []
        self.of_resistors: list[int] = []
        #: By its load's index, the voltage of each part that is bled.
        self.across_parts: dict[int, _Sum] = {}
        #: The terms of the rails' heat: a rail, a sign, a resistance and a current.
        self.heats: list[tuple[int, float, int, _Sum]] = []

    def unknown(self, guess: float = 0.0) -> _Sum:
        self._guess.append(guess)
        return {(_UNKNOWN, len(self._guess) - 1): 1.0}

    def decide(self, unknown: _Sum, residual: _Sum) -> None:
        """State the law that goes with an unknown. The sparse solver needs that on its diagonal."""
        ((key, _),) = unknown.items()
        self.residuals[key[1]] = residual if residual.get(key) else residual | {key: _TRACE}

    def drop(self, resistance: int, current: _Sum) -> _Sum:
        self.wires.append((resistance, current))
        return {(_DROP, len(self.wires) - 1): 1.0}

    def named(self, expression: _Sum) -> _Sum:
        """Stand for an expression by a new unknown."""
        terms = expression.items()
        guess = sum(
            x * (self._guess[k] if kind == _UNKNOWN else kind == _CELL) for (kind, k), x in terms
        )
        self.decide(new := self.unknown(guess), _sum((1, new), (-1, expression)))
        return new

    def staged(self, terms: list[_Sum]) -> _Sum:
        """Add up any number of terms in a few."""
        while len(terms) > _LONGEST_SUM:
            chunks = (terms[k : k + _LONGEST_SUM] for k in range(0, len(terms), _LONGEST_SUM))
            terms = [self.named(_sum(*((1, term) for term in chunk))) for chunk in chunks]
        return _sum(*((1, term) for term in terms))

    def laws(
        self, terminals: _Sum, n_resistances: int, n_rails: int, in_series: float
    ) -> WiringLaws:
        if not self.residuals:
            self.named({(_LOAD, 0): 1.0})  # The model's vector of unknowns cannot be empty.
        sizes: Any = (self._guess, [_LOAD, *self.across_parts], self.cell_currents, self.wires)
        starts = np.cumsum([0, *map(len, sizes)]).tolist()
        rails, signs, ohms, amps = zip(*self.heats, strict=True) if self.heats else [()] * 4

        def matrix(rows: Sequence[_Sum], width: int) -> sparse.csr_matrix:
            columns = [starts[kind] + index for row in rows for kind, index in row]
            values = [value for row in rows for value in row.values()]
            built = sparse.csr_matrix(
                (values, columns, np.cumsum([0, *map(len, rows)])), (len(rows), width)
            )
            built.eliminate_zeros()
            return built

        return WiringLaws(
            matrix(self.cell_currents, starts[_CELL]),
            matrix([current for _, current in self.wires], starts[_CELL]),
            selection([resistance for resistance, _ in self.wires], n_resistances),
            matrix([self.residuals[k] for k in range(len(self._guess))], starts[-1]),
            matrix([terminals], starts[-1]),
            np.array(self._guess) / in_series,
            np.array(self.of_resistors, dtype=int),
            matrix([self.across_parts[k] for k in sorted(self.across_parts)], starts[-1]),
            matrix(amps, starts[_CELL]),
            selection(ohms, n_resistances),
            selection(rails, n_rails).T @ sparse.diags(np.array(signs, dtype=float)),
        )


def without_resistors(laws: WiringLaws, matrix: Any) -> Any:
    """Put Ohm's law into the other laws, for each resistor that is clearly more than zero ohms.

    ``matrix`` is the residuals' part that acts on y. The sparse solver would refuse such small
    pivots, and a mesh would then fill its factors: 2,000 cells took thirty times as long.
    """
    ohms = matrix.diagonal()[laws.of_resistors]
    chosen = selection(laws.of_resistors[ohms > _LEAST_OHMS], matrix.shape[1])
    own_rows = chosen[:, :-1]
    currents = sparse.diags(1 / ohms[ohms > _LEAST_OHMS]) @ own_rows @ matrix
    elsewhere = (matrix - own_rows.T @ own_rows @ matrix) @ chosen.T
    result = (matrix - elsewhere @ currents).tocsr()
    # What is left of the currents that were put in is rounding.
    result = result - (result - own_rows.T @ own_rows @ result) @ chosen.T @ chosen
    result.eliminate_zeros()
    return result


def _by_kind(laws: WiringLaws) -> list[Any]:
    """Split the residuals into what acts on y, on the cells' voltages and on the drops."""
    ends = itertools.pairwise([0, *np.cumsum(laws.cell_currents.shape[::-1]), None])
    return [laws.residuals[:, start:stop] for start, stop in ends]


def unknowns_from(laws: WiringLaws, sources: MX, loads: MX, ohms: MX) -> MX:
    """Find the unknowns, from each cell's volts plus its amps, the loads and the resistances.

    A cell that has such a voltage behind one ohm carries that current.
    """
    count, (on_currents, on_voltages, on_drops) = len(laws.guess), _by_kind(laws)
    whole = MX(DM((on_currents - on_voltages @ laws.cell_currents).tocsc()))
    if laws.wire_currents.shape[0]:
        drops = casadi.diag(DM(laws.wire_ohms.tocsc()) @ ohms) @ DM(laws.wire_currents.tocsc())
        whole += DM(on_drops.tocsc()) @ drops
    known = DM(on_voltages.tocsc()) @ sources + whole[:, count:] @ loads
    # For a triangular matrix ``casadi.solve`` would choose a node that cannot be stored.
    solver = casadi.Linsol("wiring", "qr", (matrix := -whole[:, :count]).sparsity())
    return solver.solve(matrix, casadi.densify(known))


def usual_shares(laws: WiringLaws) -> Array:
    """Guess the unknowns for one amp at the terminals, from equal cells with no voltage."""
    count, (on_currents, on_voltages, on_drops) = len(laws.guess), _by_kind(laws)
    whole = on_currents - USUAL_RESISTANCE * on_voltages @ laws.cell_currents
    whole = (whole + _LEAST_OHMS * on_drops @ laws.wire_currents).tocsc()
    return np.atleast_1d(spsolve(whole[:, :count], -whole[:, count].toarray()))


def has_either_end(wiring: Tree | Graph) -> bool:
    """Whether a parameter says where the negative terminal is, as it does for one group."""
    return isinstance(wiring, Tree) and wiring.root.is_ladder


@lru_cache(maxsize=2)
def laws_of(wiring: Tree | Graph) -> WiringLaws:
    """Write the laws. A tree's resistances are its links and then each branch's lead.

    If it ``has_either_end``, the same follow again times the parameter, and then that alone.
    """
    return _TreeWriter(wiring).written() if isinstance(wiring, Tree) else _of_a_graph(wiring)


class _TreeWriter(_Writer):
    """The unknowns are the currents in each group's positive rail."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree.root.stop)
        self._tree, self._leads = tree, itertools.count(len(tree.links))
        self._n_wires, self._n_loads = len(tree.links) + len(tree.branches), 1
        self._has_either_end = has_either_end(tree)

    def written(self) -> WiringLaws:
        tree, count = self._tree, self._n_wires + (self._n_wires + 1) * self._has_either_end
        terminals = self._voltage(tree.root, {(_LOAD, 0): 1.0})
        return self.laws(terminals, count, 2 * len(tree.links), tree.in_series)

    def _voltage(self, member: Branch | int, current: _Sum) -> _Sum:
        if not isinstance(member, Branch):
            self.cell_currents[member] = current
            return {(_CELL, member): 1.0}
        lead = next(self._leads)
        if member.has_switch:  # The switch has the lead's resistance.
            self.cell_currents.append(current)
            outside = (1.0, {(_CELL, len(self.cell_currents) - 1): 1.0})
        else:
            outside = (-1.0, self.drop(lead, current))
        if not member.is_series:
            return _sum(outside, (1, self._of_a_group(member, current)))
        found = _sum(outside, (1, self._of_a_string(member, current)))
        is_long = len(member.members) > 1 and member is not self._tree.root
        return self.named(found) if is_long else found

    def _of_a_string(self, string: Branch, current: _Sum) -> _Sum:
        first, across = self._n_loads, []
        self._n_loads += len(string.members) * string.is_balanced
        for load, each in enumerate(string.members, start=first):
            bleed = {(_LOAD, load): 1.0} if string.is_balanced else {}
            across.append(self._voltage(each, current | bleed))
            if bleed:
                self.across_parts[load] = across[-1]
        self.heats += [(link, 1, link, current) for link in string.link_indices]
        drops = [(-1.0, self.drop(link, current)) for link in string.link_indices]
        return _sum((1, self.staged(across)), *drops)

    def _of_a_group(self, group: Branch, current: _Sum) -> _Sum:
        rails = [current, *(self.unknown() for _ in group.link_indices), {}]
        across = [
            self._voltage(each, _sum((1, rails[k]), (-1, rails[k + 1])))
            for k, each in enumerate(group.members)
        ]
        # With the terminals at opposite ends, the negative rail carries the load less.
        can_turn = self._has_either_end or group.opposite
        shift, back = self._n_wires * self._has_either_end, len(self._tree.links)
        turned = [
            self.drop(link + shift, current) if can_turn else {} for link in group.link_indices
        ]
        for k, link in enumerate(group.link_indices, start=1):
            drop = _sum((2, self.drop(link, rails[k])), (-1, turned[k - 1]))
            self.decide(rails[k], _sum((1, across[k]), (-1, across[k - 1]), (-1, drop)))
            self.heats += [(link, 1, link, rails[k]), (back + link, 1, link, rails[k])]
            if can_turn:
                less = _sum((1, rails[k]), (-1, current))
                self.heats += [
                    (back + link, x, link + shift, y) for x, y in ((1, less), (-1, rails[k]))
                ]
        if not (can_turn and turned):
            return across[0]
        # The sum of the loops' laws gives that rail's drop, with no row as long as the group.
        gap = self.named(_sum((0.5, across[-1]), (-0.5, across[0])))
        gap = self.drop(2 * shift, gap) if self._has_either_end else gap
        return _sum((1, across[0]), (1, gap), *((-0.5, each) for each in turned))


def _of_a_graph(graph: Graph) -> WiringLaws:
    """The unknowns are the nodes' voltages, and the current of every cell and wire."""
    writer = _Writer(len(graph.cells))
    nodes = [
        writer.unknown(graph.in_series),
        {},
        *(writer.unknown() for _ in range(2, graph.n_nodes)),
    ]
    arriving: list[list[_Sum]] = [[] for _ in nodes]
    arriving[POSITIVE_TERMINAL].append({(_LOAD, 0): -1.0})
    for index, (first, second) in enumerate(np.vstack([graph.cells, graph.wires]).tolist()):
        current = writer.unknown()
        arriving[first].append(current)
        arriving[second].append(_sum((-1, current)))
        if (wire := index - len(graph.cells)) < 0:
            writer.cell_currents[index], rise = current, {(_CELL, index): 1.0}
        elif wire in graph.switched:
            rise = {(_CELL, len(writer.cell_currents)): 1.0}
            writer.cell_currents.append(current)
        else:
            rise = _sum((-1, writer.drop(wire, current)))
            writer.heats.append((wire, 1, wire, current))
            writer.of_resistors += [place for _, place in current]
        writer.decide(current, _sum((1, nodes[first]), (-1, nodes[second]), (-1, rise)))
    for node, currents in enumerate(arriving):
        if node != NEGATIVE_TERMINAL:
            writer.decide(nodes[node], writer.staged(currents))
    return writer.laws(
        nodes[POSITIVE_TERMINAL], len(graph.wires), len(graph.wires), graph.in_series
    )
