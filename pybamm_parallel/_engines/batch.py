"""What an engine reports of a batch of cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._description.checks import Array
from .extremes import Extremes

#: A value for each case, by the name of a parameter or of an experiment's input parameter.
Columns = Mapping[str, Array]


@dataclass(frozen=True)
class Outcome:
    """The last axis of every array is the case.

    ``end`` holds the variables at the end, from which ``variables.derive`` makes the others.
    ``terminations[codes]`` says how each case ended, and ``completed`` whether that was at the
    experiment's end. ``state`` lets the engine go on from there.
    """

    end: dict[str, Array]
    extremes: Extremes
    terminations: list[str]
    codes: NDArray[np.intp]
    completed: NDArray[np.bool_]
    state: NDArray[Any]


class Engine(Protocol):
    """Solves one group and experiment for many values of some parameters."""

    def run(self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None) -> Outcome: ...
