"""What groups and strings share: members in a row, with a link between neighbours."""

import itertools
import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..cells.pybamm_cell import nominal_of
from ..checks import Array
from ..curves.schedule import Schedule, ohms_when_closed
from .pack import (
    Pack,
    cell_window,
    cells_of,
    connect,
    nominal_capacity,
    usual_limits,
    voltage_limits,
)
from .parameters.storable import Storable
from .topology.graph import Builder
from .topology.tree import Branch, Tree


class Nested(Storable):
    """A ``Group`` or a ``Series``."""

    lead_resistance: Any

    @property
    @abstractmethod
    def _given_links(self) -> Any:
        """One resistance [Ohm] for every link, or a tuple of them."""

    @property
    def _is_opposite(self) -> bool:
        return False

    @property
    def _has_switch(self) -> bool:
        return bool(self.fuse) or isinstance(self.lead_resistance, Schedule)

    @cached_property
    def _links(self) -> list[float]:
        given = self._given_links
        return list(given) if isinstance(given, tuple) else [given] * (len(self._members) - 1)

    @cached_property
    def _tree(self) -> Tree | None:
        if any(each._tree is None for each in self._inner):
            return None
        links = np.empty(len(self.all_cells) - 1)
        return Tree(self._branch(0, links), links)

    def _branch(self, first: int, links: Array) -> Branch:
        """Describe the pack as part of one whose ``links`` it fills in."""
        members, stop = [], first
        for member in self._members:
            members.append(member._branch(stop, links) if isinstance(member, Nested) else stop)
            stop += len(cells_of(member))
        branch = Branch(
            *(self._is_series, first, stop, tuple(members), self._is_opposite),
            *(ohms_when_closed(self.lead_resistance), self._has_switch, bool(self.balancer)),
        )
        links[branch.link_indices] = self._links
        return branch

    def _connect(self, builder: Builder, positive: int, negative: int) -> None:
        tops = [builder.beyond(positive, self.lead_resistance, self._has_switch)]
        if self._is_series:
            bottoms = [*(builder.node() for _ in self._links), negative]
            tops += map(builder.beyond, bottoms, self._links)
        else:
            links = self._links[::-1] if self._is_opposite else self._links
            tops = list(itertools.accumulate(self._links, builder.beyond, initial=tops[0]))
            bottoms = list(itertools.accumulate(links, builder.beyond, initial=negative))
            bottoms = bottoms[::-1] if self._is_opposite else bottoms
        builder.ladders.append((self, tops, bottoms))
        for member, top, bottom in zip(self._members, tops, bottoms, strict=True):
            connect(member, builder, top, bottom)

    def _usual_nominal_capacity(self) -> float:
        sizes = [
            nominal_capacity(x) if isinstance(x, Pack) else nominal_of(x) for x in self._members
        ]
        return min(sizes) if self._is_series else math.fsum(sizes)

    def _usual_voltage_limits(self) -> tuple[float, float]:
        if not (self._inner or self._is_series):
            return usual_limits(self._members, self.ocv)
        lows, highs = zip(*self._member_limits, strict=True)
        return (math.fsum(lows), math.fsum(highs)) if self._is_series else (min(lows), max(highs))

    @cached_property
    def _member_limits(self) -> list[tuple[float, float]]:
        return [
            voltage_limits(x) if isinstance(x, Pack) else cell_window(x, self.ocv)
            for x in self._members
        ]
