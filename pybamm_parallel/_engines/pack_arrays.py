"""A pack as the arrays that the kernel takes, with some parameters differing from case to case."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._description.cells.cell import label, refuse_other_parts
from .._description.cells.parts.contact import CONTACT, Contact
from .._description.cells.parts.diffusion import DIFFUSION_TIME, MODES, Diffusion
from .._description.cells.parts.entropy import ENTROPIC_CHANGE, Entropy
from .._description.cells.parts.heat_balance import THERMAL_MASS, HeatBalance
from .._description.cells.parts.history import History
from .._description.cells.parts.hysteresis import HYSTERESIS_RATE, HYSTERESIS_VOLTAGE, TwoBranches
from .._description.cells.parts.leak import LEAK, Leak
from .._description.cells.parts.rc_pairs import RcPairs, pair_numbers, rc_quantities
from .._description.cells.parts.scheduled import change_numbers
from .._description.cells.pybamm_cell import PyBaMMCell
from .._description.checks import Array, UnsupportedError
from .._description.curves.varying import Varying, data_ranges, parts, varies_with_temperature
from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.names.parameters import Quantity
from .._description.packs.conversion import cell_parameters
from .._description.packs.families import identify
from .._description.packs.pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    curves_of,
    nominal_capacity,
    placed_cells,
    shared_curve,
    tree_of,
    voltage_limits,
)
from .._description.packs.places import stays_in_place
from .._description.packs.tree import Branch
from .._description.packs.wiring_parameters import conductances
from .._kernel.packs import layout as at
from .._kernel.packs.tables import tables_for
from .batch import Columns

# Any other part of a cell is refused, so that a new one cannot be ignored.
_KNOWN_PARTS = (Contact, History, RcPairs, HeatBalance, TwoBranches, Diffusion, Entropy, Leak)
# What a cell has that lacks a part, by the end of the parameter's name. The rest is zero.
_ABSENT = {
    "capacitance [F]": math.inf,
    "time [s]": math.inf,
    "resistance [Ohm]": math.inf,
    "thermal mass [J.K-1]": math.inf,
}


def _absent(quantity: Quantity) -> float:
    if quantity.default is not None:
        return quantity.default
    return next((value for end, value in _ABSENT.items() if quantity.name.endswith(end)), 0.0)


@lru_cache(maxsize=4)
def _places(keys: tuple[str, ...]) -> dict[Quantity, tuple[list[str], list[int]]]:
    """Sort the names of cells' and links' parameters by quantity, each with its cell's index."""
    places: dict[Quantity, tuple[list[str], list[int]]] = {}
    for key in keys:
        quantity, number = identify(key) or (names.OCV, 0)
        if quantity.owner in ("Cell", "Link"):
            own_keys, rows = places.setdefault(quantity, ([], []))
            own_keys.append(key)
            rows.append(number - (quantity.owner == "Cell"))
    return places


