"""What an aged cell remembers, so that ageing goes on exactly where it stopped.

It is no field of the cell. So it stays with the cell from pack to pack and in a pickle, and goes as
soon as anything about the cell is changed.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.names.variables import OF_THE_SWITCHES
from ..._description.packs.pack import Pack, wiring_of
from ..._description.packs.switches import switches_in
from ..._engines.batch import Progress

_ATTRIBUTE = "_after_ageing"


class Memory(NamedTuple):
    """The time [s], the states by name, and the laws' names with what each term has taken."""

    time: float
    states: dict[str, float]
    laws: list[str]
    amounts: list[float]
    #: The states of the whole pack's switches, such as a string's fuse.
    switches: Mapping[str, Array] = {}


def _name_of(term: Any) -> str:
    return getattr(term, "__qualname__", None) or repr(term)


def remember(
    cells: Sequence[Cell], progress: Progress, terms: Sequence[Any], amounts: Array
) -> None:
    """``amounts`` has a row for each term, and a column for each cell."""
    switches = {x: y for x, y in progress.states.items() if x.startswith(OF_THE_SWITCHES)}
    names, laws = progress.states.keys() - switches.keys(), list(map(_name_of, terms))
    for index, cell in enumerate(cells):
        states = {name: float(progress.states[name][index]) for name in names}
        own = amounts[:, index].tolist()
        vars(cell)[_ATTRIBUTE] = Memory(float(progress.time), states, laws, own, switches)


def progress_of(pack: Pack) -> Progress | None:
    """Return where the cells stopped, or None if none remembers."""
    memories: list[Memory | None] = [vars(cell).get(_ATTRIBUTE) for cell in pack.all_cells]
    if not (known := [each for each in memories if each]):
        return None
    names = dict.fromkeys(name for each in known for name in each.states)
    states = {
        name: np.array([each.states.get(name, np.nan) if each else np.nan for each in memories])
        for name in names
    }
    latest, count = max(known, key=lambda each: each.time), len(switches_in(wiring_of(pack)))
    states |= {name: own for name, own in latest.switches.items() if len(own) == count}
    return Progress(latest.time, states)


def amounts_of(cells: Sequence[Cell], terms: Sequence[Any], n_rows: int) -> Array:
    """Return what each term has taken of each cell. It is NaN if other laws aged that, or none."""
    amounts, laws = np.full((n_rows, len(cells)), np.nan), list(map(_name_of, terms))
    for index, cell in enumerate(cells):
        if (own := vars(cell).get(_ATTRIBUTE)) and own.laws == laws:
            amounts[:, index] = own.amounts
    return amounts
