"""Kirchhoff's laws for any wiring, as sparse matrices in which every row is short.

One long row of the Jacobian would cost as many passes to differentiate as it has entries, so a
long sum is made in stages, each with an unknown of its own. No law divides by a resistance,
so that zero ohms is no special case.
"""

import itertools
from typing import Any, NamedTuple

import casadi
import numpy as np
from casadi import DM, MX
from scipy import sparse

from .._description.checks import Array
from .._description.packs.graph import NEGATIVE_TERMINAL, POSITIVE_TERMINAL, Graph
from .._description.packs.tree import Branch, Tree
from .vectors import selection

# What a term multiplies: an unknown, the load, a cell's voltage, or a wire's drop.
_UNKNOWN, _LOAD, _CELL, _DROP = range(4)
_LONGEST_SUM = 4
_LEAST_OHMS = 1e-6
# Changes no result, but is no structural zero.
_TRACE = 1e-100
#: A linear expression: the factor on each (kind, index).
_Sum = dict[tuple[int, int], float]


class WiringLaws(NamedTuple):
    """With y the unknowns and then the load, the cells carry ``cell_currents @ y``.

    The wires' drops are ``(wire_ohms @ resistances) * (wire_currents @ y)``. ``residuals`` and
    ``terminals`` act on y, the cells' voltages and those drops, one under the other.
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

    def laws(self, terminals: _Sum, n_resistances: int, in_series: float) -> WiringLaws:
        if not self.residuals:
            self.named({(_LOAD, 0): 1.0})  # The model's vector of unknowns cannot be empty.
        starts = np.cumsum(
            [0, len(self._guess), 1, len(self.cell_currents), len(self.wires)]
        ).tolist()

        def matrix(rows: list[_Sum], width: int) -> sparse.csr_matrix:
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


def unknowns_from(laws: WiringLaws, sources: MX, load: MX, ohms: MX) -> MX:
    """Find the unknowns, from each cell's volts plus its amps, the load and the resistances.

    A cell that has such a voltage behind one ohm carries that current.
    """
    count, n_cells = len(laws.guess), laws.cell_currents.shape[0]
    on_currents, on_voltages, on_drops = (
        laws.residuals[:, start:stop]
        for start, stop in itertools.pairwise([0, count + 1, count + 1 + n_cells, None])
    )
    whole = MX(DM((on_currents - on_voltages @ laws.cell_currents).tocsc()))
    if laws.wire_currents.shape[0]:
        drops = casadi.diag(DM(laws.wire_ohms.tocsc()) @ ohms) @ DM(laws.wire_currents.tocsc())
        whole += DM(on_drops.tocsc()) @ drops
    known = DM(on_voltages.tocsc()) @ sources + whole[:, count] * load
    # For a triangular matrix ``casadi.solve`` would choose a node that cannot be stored.
    solver = casadi.Linsol("wiring", "qr", (matrix := -whole[:, :count]).sparsity())
    return solver.solve(matrix, casadi.densify(known))


def laws_of(wiring: Tree | Graph) -> WiringLaws:
    """Write the laws. A tree's resistances are its links and then each branch's lead."""
    return _of_a_tree(wiring) if isinstance(wiring, Tree) else _of_a_graph(wiring)


def _of_a_tree(tree: Tree) -> WiringLaws:
    """The unknowns are the currents in each group's positive rail, as for one group."""
    writer, leads = _Writer(tree.root.stop), itertools.count(len(tree.links))

    def voltage(member: Branch | int, current: _Sum) -> _Sum:
        if not isinstance(member, Branch):
            writer.cell_currents[member] = current
            return {(_CELL, member): 1.0}
        lost = [(-1.0, writer.drop(next(leads), current))]
        if member.is_series or member.opposite:
            share = -1.0 if member.is_series else -0.5
            lost += [(share, writer.drop(link, current)) for link in member.link_indices]
        if member.is_series:
            total = writer.staged([voltage(each, current) for each in member.members])
            found = _sum((1, total), *lost)
            return (
                writer.named(found)
                if len(member.members) > 1 and member is not tree.root
                else found
            )
        rails = [current, *(writer.unknown() for _ in member.link_indices), {}]
        across = [
            voltage(each, _sum((1, rails[k]), (-1, rails[k + 1])))
            for k, each in enumerate(member.members)
        ]
        for k, link in enumerate(member.link_indices, start=1):
            both_rails = _sum((2, rails[k]), (-member.opposite, current))
            writer.decide(
                rails[k],
                _sum((1, across[k]), (-1, across[k - 1]), (-1, writer.drop(link, both_rails))),
            )
        if member.opposite:
            return writer.named(_sum((0.5, across[0]), (0.5, across[-1]), *lost))
        return _sum((1, across[0]), *lost)

    terminals = voltage(tree.root, {(_LOAD, 0): 1.0})
    return writer.laws(terminals, len(tree.links) + len(tree.branches), tree.in_series)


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
        if index < len(graph.cells):
            writer.cell_currents[index], rise = current, {(_CELL, index): 1.0}
        else:
            rise = _sum((-1, writer.drop(index - len(graph.cells), current)))
            writer.of_resistors += [place for _, place in current]
        writer.decide(current, _sum((1, nodes[first]), (-1, nodes[second]), (-1, rise)))
    for node, currents in enumerate(arriving):
        if node != NEGATIVE_TERMINAL:
            writer.decide(nodes[node], writer.staged(currents))
    return writer.laws(nodes[POSITIVE_TERMINAL], len(graph.wires), graph.in_series)
