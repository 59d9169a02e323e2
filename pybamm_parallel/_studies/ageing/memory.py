"""What an aged cell remembers, so that ageing goes on exactly where it stopped.

It is no field of the cell. So it stays with the cell from pack to pack and in a pickle, and goes as
soon as anything about the cell is changed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._engines.batch import Progress

_ATTRIBUTE = "_after_ageing"


class Memory(NamedTuple):
    """The time [s], the states by name, and the loss [A.h] to each law, by the law's name."""

    time: float
    states: dict[str, float]
    losses: list[tuple[str, float]]


def _name_of(term: Any) -> str:
    return getattr(term, "__qualname__", None) or repr(term)


def remember(
    cells: Sequence[Cell], progress: Progress, terms: Sequence[Any], losses: Array
) -> None:
    """``losses`` has a row for each law, and a column for each cell."""
    for index, cell in enumerate(cells):
        states = {name: float(values[index]) for name, values in progress.states.items()}
        own = list(zip(map(_name_of, terms), losses[:, index].tolist(), strict=True))
        vars(cell)[_ATTRIBUTE] = Memory(float(progress.time), states, own)


def progress_of(cells: Sequence[Cell]) -> Progress | None:
    """Return where the cells stopped, or None if none remembers."""
    memories: list[Memory | None] = [vars(cell).get(_ATTRIBUTE) for cell in cells]
    if not (known := [each for each in memories if each]):
        return None
    names = dict.fromkeys(name for each in known for name in each.states)
    states = {
        name: np.array([each.states.get(name, np.nan) if each else np.nan for each in memories])
        for name in names
    }
    return Progress(max(each.time for each in known), states)


def losses_of(cells: Sequence[Cell], terms: Sequence[Any]) -> Array:
    """Return each law's loss in each cell. It is NaN for a cell that other laws aged, or none."""
    losses = np.full((len(terms), len(cells), 1), np.nan)
    for index, cell in enumerate(cells):
        own = vars(cell).get(_ATTRIBUTE)
        if own and [name for name, _ in own.losses] == list(map(_name_of, terms)):
            losses[:, index, 0] = [loss for _, loss in own.losses]
    return losses
