"""Orders that take no simulation."""

from collections.abc import Sequence

import numpy as np

from ..._description.cells.pybamm_cell import nominal_of
from ..._description.checks import Array
from ..._description.packs.measures import pack_capacity, sections, sections_are_in_series
from ..._description.packs.pack import AnyCell, Pack


def by_capacity(pack: Pack, capacities: Array) -> Array:
    """Give the largest cell left to the smallest group with room. The smallest cells are spare.

    A string holds only what its smallest cell does, so strings in parallel take the cells in turn.
    """
    ranking, groups = np.argsort(-capacities, kind="stable"), sections(pack)
    if not sections_are_in_series(pack):
        return ranking
    order, totals = ranking.copy(), np.zeros(len(groups))
    free = [list(places[::-1]) for places in groups]
    for cell in ranking[: len(pack.all_cells)]:
        smallest = int(totals.argmin())
        order[free[smallest].pop()] = cell
        totals[smallest] += capacities[cell] if free[smallest] else np.inf
    return order


def by_likeness(pack: Pack, dealt: Array, capacities: Array, resistances: Array) -> Array:
    """Deal the same cells again, in even groups that run at one C-rate: those of equal R Q.

    Busbars favour the cell at the terminals, so that place gets the group's highest R Q.
    """
    order, groups = dealt.copy(), sections(pack)
    drops, n_places = capacities * resistances, len(pack.all_cells)
    left = sorted(order[:n_places], key=lambda cell: -drops[cell])
    for places in groups:
        chosen: list[int] = []
        share = capacities[left].mean() * len(places)
        for room in range(len(places), 0, -1):
            # Of the next few cells, the one that keeps the group nearest to its share.
            wanted = (share - capacities[chosen].sum()) / room
            misses = abs(capacities[left[: 2 * len(places)]] - wanted)
            chosen.append(left.pop(int(misses.argmin())))
        order[places] = sorted(chosen, key=lambda cell: -drops[cell])
    return order


def one_c_when_dealt(pack: Pack, spares: Sequence[AnyCell]) -> float:
    """Return the capacity [A.h] that would set 1C, were the cells dealt by capacity."""
    sizes = np.array([nominal_of(cell) for cell in (*pack.all_cells, *spares)])
    return float(pack_capacity(pack, sizes[by_capacity(pack, sizes)[: len(pack.all_cells)]]))
