"""A pack as numbered nodes and what lies between them. Wires of no resistance are merged away."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._description.checks import Array
from .._description.equipment.balancer import Balancer
from .._description.packs.heat_paths import warmed_by_rails
from .._description.packs.pack import Pack, tree_of, wiring_of
from .._description.packs.topology.graph import NEGATIVE_TERMINAL, POSITIVE_TERMINAL, Builder, Graph
from .._description.packs.topology.paths import Paths, paths_of
from .._description.packs.topology.tree import Tree
from .._engines.kernel.joints import Heating, heating_of


class Circuit(NamedTuple):
    """Each row of an array is a positive and a negative node. The terminals are 0 and 1."""

    n_nodes: int
    cells: Array
    switches: Array
    wires: Array
    ohms: Array
    #: Each string's balancer, and the ends of its parts.
    balanced: list[tuple[Balancer, Array]]
    #: Which of those parts conduct, or None if there are none.
    paths: Paths | None
    heating: Heating
    #: A cell's index, a wire's two nodes, and the cell's watts for a square volt across that.
    warmed: list[tuple[int, int, int, float]]


def circuit_of(pack: Pack) -> Circuit:
    """Lay a pack out."""
    builder = Builder()
    pack._connect(builder, POSITIVE_TERMINAL, NEGATIVE_TERMINAL)
    graph = builder.graph()
    is_fixed = np.isin(np.arange(len(graph.wires)), list(graph.switched), invert=True)
    labels = graph.components(graph.wires[is_fixed & (graph.ohms == 0)])
    order = {label: number for number, label in enumerate(dict.fromkeys(labels.tolist()))}
    nodes = np.array([order[label] for label in labels.tolist()])
    is_kept = is_fixed & np.not_equal(*nodes[graph.wires].T)
    warmed = []
    if pack.wiring_heat:
        rails = _rails(graph, tree_of(pack), builder.ladders)
        shares = warmed_by_rails(wiring_of(pack), len(graph.cells)).tocoo()
        for cell, rail, share in zip(*shares.coords, shares.data, strict=True):
            first, second, ohms = rails[rail]
            warmed += [(int(cell), *nodes[[first, second]].tolist(), share / ohms)] if ohms else []
    return Circuit(
        len(order),
        nodes[graph.cells],
        nodes[graph.wires[list(graph.switched)]],
        nodes[graph.wires[is_kept]],
        graph.ohms[is_kept],
        [
            (own.balancer, nodes[np.transpose(ends)])
            for own, *ends in builder.ladders
            if own.balancer
        ],
        paths_of(tree) if (tree := tree_of(pack)) and tree.balanced else None,
        heating_of(pack, ()),
        warmed,  # type: ignore[arg-type]
    )


def _rails(graph: Graph, tree: Tree | None, ladders: Sequence[Any]) -> dict[int, Any]:
    """List each rail's nodes and ohms, by its column in ``warmed_by_rails``."""
    if tree is None:
        return dict(enumerate(zip(*graph.wires.T, graph.ohms, strict=True)))

    def rails() -> Iterator[tuple[int, Any]]:
        for (branch, _, _), (_, tops, bottoms) in zip(tree.branches, ladders, strict=True):
            along = zip(branch.link_indices, pairwise(tops), pairwise(bottoms), strict=True)
            for link, top, bottom in along:
                ohms = tree.links[link]
                yield link, (bottom[0], top[1], ohms) if branch.is_series else (*top, ohms)
                yield len(tree.links) + link, (*bottom, ohms)

    return dict(rails())
