"""A pack's wiring as the kernel takes it, with some resistances differing from case to case."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._description.checks import Array
from ..._description.equipment.coolant import paths_of
from ..._description.equipment.grid import InAGrid
from ..._description.equipment.heat_links import HeatLinked
from ..._description.names import parameters as names
from ..._description.names.parameters import Quantity
from ..._description.packs.equipment import equipment_values
from ..._description.packs.heat_paths import HeatLinks, heat_links_of, warmed_by_rails
from ..._description.packs.measures import balanced_side_by_side
from ..._description.packs.pack import Pack
from ..._description.packs.parameters.families import identify
from ..._description.packs.parameters.wiring_parameters import conductances
from ..._description.packs.switches import behind_switches, switches_in
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.grouping import folds_of
from ..._description.packs.topology.tree import Tree
from ..._kernel.codegen.translate import BLOCK
from ..._kernel.records import aligned_zeros
from ..._kernel.stepping.drains import FIRST_SETTING, Drains
from ..._kernel.stepping.equipment import Equipment
from ..._kernel.stepping.methods import MOST_STAGES
from ..._kernel.wiring import ports
from ..._kernel.wiring.heat import FIRST_INCREMENT, HeatPaths
from ..._kernel.wiring.layout import Layout, as_indices
from ..._kernel.wiring.network import Network
from ..._model.equipment.balancer import SETTINGS
from ..batch import Columns
from .outfits import code_of_the_bleed

_FOR_EVERY_LINK = (names.BUSBAR, names.SERIES_LINK, names.CONDUCTANCE)


class Heating(NamedTuple):
    """How heat reaches the cells. The ``conductances`` [W/K] of the links go by their names."""

    #: The first links are between each cell and the next.
    n_in_a_row: int
    links: HeatLinks
    conductances: Sequence[float]
    paths: Sequence[Sequence[int]]
    by_rails: bool

    @property
    def passes_heat(self) -> bool:
        return bool(self.conductances or self.paths or self.by_rails)


def heating_of(pack: Pack, columns: Collection[str]) -> Heating:
    """Leave out the links that are all zero, unless one of the ``columns`` may change that."""
    in_a_row, values = conductances(pack), equipment_values(pack)
    if not (any(in_a_row) or any(_is_in_a_row(name) for name in columns)):
        in_a_row = []
    ends, keys = [np.arange(len(in_a_row))[:, None] + [0, 1]], [""] * len(in_a_row)
    for links in (heat_links_of(pack, piece) for piece in (HeatLinked, InAGrid)):
        if any(values[name] or name in columns for name in links.names):
            ends.append(links.ends)
            keys += links.names
    ohms = [*in_a_row, *(values[name] for name in keys[len(in_a_row) :])]
    paths = paths_of(pack, len(pack.all_cells))
    return Heating(
        len(in_a_row), HeatLinks(np.vstack(ends), keys), ohms, paths, bool(pack.wiring_heat)
    )


def needs_equipment(wiring: Tree | Graph, heating: Heating, has_a_bms: bool) -> bool:
    """Whether the kernel needs more than cells, switches and heat links."""
    return bool(has_a_bms or heating.paths or heating.by_rails or balanced_side_by_side(wiring))


def _is_in_a_row(name: str) -> bool:
    return (identify(name) or [None])[0] in (names.CONDUCTANCE, names.LINK_CONDUCTANCE)


class Joints:
    """``kinds`` has an entry for each cell, and then for each switch."""

    def __init__(
        self,
        wiring: Tree | Graph,
        kinds: Sequence[int],
        heating: Heating,
        block: int,
        has_a_bms: bool,
    ) -> None:
        root, self._wiring = wiring.root if isinstance(wiring, Tree) else wiring, wiring
        layout = self.layout = Layout(root, kinds, heating.links.ends, block)
        self._has_a_bms = has_a_bms
        usual = self._usual = np.zeros((ports.N_GIVEN, layout.n_nodes, 1))
        usual[ports.LINK, layout.of_heat_links, 0] = heating.conductances
        self._heating, self._n_cells = heating, len(kinds) - len(switches_in(wiring))
        #: For each parameter, its row and its nodes. A numbered one has the node at that number.
        self._places: dict[Quantity, tuple[int, Any]] = dict.fromkeys(
            (names.CONDUCTANCE, names.LINK_CONDUCTANCE),
            (ports.LINK, layout.of_heat_links[: heating.n_in_a_row]),
        )
        self._heat_links = defaultdict(list)
        for name, node in zip(heating.links.names, layout.of_heat_links, strict=True):
            self._heat_links[name].append(node)
        if isinstance(wiring, Graph):
            usual[ports.LEAD, layout.of_resistors, 0] = wiring.ohms
            self._places[names.RESISTOR] = (ports.LEAD, layout.of_resistors)
            self._switched = layout.of_resistors[list(wiring.switched)]
        else:
            self._add_tree(wiring)

    def _add_tree(self, tree: Tree) -> None:
        layout, usual, links = self.layout, self._usual[..., 0], np.zeros(len(tree.links), int)
        branches = [branch for branch, _, _ in tree.branches]
        own = np.array([layout.of_branches[id(branch)] for branch in branches])
        for branch in branches if len(links) else ():
            links[branch.link_indices] = [layout.node_of(x) for x in branch.members[1:]]
        usual[ports.LINK, links] = tree.links
        usual[ports.LEAD, own] = [branch.lead for branch in branches]
        # A switch has its lead's resistance.
        self._switched = own[[branch.has_switch for branch in branches]]
        usual[ports.LEAD, self._switched] = 0.0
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
        rows = np.array(folds_of(self._wiring), np.uint64)
        rows[:, :2] = self.layout.of_cells[rows[:, :2]]
        return rows

    def for_cases(self, columns: Columns, n_cases: int) -> Array:
        """Return the given rows of the ports, by node and case. Cases may share one entry."""
        found = [(x, name) for name in columns if "Cell " not in name and (x := identify(name))]
        of_heat = [name for _, name in found if name in self._heat_links]
        found = [each for each in found if each[0][0] in self._places]
        if not (found or of_heat):
            return self._usual
        joints = self._usual.repeat(n_cases, axis=2)
        for name in of_heat:
            joints[ports.LINK, self._heat_links[name]] = columns[name]
        for (quantity, number), name in sorted(found, key=lambda x: x[0][0] not in _FOR_EVERY_LINK):
            row, nodes = self._places[quantity]
            joints[row, nodes[number - 1] if number else nodes] = columns[name]
        joints[ports.LEAD, self._switched] = 0.0
        return joints

    def network(self, width: int) -> Network:
        """Make the room for the wiring of this many cases."""
        behind = behind_switches(self._wiring) + np.array([self._n_cells, 0])
        return self.layout.network(width, self._heating.passes_heat, behind)

    def equipment(self, width: int) -> Equipment | None:
        """Make the room for the equipment of this many cases."""
        if not needs_equipment(self._wiring, self._heating, self._has_a_bms):
            return None
        return Equipment(self._heat_paths(width), self._drains(width), self._has_a_bms)

    def _heat_paths(self, width: int) -> HeatPaths:
        layout, heating = self.layout, self._heating
        rails, shares = np.empty((0, 3)), sparse.coo_array((1, 1))
        if heating.by_rails:
            shares = warmed_by_rails(self._wiring, self._n_cells).tocoo()
            used, shares.col[:] = np.unique(shares.col, return_inverse=True)
            rails = self._rails()[used]
        stops = [layout.of_cells[number - 1] for path in heating.paths for number in path]
        return HeatPaths(
            as_indices(np.cumsum([0, *map(len, heating.paths)])),
            as_indices(stops),
            as_indices(rails, 3),
            as_indices(np.c_[shares.col, layout.of_cells[shares.row]], 2),
            np.array(shares.data, dtype=float),
            np.zeros((FIRST_INCREMENT + MOST_STAGES, len(rails) * width)),
        )

    def _rails(self) -> Array:
        is_graph = isinstance(self._wiring, Graph)
        row, nodes = self._places[names.RESISTOR if is_graph else names.LINK]
        currents = (ports.RAIL_CURRENT, *[ports.RETURN_CURRENT] * (not is_graph))
        return np.array([(node, row, each) for each in currents for node in nodes]).reshape(-1, 3)

    @cached_property
    def drained(self) -> Array:
        """The node of each part that a balancer bleeds."""
        balanced = getattr(self._wiring, "balanced", ())
        return as_indices(
            [self.layout.node_of(x) for branch, _ in balanced for x in branch.members]
        )

    def _drains(self, width: int) -> Drains:
        strings = [branch for branch, _ in getattr(self._wiring, "balanced", ())]
        ends = np.cumsum([0, *(len(each.members) for each in strings)])
        rows = np.c_[[self.layout.node_of(each) for each in strings], ends[:-1], ends[1:]]
        shape = (FIRST_SETTING + len(SETTINGS), -(-int(ends[-1]) * width // BLOCK) * BLOCK)
        return Drains(
            as_indices(rows, 3),
            self.drained,
            aligned_zeros(shape[0] * shape[1]).reshape(shape),
            code_of_the_bleed().address if strings else 0,
            self.layout.first_layer_with_drains,
            balanced_side_by_side(self._wiring),
        )
