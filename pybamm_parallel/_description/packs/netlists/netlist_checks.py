"""Find the slips in a netlist, and name the place of each."""

import bisect
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ...cells.cell import label
from ...checks import nearest
from ...curves.schedule import Schedule
from ..pack import Pack, cells_of, first_ocvs, graph_of
from ..topology.graph import (
    LEAST_LOAD,
    NEGATIVE_TERMINAL,
    POSITIVE_TERMINAL,
    USUAL_RESISTANCE,
    Graph,
)

# At rest, a cell whose voltage is this far from its OCV, as a share, drives a very large current.
_MISMATCH = 0.1
_Row = tuple[Any, Hashable, Hashable]


def check_netlist(
    pack: Pack, cells: Sequence[_Row], resistors: Sequence[_Row], terminals: Sequence[Hashable]
) -> None:
    """Raise an error for wiring that cannot be meant, and warn of cells that fight one another."""
    sizes = [len(cells_of(row[0])) for row in cells]
    firsts = np.cumsum([0, *sizes]).tolist()

    def place(index: int) -> str:
        _, top, bottom = cells[bisect.bisect(firsts, index) - 1]
        return f"{label(index + 1, pack.all_cells[index])}, from node {top!r} to node {bottom!r},"

    for number, (ohms, first, second) in enumerate(resistors, start=1):
        if first == second and isinstance(ohms, Schedule):
            raise ValueError(
                f"Resistor {number} has both its ends at node {first!r}, so it switches nothing; "
                "check the nodes' names."
            )
    _check_nodes([*cells, *resistors], terminals)
    graph = graph_of(pack)
    if (index := graph.idle_loop()) is not None:
        where = (
            "between nodes {1!r} and {2!r}".format(*resistors[index])
            if index < len(resistors)
            else ""
        )
        raise ValueError(
            f"Resistor {index + 1} {where} closes a loop of zero-ohm wires, in which the currents "
            "are undecided; leave it out, or give it a resistance."
        )
    for index in np.flatnonzero(np.equal(*graph.joints[graph.cells].T))[:1].tolist():
        raise ValueError(
            f"{place(index)} is shorted: wires of under {LEAST_LOAD:g} Ohm join its two ends. "
            "Check the nodes' names; for a short that is meant, give the cell a leak_resistance."
        )
    if graph.joints[POSITIVE_TERMINAL] == graph.joints[NEGATIVE_TERMINAL]:
        raise ValueError(f"Wires alone join the terminals {terminals}; check the nodes' names.")
    # A cell across a bridge may carry a little current either way.
    backwards = graph.shares < -0.2 * np.median(abs(graph.shares))
    if backwards.mean() > 0.5:
        raise ValueError(
            f"The terminals {terminals} are the wrong way round; give the positive first."
        )
    for index in np.flatnonzero(backwards)[:1].tolist():
        raise ValueError(
            f"{place(index)} is connected backwards: a discharge of the pack would charge it. Swap "
            "its two nodes."
        )
    ocvs = first_ocvs(pack)
    currents = graph.solve(np.full(len(ocvs), USUAL_RESISTANCE), ocvs[:, None], np.zeros(1))[0][
        :, 0
    ]
    pulled = USUAL_RESISTANCE * abs(currents) / ocvs.clip(1e-9)
    if graph.in_series > 1.1 and pulled.max() > _MISMATCH:
        index = int(pulled.argmax())
        warnings.warn(
            f"{place(index)} is pulled {pulled[index]:.0%} away from its OCV with no load, since "
            "strings of very different voltage are in parallel; check their cells and their SoCs.",
            stacklevel=4,
        )


def _check_nodes(rows: Sequence[_Row], terminals: Sequence[Hashable]) -> None:
    uses = Counter(node for row in rows for node in row[1:])
    for node in terminals:
        if node not in uses:
            known = nearest(node, map(str, uses))
            raise ValueError(
                f"Nothing is connected to the terminal {node!r}; the best matches are {known}."
            )
    for node, count in uses.items():
        if count == 1 and node not in terminals:
            raise ValueError(
                f"Node {node!r} floats: only one cell or resistor ends there. Check its name, or "
                "connect it."
            )
    numbers = {node: number for number, node in enumerate(uses)}
    ends = np.array([[numbers[node] for node in row[1:]] for row in rows])
    labels = Graph(ends, ends[:0], np.empty(0)).components(ends)
    for node, number in numbers.items():
        if labels[number] != labels[numbers[terminals[0]]]:
            raise ValueError(
                f"Node {node!r} floats: no path joins it to the terminal {terminals[0]!r}. Check "
                "the nodes' names, or add what is missing."
            )
