"""What an engine reports of a batch of cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._description.checks import Array
from .._description.runs.ending import Ending
from .account import Account

#: A value for each case, by the name of a parameter or of an experiment's input parameter.
Columns = Mapping[str, Array]


@dataclass(frozen=True)
class Outcome:
    """The last axis of every array is the case.

    ``end`` holds the variables at the end, from which ``variables.derive`` makes the others.
    ``endings[codes]`` says how each case ended, and ``state`` lets the engine go on from there.
    """

    end: dict[str, Array]
    account: Account
    endings: list[Ending]
    codes: NDArray[np.intp]
    state: NDArray[Any]
    #: When the fuse of each cell, and then of each switch, opened [s]. It is NaN for the others.
    openings: Array

    @property
    def completed(self) -> NDArray[np.bool_]:
        return np.array([ending.completed for ending in self.endings], dtype=bool)[self.codes]


class Progress(NamedTuple):
    """A time [s], and by name a state of each circuit cell. NaN stands for the cell's own start."""

    time: float
    states: Mapping[str, Array]


class Engine(Protocol):
    """Solves one group and experiment for many values of some parameters."""

    def run(self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None) -> Outcome: ...

    def progress_in(self, state: NDArray[Any]) -> Progress:
        """Read the first case's state, in a form that either engine can go on from."""

    def state_at(self, progress: Progress, columns: Columns) -> NDArray[Any]:
        """Undo ``progress_in``, for a single case."""
