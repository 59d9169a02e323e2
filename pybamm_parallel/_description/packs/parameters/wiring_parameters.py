"""A pack's wiring as parameters, and read back from them. Every one of them is a number."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pybamm

from ...checks import Array
from ...equipment.balancer import HAS_A_BALANCER
from ...equipment.string_fuse import HAS_A_FUSE
from ...names import parameters as names
from ...names.parameters import Quantity
from ..pack import Pack, graph_of, tree_of
from ..switches import change_quantities_in, switch_parameters
from ..topology.graph import Graph
from ..topology.tree import Branch, Tree, span_of
from .families import Families
from .values import read_value


def wiring_parameters(pack: Pack, spelled_out: bool = False) -> dict[str, float]:
    """Write the wiring. Links that are alike share one parameter, unless ``spelled_out``."""
    tree = tree_of(pack)
    values = _of_a_tree(pack, tree, spelled_out) if tree else _of_a_graph(graph_of(pack))
    if any(getattr(cell, "thermal_mass", None) for cell in pack.all_cells):
        by_link = dict(enumerate(conductances(pack) or [pack.thermal_conductance], start=1))
        values |= _of_links(names.CONDUCTANCE, names.LINK_CONDUCTANCE, by_link)
    return values | switch_parameters(pack)


def _of_links(shared: Quantity, own: Quantity, values: Mapping[int, float]) -> dict[str, float]:
    if len(distinct := set(values.values())) == 1:
        return {shared.name: distinct.pop()}
    return {own.key(number): value for number, value in values.items()}


def _of_a_tree(pack: Any, tree: Tree, spelled_out: bool) -> dict[str, float]:
    links, root = dict(enumerate(tree.links.tolist(), start=1)), tree.root
    values = {names.LINK.key(number): ohms for number, ohms in links.items() if spelled_out}
    values[names.LEAD.name] = root.lead
    if root.is_ladder:
        values[names.OPPOSITE.name] = float(root.opposite)
        if isinstance(pack.busbar_resistance, tuple):
            return values | {names.LINK.key(number): ohms for number, ohms in links.items()}
        return values | {names.BUSBAR.name: pack.busbar_resistance}
    for shared, in_a_string in ((names.BUSBAR, False), (names.SERIES_LINK, True)):
        own = {k: ohms for k, ohms in links.items() if tree.series_links[k - 1] == in_a_string}
        values |= _of_links(shared, names.LINK, own)
    for branch, number, depth in tree.branches:
        place = zip(
            names.NESTING[branch.owner], (branch.first + 1, branch.stop, depth), strict=True
        )
        values |= {quantity.key(number): float(value) for quantity, value in place}
        if branch.opposite:
            values[names.GROUP_OPPOSITE.key(number)] = 1.0
        if depth and (branch.lead or spelled_out):
            values[names.OWN_LEADS[branch.owner].key(number)] = branch.lead
    return values


def _of_a_graph(graph: Graph) -> dict[str, float]:
    columns = zip(
        (*names.CELL_NODES, *names.RESISTOR_NODES, names.RESISTOR),
        (*graph.cells.T, *graph.wires.T, graph.ohms),
        strict=True,
    )
    return {
        quantity.key(number): float(value)
        for quantity, column in columns
        for number, value in enumerate(column.tolist(), start=1)
    }


def conductances(pack: Pack) -> list[float]:
    """List the thermal conductance [W/K] between each cell and the next."""
    found: list[float] = []
    for member in pack._members:
        found += [
            pack.thermal_conductance,
            *(conductances(member) if isinstance(member, Pack) else ()),
        ]
    return found[1:]


def read_conductances(values: pybamm.ParameterValues, families: Families, n_cells: int) -> Array:
    """Read the thermal conductance [W/K] between each cell and the next."""
    found = np.full(n_cells - 1, read_value(values, names.CONDUCTANCE))
    for number in families[names.LINK_CONDUCTANCE]:
        found[number - 1] = read_value(values, names.LINK_CONDUCTANCE, number)
    return found


def read_wiring(
    values: pybamm.ParameterValues, families: Families, with_ohms: bool = True
) -> Tree | Graph:
    """Read the wiring; without ``with_ohms`` only its structure, which holds no input parameter."""
    n_cells = max(families.n_cells, 1)

    def column(quantity: Quantity, count: int) -> Array:
        return np.array([read_value(values, quantity, k) for k in range(1, count + 1)])

    if families[names.CELL_NODES[0]]:
        count = max(max(families[q], default=0) for q in (names.RESISTOR, *names.RESISTOR_NODES))
        cells, wires = (
            np.column_stack([column(quantity, size) for quantity in pair]).astype(int)
            for pair, size in ((names.CELL_NODES, n_cells), (names.RESISTOR_NODES, count))
        )
        ohms = column(names.RESISTOR, count) if with_ohms else np.ones(count)
        switched = {k - 1: ohms[k - 1] for k in sorted(_with_changes(families, "Resistor"))}
        return Graph(cells, wires, ohms, switched)
    tree = Tree(_read_root(values, families, n_cells, with_ohms), np.zeros(n_cells - 1))
    if with_ohms:
        in_strings, on_busbars = (read_value(values, x) for x in (names.SERIES_LINK, names.BUSBAR))
        tree.links[:] = np.where(tree.series_links, in_strings, on_busbars)
        for number in families[names.LINK]:
            tree.links[number - 1] = read_value(values, names.LINK, number)
    return tree


def _with_changes(families: Families, owner: str) -> set[int]:
    """Number the strings or the resistors that follow a schedule."""
    return {k for each in change_quantities_in(owner, families.given) for k in families[each]}


def _read_root(
    values: pybamm.ParameterValues, families: Families, n_cells: int, with_ohms: bool
) -> Branch:
    rows, switched = list[Any](), _with_changes(families, "String") | set(families[HAS_A_FUSE])
    for owner, quantities in names.NESTING.items():
        for number in families[quantities[0]]:
            first, last, depth = (int(read_value(values, each, number)) for each in quantities)
            lead = (names.OWN_LEADS[owner], number) if depth else (names.LEAD, 0)
            opposite = owner == "Group" and bool(read_value(values, names.GROUP_OPPOSITE, number))
            ohms = read_value(values, *lead) if with_ohms else 0.0
            is_series = owner == "String"
            extras = [is_series and number in x for x in (switched, families[HAS_A_BALANCER])]
            rows.append((first - 1, depth, last, is_series, opposite, ohms, *extras))
    if not rows:
        ends, lead_ohms = (
            read_value(values, x) if with_ohms else 0.0 for x in (names.OPPOSITE, names.LEAD)
        )
        return Branch(False, 0, n_cells, tuple(range(n_cells)), bool(ends), lead_ohms)
    waiting = sorted(rows, reverse=True)

    def take() -> Branch:
        first, depth, stop, is_series, opposite, *rest = waiting.pop()
        members: list[Any] = []
        index = first
        while index < stop:
            is_inner = (
                waiting and waiting[-1][:2] == (index, depth + 1) and index < waiting[-1][2] <= stop
            )
            members.append(take() if is_inner else index)
            index = span_of(members[-1]).stop
        return Branch(is_series, first, stop, tuple(members), opposite, *rest)

    root = take()
    if waiting or (root.first, root.stop) != (0, n_cells):
        raise ValueError(
            "The parameters that give each group's and string's first cell, last cell and depth do "
            "not fit together; make the values anew, with the pack's parameter_values()."
        )
    return root
