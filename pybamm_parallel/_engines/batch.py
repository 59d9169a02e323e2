"""What an engine reports of a batch of cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._description.checks import Array
from .._description.runs.ending import Ending
from .extremes import Extremes

#: A value for each case, by the name of a parameter or of an experiment's input parameter.
Columns = Mapping[str, Array]


@dataclass(frozen=True)
class Outcome:
    """The last axis of every array is the case.

    ``end`` holds the variables at the end, from which ``variables.derive`` makes the others.
    ``endings[codes]`` says how each case ended, and ``state`` lets the engine go on from there.
    """

    end: dict[str, Array]
    extremes: Extremes
    endings: list[Ending]
    codes: NDArray[np.intp]
    state: NDArray[Any]

    @property
    def completed(self) -> NDArray[np.bool_]:
        return np.array([ending.completed for ending in self.endings], dtype=bool)[self.codes]


class Engine(Protocol):
    """Solves one group and experiment for many values of some parameters."""

    def run(self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None) -> Outcome: ...
