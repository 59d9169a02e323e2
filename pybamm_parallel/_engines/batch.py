"""What an engine reports of a batch of cases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._description.checks import Array
from .._description.names import variables as names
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
    #: The energy that the terminals gave in this run, with no charging set against it [W.h].
    delivered: Array

    @property
    def completed(self) -> NDArray[np.bool_]:
        return np.array([ending.completed for ending in self.endings], dtype=bool)[self.codes]


class Progress(NamedTuple):
    """A time [s], and by name a state of each circuit cell or switch. NaN is its own start."""

    time: float
    states: Mapping[str, Array]


class Trace(NamedTuple):
    """A stretch of some cases' paths, which may be joined by straight lines.

    The times [s] are by sample and case, and the others by sample, cell and case. A case's next
    trace begins with this one's last sample.
    """

    cases: slice
    times: Array
    currents: Array
    voltages: Array
    socs: Array
    temperatures: Array


#: The variables of a ``Trace``.
TRACED = (names.CURRENTS, names.VOLTAGES, names.SOCS, names.TEMPERATURES)


class Watcher(NamedTuple):
    """Takes each trace as a run goes on. Longer lines serve one that needs no close voltages."""

    take: Callable[[Trace], None]
    reads_voltages: bool


class Engine(Protocol):
    """Solves one group and experiment for many values of some parameters."""

    def run(
        self,
        columns: Columns,
        n_cases: int,
        state: NDArray[Any] | None = None,
        *,
        watcher: Watcher | None = None,
        laxity: float = 1.0,
    ) -> Outcome:
        """``laxity`` loosens the kernel's control of the error."""

    def jumped(
        self, state: NDArray[Any], seconds: Array, socs: Array, columns: Columns
    ) -> NDArray[Any]:
        """Move each case's clock on, and add to its circuit cells' SoCs."""

    def progress_in(self, state: NDArray[Any]) -> Progress:
        """Read the first case's state, in a form that either engine can go on from."""

    def state_at(self, progress: Progress, columns: Columns) -> NDArray[Any]:
        """Undo ``progress_in``, for a single case."""
