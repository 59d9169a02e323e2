"""Groups and strings within one another, as plain numbers.

Cells count depth first. Between cell k and cell k + 1 there is then exactly one link, which belongs
to the smallest group or string that holds both.
"""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...checks import Array


class Branch(NamedTuple):
    """A group or a string. Each member is a cell's index or another branch."""

    is_series: bool
    first: int
    stop: int
    members: tuple[Any, ...]
    opposite: bool
    lead: float
    #: Whether a string's lead can change or open, and whether its members are bled.
    has_switch: bool = False
    is_balanced: bool = False

    @property
    def owner(self) -> str:
        """What its parameters' names begin with."""
        return "String" if self.is_series else "Group"

    @property
    def link_indices(self) -> list[int]:
        return [(x.first if isinstance(x, Branch) else x) - 1 for x in self.members[1:]]

    @property
    def is_ladder(self) -> bool:
        """Whether it is a group of nothing but cells."""
        return not self.is_series and self.stop - self.first == len(self.members) and not self.inner

    @property
    def inner(self) -> list["Branch"]:
        return [member for member in self.members if isinstance(member, Branch)]

    def all_branches(self) -> list["Branch"]:
        """List this one and those within it, depth first."""
        return [self, *(found for each in self.inner for found in each.all_branches())]

    def fold(self, of_cell: Callable[[int], Any], in_series: Any, in_parallel: Any) -> Any:
        """Combine a value of each cell, member by member, into one of the whole."""
        values = [
            member.fold(of_cell, in_series, in_parallel)
            if isinstance(member, Branch)
            else of_cell(member)
            for member in self.members
        ]
        return (in_series if self.is_series else in_parallel)(values)


def span_of(member: Branch | int) -> slice:
    """Return the indices of a member's cells."""
    return (
        slice(member.first, member.stop)
        if isinstance(member, Branch)
        else slice(member, member + 1)
    )


@dataclass(frozen=True, eq=False)
class Tree:
    """``links`` [Ohm] has an entry between each cell and the next."""

    root: Branch
    links: Array

    @cached_property
    def branches(self) -> list[tuple[Branch, int, int]]:
        """Each branch, depth first, with its number among those of its kind and its depth."""
        found, counts, waiting = [], {True: 0, False: 0}, [(self.root, 0)]
        while waiting:
            branch, depth = waiting.pop()
            counts[branch.is_series] += 1
            found.append((branch, counts[branch.is_series], depth))
            waiting += [(member, depth + 1) for member in reversed(branch.inner)]
        return found

    @cached_property
    def structure(self) -> bytes:
        """Equal for two wirings only if one model serves both."""
        rows = [(x.is_series, x.first, x.stop, x.opposite, depth) for x, _, depth in self.branches]
        extras = [(k, x.has_switch, x.is_balanced) for x, k, _ in self.branches]
        extras = [each for each in extras if any(each[1:])]
        return b"tree" + b"".join(np.array(each, dtype=int).tobytes() for each in (rows, extras))

    @cached_property
    def balanced(self) -> list[tuple[Branch, int]]:
        """Each string that has a balancer, with its number."""
        return [(branch, number) for branch, number, _ in self.branches if branch.is_balanced]

    @cached_property
    def in_series(self) -> float:
        """The terminal voltage with every cell at one volt."""
        return round(self.root.fold(lambda _: 1.0, sum, statistics.fmean), 9)

    @cached_property
    def series_links(self) -> Array:
        """Marks the links of the strings."""
        marks = np.zeros(len(self.links), dtype=bool)
        for branch, _, _ in self.branches:
            marks[branch.link_indices] = branch.is_series
        return marks


def one_group(n_cells: int) -> Tree:
    """Put cells side by side on ideal busbars."""
    root = Branch(False, 0, n_cells, tuple(range(n_cells)), False, 0.0)
    return Tree(root, np.zeros(n_cells - 1))