class PackArrays:
    """What every case shares. Raises ``UnsupportedError`` for a pack that the kernel lacks.

    The arrays over the cells go on with the ``spares``, which a case may put in any place.
    """

    def __init__(self, pack: Pack, spares: Sequence[AnyCell] = ()) -> None:
        tree, cells = tree_of(pack), (*placed_cells(pack), *spares)
        if tree is None:
            raise UnsupportedError("a netlist")
        for number, cell in enumerate(cells, start=1):
            if isinstance(cell, PyBaMMCell):
                raise UnsupportedError(
                    f"an electrochemical model (PyBaMMCell), which {label(number, cell)} has"
                )
        refuse_other_parts(cells, _KNOWN_PARTS)
        self.pack, self.tree, self.n_cells = pack, tree, len(pack.all_cells)
        self.in_series, self._stays = tree.in_series, stays_in_place
        self.curves = curves_of(cells, shared_curve(pack))
        #: By quantity, each cell's number, or the factor on its function.
        self.values: dict[Quantity, Array] = {}
        self.functions: dict[Quantity, list[Any]] = defaultdict(lambda: [None] * len(cells))
        fullest, ambient = max(cell.soc for cell in pack.all_cells), ambient_temperature(pack)
        for index, cell in enumerate(cells):
            for quantity, value in cell_parameters(cell, fullest, ambient).items():
                if quantity != names.CELL_OCV:
                    if isinstance(value, Varying):
                        self.functions[quantity][index], value = parts(value)
                    self.column(quantity)[index] = value
        self.functions = dict(self.functions)
        self.column(names.LINK)[1 : self.n_cells] = tree.links
        self.column(names.LINK_CONDUCTANCE)[1 : self.n_cells] = conductances(pack)
        self.of_the_pack = {
            names.INITIAL_SOC.name: fullest,
            names.AMBIENT.name: ambient,
            names.LEAD.name: tree.root.lead,
            names.OPPOSITE.name: float(tree.root.opposite),
            names.NOMINAL_CAPACITY.name: nominal_capacity(pack),
        } | dict(
            zip(
                (names.LOWER_CUT_OFF.name, names.UPPER_CUT_OFF.name),
                voltage_limits(pack),
                strict=True,
            )
        )
        self.pairs = [rc_quantities(number) for number in pair_numbers(self.values)]
        self.properties = [
            HYSTERESIS_VOLTAGE,
            ENTROPIC_CHANGE,
            names.RESISTANCE,
            DIFFUSION_TIME,
            LEAK,
        ]
        self.properties += itertools.chain(*self.pairs)
        self.changes = {base: change_numbers(base, self.values) for base in (CONTACT, LEAK)}
        heat, branch = THERMAL_MASS in self.values, HYSTERESIS_RATE in self.values
        n_modes = len(MODES) * (DIFFUSION_TIME in self.values)
        #: The model's name for each row of the states.
        self.state_names = [variable_names.SOCS]
        self.state_names += [variable_names.LUMPED_STATE] * heat + [
            variable_names.BRANCH_STATE
        ] * branch
        self.state_names += [
            variable_names.PAIR_STATE.format(k + 1) for k in range(len(self.pairs))
        ]
        self.state_names += [variable_names.MODE_STATE.format(k + 1) for k in range(n_modes)]
        self.shape = at.Shape(
            self.n_cells,
            1,
            1 if heat else -1,
            1 + heat if branch else -1,
            1 + heat + branch,
            len(self.pairs),
            1 + heat + branch + len(self.pairs),
            n_modes,
            LEAK in self.values or bool(self.changes[LEAK]),
            ENTROPIC_CHANGE in self.values,
            heat,
        )
        #: How many values of each cell a sample holds.
        self.n_sampled = len(self.state_names) + (
            4 if self.changes[CONTACT] else 2 + self.shape.has_leak
        )
        self._lay_out_wiring()
        shapes = {self.properties.index(quantity): row for quantity, row in self.functions.items()}
        self.tables, self._uses = tables_for(self.curves, shapes)

    def column(self, quantity: Quantity) -> Array:
        if quantity not in self.values:
            self.values[quantity] = np.full(len(self.curves), _absent(quantity))
        return self.values[quantity]

    def repeat_in_series(self, count: int) -> None:
        """Make a pack of one cell act as a string of its copies, at no more cost.

        A spare then brings its own surroundings and joint along.
        """
        self.in_series, self._stays = count, lambda quantity: quantity.owner != "Cell"
        self.wiring = at.Wiring(*(np.array(x, np.int64) for x in ([1], [0, count], [0] * count)))

    def _lay_out_wiring(self) -> None:
        inner_first = self.tree.branches[::-1]
        nodes = {id(branch): self.n_cells + k for k, (branch, _, _) in enumerate(inner_first)}
        members = [
            nodes[id(x)] if isinstance(x, Branch) else x
            for b, _, _ in inner_first
            for x in b.members
        ]
        sizes = [len(branch.members) for branch, _, _ in inner_first]
        kinds = [branch.is_series for branch, _, _ in inner_first]
        self.wiring = at.Wiring(
            *(np.array(x, dtype=np.int64) for x in (kinds, np.cumsum([0, *sizes]), members))
        )
        #: For each node, the cell whose link to the cell before is its own. Cell 1 has none.
        self.linked = np.zeros(self.n_cells + len(kinds), dtype=int)
        self.lead_nodes = {}
        for branch, number, depth in inner_first:
            own = [nodes[id(x)] if isinstance(x, Branch) else x for x in branch.members[1:]]
            self.linked[own] = np.add(branch.link_indices, 1, dtype=int, casting="unsafe")
            key = names.OWN_LEADS[branch.owner].key(number) if depth else names.LEAD.name
            self.lead_nodes[key] = nodes[id(branch)]
        self.joints = np.zeros((3, len(self.linked)))
        self.joints[at.LEAD, self.n_cells :] = [branch.lead for branch, _, _ in inner_first]
        self.joints[at.OPPOSITE, self.n_cells :] = [branch.opposite for branch, _, _ in inner_first]

    @cached_property
    def ranges(self) -> Array:
        """The rows from EMPTY to HOT, without their margins. A cell's functions narrow them."""
        windows = {curve: curve.window for curve in set(self.curves)}
        of_curves = np.array([windows[curve] for curve in self.curves]).T
        low, high = (
            np.array([of_curves[0], np.full(len(self.curves), -np.inf)]),
            np.array([of_curves[1], np.full(len(self.curves), np.inf)]),
        )
        for shapes in self.functions.values():
            ends = {x: np.array(data_ranges(Varying(x))) for x in set(shapes) if x}
            for shape, own in ends.items():
                if varies_with_temperature(Varying(shape)):
                    own[1] = own[1].clip(at.COLDEST, at.HOTTEST)
            found = np.array([ends[x] if x else [[0, 1], [-np.inf, np.inf]] for x in shapes])
            low, high = np.maximum(low, found[:, :, 0].T), np.minimum(high, found[:, :, 1].T)
        return np.array([low[0], high[0], *of_curves, low[1], high[1]])

    def for_cases(
        self, columns: Columns, orders: Array
    ) -> tuple[Callable[[Quantity], Array], Array]:
        """Return a function from a quantity to its (cells, cases) array, and the cases' joints.

        ``orders`` says which cell is in each place, in each case.
        """
        changed: dict[Quantity, Array] = {}
        n_cases, places = orders.shape[1], np.indices(orders.shape)[0]

        def own(quantity: Quantity) -> Array:
            if quantity not in changed:
                usual = self.values.get(quantity, np.full(len(self.curves), _absent(quantity)))
                changed[quantity] = usual[places if self._stays(quantity) else orders]
            return changed[quantity]

        joints = self.joints[:, :, None].repeat(n_cases, axis=2)
        in_strings = self.tree.series_links
        for shared, quantity, links in (
            (names.BUSBAR, names.LINK, ~in_strings),
            (names.SERIES_LINK, names.LINK, in_strings),
            (names.CONDUCTANCE, names.LINK_CONDUCTANCE, slice(None)),
        ):
            if shared.name in columns:
                own(quantity)[1:][links] = columns[shared.name]
        for quantity, (keys, rows) in _places(tuple(columns)).items():
            own(quantity)[rows] = [columns[key] for key in keys]
        for name in self.lead_nodes.keys() & columns.keys():
            joints[at.LEAD, self.lead_nodes[name]] = columns[name]
        if names.OPPOSITE.name in columns:
            joints[at.OPPOSITE, -1] = columns[names.OPPOSITE.name]
        joints[at.LINK] = own(names.LINK)[self.linked]
        return own, joints

    def uses_in(self, columns: Columns, orders: Array) -> Array:
        """Say which tables each cell of each case uses. A column's number replaces a function."""
        uses, varying = self._uses[:, orders], self.tables.varying.tolist()
        for quantity, (_, rows) in _places(tuple(columns)).items():
            if quantity in self.functions:
                uses[1 + varying.index(self.properties.index(quantity)), rows] = -1
        return uses
