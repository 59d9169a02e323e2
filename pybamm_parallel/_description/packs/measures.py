"""What a pack's wiring makes of its cells' capacities, currents and voltages."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..cells.cell import Cell
from ..checks import Array
from ..curves.ocv import Curve
from .pack import (
    Pack,
    cell_window,
    graph_of,
    in_series,
    is_ladder,
    tree_of,
    wiring_of,
)
from .series import Series
from .topology.graph import LEAST_LOAD, POSITIVE_TERMINAL, Graph
from .topology.grouping import groups_of
from .topology.tree import Branch, Tree, span_of


def pack_capacity(pack: Pack, capacities: Array) -> Array:
    """Combine capacities whose first axis is the cell's. A netlist's is its groups' mean."""
    tree = tree_of(pack)
    if tree is None:
        return capacities.sum(axis=0) / in_series(pack)
    return tree.root.fold(capacities.__getitem__, partial(np.min, axis=0), partial(np.sum, axis=0))


def usable_capacity(pack: Pack, capacities: Array, socs: Array) -> Array:
    """Find what a pack could give slowly, from where a first group is full to where one is empty.

    The first axis is the cell's. Give a cell that the load does not reach a capacity of zero.
    """
    root, capacities = groups_of(wiring_of(pack)), _passing_over(pack, capacities, capacities == 0)
    held, room = (root.fold((capacities * x).__getitem__, _least, _sum) for x in (socs, 1 - socs))
    return np.nan_to_num(held + room)


def _passing_over(pack: Pack, values: Array, is_out: Array) -> Array:
    """Put NaN for the cells that are out of a netlist with switches, which may bypass them.

    Where nothing does, the rest of their string is out too.
    """
    has_switches = tree_of(pack) is None and graph_of(pack).switched
    return np.where(is_out, np.nan, values) if has_switches else values


def _least(values: Any) -> Array:
    return np.fmin.reduce(values, axis=0)


def _sum(values: Any) -> Array:
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def usable_swings(pack: Pack, capacities: Array, socs: Array) -> tuple[Array, Array]:
    """Find each cell's lowest and highest SoC while the pack gives its usable capacity."""
    root, ways = groups_of(wiring_of(pack)), (_least, _sum)
    capacities = _passing_over(pack, capacities, capacities == 0)

    def used(amounts: Array) -> Array:
        shares = np.ones(amounts.shape)

        def hand_down(branch: Branch, share: Any) -> None:
            sizes = [
                x.fold(amounts.__getitem__, *ways) if isinstance(x, Branch) else amounts[x]
                for x in branch.members
            ]
            least = _least(sizes)
            for member, size in zip(branch.members, sizes, strict=True):
                own = share * least / np.maximum(size, 1e-300) if branch.is_series else share
                if isinstance(member, Branch):
                    hand_down(member, own)
                else:
                    shares[member] = own

        hand_down(root, 1.0)
        return np.nan_to_num(shares)

    room = 1 - socs
    return socs * (1 - used(capacities * socs)), socs + room * used(capacities * room)


def resistance_of_cells(pack: Pack, ohms: Array) -> Array:
    """Combine the cells' resistances through the groups and strings, as if on ideal wires."""
    with np.errstate(divide="ignore"):
        ways = (_sum, lambda own: 1 / _sum(np.reciprocal(own)))
        ohms = _passing_over(pack, ohms, np.isinf(ohms))
        whole = groups_of(wiring_of(pack)).fold(ohms.__getitem__, *ways)
    return np.where(np.isnan(whole), np.inf, whole)


def fair_shares(pack: Pack, capacities: Array) -> Array:
    """Share the terminals' current among the cells: in each group, by capacity."""
    tree = tree_of(pack)
    shares = np.ones(capacities.shape)
    if tree is None:
        for indices in sections(pack):
            together = graph_of(pack).ideal.shares[indices].sum()
            shares[indices] = together * capacities[indices] / capacities[indices].sum(axis=0)
        return shares

    def share_out(member: Branch | int) -> Array:
        if not isinstance(member, Branch):
            return capacities[member]
        sizes = [share_out(each) for each in member.members]
        if member.is_series:
            return np.min(sizes, axis=0)
        whole = np.sum(sizes, axis=0)
        for each, size in zip(member.members, sizes, strict=True):
            shares[span_of(each)] *= size / whole
        return whole

    share_out(tree.root)
    return shares


