"""Which parts of the balanced strings have a path for the current, once some contacts are open."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...checks import Array
from .tree import Branch, Tree


class Paths(NamedTuple):
    """A node conducts if as many of its ``members`` do as are ``needed``.

    The first nodes are the cells and then the switches, each of which is its own member. Every
    later one is a group or a string, and comes after its members.
    """

    members: sparse.csr_matrix
    needed: Array
    #: The node of each part that can be bled, and how deeply those are nested.
    parts: list[int]
    depth: int


def paths_of(tree: Tree) -> Paths:
    """Describe the parts of each balanced string."""
    switched = [branch for branch, _, _ in tree.branches if branch.has_switch]
    switches = {id(branch): tree.root.stop + k for k, branch in enumerate(switched)}
    rows = [[port] for port in range(tree.root.stop + len(switches))]
    needed, depths = [1] * len(rows), [0] * len(rows)

    def node_of(member: Branch | int) -> int:
        if not isinstance(member, Branch):
            return member
        own = [
            *map(node_of, member.members),
            *([switches[id(member)]] if member.has_switch else []),
        ]
        rows.append(own)
        needed.append(len(own) if member.is_series else 1)
        depths.append(1 + max(depths[node] for node in own))
        return len(rows) - 1

    parts = [node_of(part) for string, _ in tree.balanced for part in string.members]
    entries, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    members = sparse.csr_matrix((np.ones(len(entries)), entries, starts), (len(rows),) * 2)
    return Paths(members, np.array(needed), parts, max(depths))
