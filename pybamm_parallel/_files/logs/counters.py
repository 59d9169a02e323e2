"""A cycler's counters of charge, which may start again at each step, one for each direction."""

import re

import numpy as np

from ..._description.checks import Array
from ..tables import roles
from ..tables.headers import Column
from ..tables.table import Table
from ..tables.units import plain

_DISCHARGE = re.compile(r"disch|\bd ?ch|\bdis\b|entlad|^d c[cv]|放电")
_CHARGE = re.compile(r"charg|\bchg|\bchr|\bcha?\b|lade|^c c[cv]|充电")


def direction_in(text: str) -> int:
    """Find whether some words speak of a discharge (+1), a charge (-1) or neither (0)."""
    words = plain(text).replace("_", " ")
    return 1 if _DISCHARGE.search(words) else -1 if _CHARGE.search(words) else 0


def restarts(counter: Array) -> Array:
    """Find the rows in which a counter has jumped back toward zero, to go on as it went before."""
    moved = np.flatnonzero(np.diff(counter))
    signs = np.sign(np.diff(counter)[moved])
    # A counter that turns round, as a net one does, keeps its new direction and skips to no zero.
    goes_on_as_before = np.r_[signs[2:], 0][: len(signs) - 1] != signs[1:]
    rows = moved[1:] + 1
    rows = rows[(signs[1:] != signs[:-1]) & (goes_on_as_before | (counter[rows] == 0))]
    # Rows in no order turn round again and again.
    is_ordered = (signs[1:] != signs[:-1]).sum() <= max(4, len(signs) / 3)
    return rows[(abs(counter[rows]) <= 0.5 * abs(counter[rows - 1])) & is_ordered]


def unwrapped(counter: Array) -> Array:
    """Let a counter go on where it starts again."""
    carried, rows = np.zeros(len(counter)), restarts(counter)
    carried[rows] = counter[rows - 1]
    return counter + np.cumsum(carried)


def counter_pair(table: Table, chosen: Column | None) -> list[Column]:
    """Find a counter of charge and one of discharge that both move, if there are just those."""
    counters = [
        column
        for column in table.columns
        if (
            column.unit.dimension == "charge"
            if column.unit
            else roles.CAPACITY.candidates([column])
        )
        and direction_in(column.header)
        and len(set(column.cells)) > 1
    ]
    is_pair = sorted(direction_in(column.header) for column in counters) == [-1, 1]
    return counters if is_pair and (chosen is None or chosen in counters) else []


def net_discharge(counter: Array, integrated: Array, voltage: Array) -> Array:
    """Make the net discharge [A.h] since the first row of a counter of any sign or kind.

    ``integrated`` is what the logged current moved between each row and the next.
    """
    counted = np.diff(unwrapped(counter))
    loaded = abs(integrated) > 0.1 * np.quantile(abs(integrated), 0.99)
    weights = np.minimum(abs(counted), abs(integrated)) * loaded
    agreement = weights @ np.sign(counted * integrated)
    if abs(agreement) > 0.9 * abs(integrated[loaded]).sum():
        return np.r_[0.0, np.cumsum(np.sign(agreement) * counted)]
    # It counts one direction, or both alike, so it serves only where the log leaves rows out.
    usual = max(np.quantile(abs(counted), 0.9), 1.5 * _stair(counted, loaded))
    left_out = abs(counted) > 3 * abs(integrated) + usual
    moved = np.where(left_out, -np.sign(np.diff(voltage)) * abs(counted), integrated)
    return np.r_[0.0, np.cumsum(moved)]


def _stair(counted: Array, loaded: Array) -> float:
    """Find the step of a counter that has too few digits to move in every row under load."""
    moves = abs(counted[loaded & (counted != 0)])
    return float(moves.min()) if 0 < len(moves) < 0.8 * loaded.sum() else 0.0