def sections(pack: Pack) -> list[Any]:
    """List the cells' indices for each of the groups in series, or each of the strings in parallel.

    A netlist's groups are the cells between the same two busbars.
    """
    tree = tree_of(pack)
    if tree is None:
        found = defaultdict(list)
        for index, ends in enumerate(graph_of(pack).ideal.cells.tolist()):
            found[tuple(ends)].append(index)
        return [np.array(indices) for indices in found.values()]

    return [np.arange(span_of(x).start, span_of(x).stop) for x in _sections_of(tree.root, tree)]


def _sections_of(member: Any, tree: Tree) -> list[Any]:
    if (
        not isinstance(member, Branch)
        or member.is_ladder
        or member.is_series != tree.root.is_series
    ):
        return [member]
    return [found for each in member.members for found in _sections_of(each, tree)]


def by_section(pack: Pack, amounts: Array, in_a_string: Callable[..., Any]) -> Array:
    """Combine the cells' charges for each of ``sections``. Those side by side add up."""
    tree = tree_of(pack)
    if tree is None:
        return np.array([amounts[indices].sum(axis=0) for indices in sections(pack)])
    ways = (partial(in_a_string, axis=0), partial(np.sum, axis=0))
    return np.array(
        [
            x.fold(amounts.__getitem__, *ways) if isinstance(x, Branch) else amounts[x]
            for x in _sections_of(tree.root, tree)
        ]
    )


def current_weights(pack: Pack) -> Array:
    """Find the weights with which the cells' currents add up to that at the terminals."""
    graph = graph_of(pack)
    if tree_of(pack) is None and np.not_equal(*graph.joints[graph.wires].T).any():
        raise ValueError(
            f"The netlist has resistors of {LEAST_LOAD:g} Ohm or more, so the cells' currents do "
            "not give that at the terminals; give a measurement of the total current alone."
        )
    # Whatever voltages the joints have, the power that the cells give is that at the terminals.
    return np.diff(cell_levels(pack))[:, 0]


def cell_levels(pack: Pack) -> Array:
    """Place each cell's two ends from 0, at the positive terminal, to 1 at the negative one."""
    graph = graph_of(pack)
    ideal = (dataclasses.replace(graph, ohms=0 * graph.ohms) if tree_of(pack) else graph).ideal
    ones = np.ones(len(ideal.cells))
    volts = ideal.solve(ones, ones[:, None], np.zeros(1))[1][:, 0]
    return 1 - volts[ideal.cells] / volts[POSITIVE_TERMINAL]


def cell_windows(pack: Pack) -> Array:
    """Return a row of the lowest and the highest voltage [V] for each cell."""
    if is_ladder(pack) and pack.voltage_limits:
        return np.tile(pack.voltage_limits, (len(pack.all_cells), 1))
    return np.vstack(
        [
            cell_windows(x) if isinstance(x, Pack) else cell_window(x, pack.ocv)
            for x in pack._members
        ]
    )


def in_a_string(cells: Sequence[Cell], curve: Curve | None = None) -> Pack:
    """Put cells in series on ideal wires, so that one current passes through them all."""
    return Series(cells, curve)


def section_numbers(pack: Pack) -> Array:
    """Number each cell's entry in ``sections``, from 1."""
    numbers = np.empty(len(pack.all_cells), dtype=int)
    for number, indices in enumerate(sections(pack), start=1):
        numbers[indices] = number
    return numbers


def sections_are_in_series(pack: Pack) -> bool:
    """Whether ``sections`` lists groups in series, and not one group or strings in parallel."""
    tree = tree_of(pack)
    return tree is None or tree.root.is_series


def balanced_side_by_side(wiring: Tree | Graph) -> int:
    """Count the balancers whose bleeds add up at the terminals."""

    def count(branch: Branch) -> int:
        inner = [count(each) for each in branch.inner]
        return branch.is_balanced + (max(inner, default=0) if branch.is_series else sum(inner))

    return count(wiring.root) if isinstance(wiring, Tree) else 0
