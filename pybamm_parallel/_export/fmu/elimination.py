"""The order in which a circuit's nodes are eliminated, each by turning its star into a mesh."""

import heapq
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from ..._description.checks import Array
from ..._description.packs.topology.graph import NEGATIVE_TERMINAL


class Elimination(NamedTuple):
    """A link is a pair of nodes, whose conductance is kept in one place."""

    n_links: int
    #: That of each pair that was given.
    links: list[int]
    #: The nodes in their order, and where each one's star begins and the next would.
    order: list[int]
    starts: list[int]
    #: Rows of a neighbour and the link to it.
    stars: list[tuple[int, int]]
    #: For one star after another, the link between each two of its neighbours.
    meshes: list[int]


def eliminate(n_nodes: int, pairs: Array) -> Elimination:
    """Take the node with the fewest neighbours first. The negative terminal stays."""
    numbers: dict[frozenset[int], int] = {}
    neighbours: dict[int, set[int]] = defaultdict(set)

    def link(first: int, second: int) -> int:
        if first != second:
            neighbours[first].add(second)
            neighbours[second].add(first)
        return numbers.setdefault(frozenset((first, second)), len(numbers))

    found = Elimination(0, [link(*pair) for pair in pairs.tolist()], [], [0], [], [])
    waiting = [(len(neighbours[x]), x) for x in range(n_nodes) if x != NEGATIVE_TERMINAL]
    heapq.heapify(waiting)
    while waiting:
        count, node = heapq.heappop(waiting)
        if node not in neighbours or count != len(neighbours[node]):
            continue
        star = sorted(neighbours.pop(node))
        found.order.append(node)
        found.stars.extend((other, numbers[frozenset((node, other))]) for other in star)
        found.starts.append(len(found.stars))
        found.meshes.extend(link(*pair) for pair in combinations(star, 2))
        for other in star:
            neighbours[other].remove(node)
            if other != NEGATIVE_TERMINAL:
                heapq.heappush(waiting, (len(neighbours[other]), other))
    return found._replace(n_links=len(numbers))
