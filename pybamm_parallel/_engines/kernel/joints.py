"""A pack's wiring as the kernel takes it, with some resistances differing from case to case."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ..._description.checks import Array
from ..._description.names import parameters as names
from ..._description.packs.families import identify
from ..._description.packs.graph import Graph
from ..._description.packs.grouping import groups_of
from ..._description.packs.tree import Branch, Tree
from ..._kernel.wiring import ports
from ..._kernel.wiring.layout import Layout
from ..batch import Columns

_FOR_EVERY_LINK = (names.BUSBAR, names.SERIES_LINK, names.CONDUCTANCE)


class Joints:
    """``conductances`` [W/K] are between each cell and the next. Without any, no heat passes."""

    def __init__(
        self, wiring: Tree | Graph, kinds: Sequence[int], conductances: Sequence[float], block: int
    ) -> None:
        heat_links = np.arange(len(conductances))[:, None] + [0, 1]
        root, self._wiring = wiring.root if isinstance(wiring, Tree) else wiring, wiring
        layout = self.layout = Layout(root, kinds, heat_links, block)
        usual = self._usual = np.zeros((ports.N_GIVEN, layout.n_nodes, 1))
        usual[ports.LINK, layout.of_heat_links, 0] = conductances
        #: For each parameter, its row and its nodes. A numbered one has the node at that number.
        self._places = dict.fromkeys(
            (names.CONDUCTANCE, names.LINK_CONDUCTANCE), (ports.LINK, layout.of_heat_links)
        )
        if isinstance(wiring, Graph):
            usual[ports.LEAD, layout.of_resistors, 0] = wiring.ohms
            self._places[names.RESISTOR] = (ports.LEAD, layout.of_resistors)
        else:
            self._add_tree(wiring)

    def _add_tree(self, tree: Tree) -> None:
        layout, usual, links = self.layout, self._usual[..., 0], np.zeros(len(tree.links), int)
        branches = [branch for branch, _, _ in tree.branches]
        own = np.array([layout.of_branches[id(branch)] for branch in branches])
        for branch in branches if len(links) else ():
            links[branch.link_indices] = [
                layout.of_branches[id(x)] if isinstance(x, Branch) else layout.of_cells[x]
                for x in branch.members[1:]
            ]
        usual[ports.LINK, links] = tree.links
        usual[ports.LEAD, own] = [branch.lead for branch in branches]
        usual[ports.OPPOSITE, own] = [branch.opposite for branch in branches]
        in_strings = tree.series_links if len(links) else np.zeros(0, bool)
        self._places |= {
            names.LINK: (ports.LINK, links),
            names.BUSBAR: (ports.LINK, links[~in_strings]),
            names.SERIES_LINK: (ports.LINK, links[in_strings]),
            names.LEAD: (ports.LEAD, own[:1]),
            names.OPPOSITE: (ports.OPPOSITE, own[:1]),
        }
        for owner, quantity in names.OWN_LEADS.items():
            self._places[quantity] = (ports.LEAD, own[[x.owner == owner for x in branches]])

    @cached_property
    def folds(self) -> Array:
        """The rows that ``fold_charges`` takes."""
        rows: list[tuple[int, int, bool]] = []

        def gather(is_series: bool, nodes: list[int]) -> int:
            rows.extend((nodes[0], other, is_series) for other in nodes[1:])
            return nodes[0]

        ways = partial(gather, True), partial(gather, False)
        whole = groups_of(self._wiring).fold(self.layout.of_cells.item, *ways)
        return np.array([*rows, (whole, whole, True)], np.uint64)

    def for_cases(self, columns: Columns, n_cases: int) -> Array:
        """Return the given rows of the ports, by node and case. Cases may share one entry."""
        found = [(x, name) for name in columns if "Cell " not in name and (x := identify(name))]
        found = [each for each in found if each[0][0] in self._places]
        joints = self._usual.repeat(n_cases, axis=2) if found else self._usual
        for (quantity, number), name in sorted(found, key=lambda x: x[0][0] not in _FOR_EVERY_LINK):
            row, nodes = self._places[quantity]
            joints[row, nodes[number - 1] if number else nodes] = columns[name]
        return joints
