"""Rainflow counting of many cells' SoCs at once, for a duty that repeats."""

from typing import NamedTuple

import numpy as np

from ...._description.checks import Array

# A rise that no swing can close, and one that outweighs the rounding of all the others.
_WALL, _NUDGE = 10.0, 1e-9


class Legs(NamedTuple):
    """Each leg takes one cell's SoC one way. ``loads`` has a row for each amount it carries."""

    cell: Array
    start: Array
    change: Array
    loads: Array

    def at(self, chosen: Array) -> "Legs":
        return Legs(*(each[..., chosen] for each in self))


def legs_between(cells: Array, socs: Array, totals: Array) -> Legs:
    """Join the points at which the SoCs turn. ``totals`` has each amount so far, at each point."""
    order = np.argsort(cells, kind="stable")
    cells, socs, totals = cells[order], socs[order], totals[:, order]
    return Legs(cells[:-1], socs[:-1], np.diff(socs), np.diff(totals)).at(np.diff(cells) == 0)


def closed_swings(legs: Legs) -> Legs:
    """Pair the legs into closed swings. Each rises from its lowest SoC, and has both legs' loads.

    A swing that interrupts a longer leg takes its share of that leg's loads.
    """
    legs, found = _from_the_top(legs), []
    is_up = legs.change > 0
    while True:
        is_first = np.r_[True, (is_up[1:] != is_up[:-1]) | (np.diff(legs.cell) != 0)]
        firsts = np.flatnonzero(is_first)
        sums = (np.add.reduceat(each, firsts, axis=-1) for each in legs[2:])
        legs, is_up = Legs(legs.cell[firsts], legs.start[firsts], *sums), is_up[firsts]
        size, is_closed = abs(legs.change), np.zeros(len(firsts), dtype=bool)
        is_closed[1:-1] = (size[1:-1] <= np.minimum(size[:-2], size[2:])) & (
            legs.cell[:-2] == legs.cell[2:]
        )
        # Of two neighbours that tie, only one can be taken at a time.
        is_closed[1::2] &= ~(np.roll(is_closed, 1) | np.roll(is_closed, -1))[1::2]
        own = np.flatnonzero(is_closed)
        taken = legs.loads[:, own + 1] * size[own] / np.maximum(size[own + 1], 1e-300)
        lowest = legs.start[own] + np.minimum(legs.change[own], 0)
        found.append(Legs(legs.cell[own], lowest, size[own], legs.loads[:, own] + taken))
        if not len(own):
            return Legs(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))
        legs.loads[:, own + 1] -= taken
        legs.change[own + 1] += legs.change[own]
        legs, is_up = legs.at(~is_closed), is_up[~is_closed]


def _from_the_top(legs: Legs) -> Legs:
    """Close each cell's path into a loop, and begin that at its highest SoC."""
    cells, firsts, counts = np.unique(legs.cell, return_index=True, return_counts=True)
    ends = (legs.start + legs.change)[firsts + counts - 1]
    closing = (cells, ends, legs.start[firsts] - ends, np.zeros((len(legs.loads), len(cells))))
    legs = Legs(*(np.concatenate(pair, axis=-1) for pair in zip(legs, closing, strict=True)))
    place, own = np.arange(len(legs.cell)), np.searchsorted(cells, legs.cell)
    tops = np.lexsort((-legs.start, own))[firsts + np.arange(len(cells))]
    turn = (place - tops[own]) % len(place)
    walls = Legs(cells, legs.start[tops], np.full(len(cells), _WALL), closing[-1])
    nudges = walls._replace(change=np.full(len(cells), _NUDGE))
    legs = Legs(*(np.concatenate(x, axis=-1) for x in zip(walls, legs, nudges, strict=True)))
    order = np.r_[np.full(len(cells), -1), turn, np.full(len(cells), len(place))]
    return legs.at(np.lexsort((order, legs.cell)))
