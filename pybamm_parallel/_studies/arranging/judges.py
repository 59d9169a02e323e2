"""Run an experiment on many orders of the same cells.

An order lists the cells and spares by index, those in the pack's places first. An array of orders
has one in each column.
"""

import dataclasses
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import Cell
from ..._description.cells.pybamm_cell import nominal_of
from ..._description.checks import Array
from ..._description.names.parameters import CAPACITY, RESISTANCE_SCALE
from ..._description.packs.pack import AnyCell, Pack
from ..._description.packs.places import with_cells_moved
from ..._description.runs.ending import Cause
from ..._description.runs.experiments import count_corners
from ..._engines import kernel
from ..._engines.account import AMP_HOURS
from ..._engines.batch import Outcome
from ..._engines.choice import seconds_for
from ..._engines.pybamm.engine import PyBaMMEngine
from ..._engines.threads import count_cores

# Roughly what the kernel takes [s] for one cell, in a step and at a profile's corner.
_CELL_STEP, _CELL_CORNER, _CASE = 1e-5, 2.5e-7, 3e-5
# Those are for a cell of so many operations. Cells of several kinds are laid out for each order.
_OPERATIONS, _LAY_OUT = 500, 2e-3
_BUILD_MODEL = 0.1


class Scores(NamedTuple):
    """How each order fared. The first three have a row for each place."""

    c_rates: Array
    temperatures: Array
    lowest_socs: Array
    usable: Array
    seconds: Array
    #: Of ``Ending``.
    endings: Array

    @property
    def solved(self) -> Array:
        failed = np.array([each.cause is Cause.FAILURE for each in self.endings])
        return ~failed & (self.seconds > 0)


class Judge(ABC):
    """``pool`` holds the pack's cells and then the spares."""

    #: Roughly how long one order takes [s].
    seconds: float

    def __init__(self, pack: Pack, cells: Sequence[AnyCell]) -> None:
        self.pack, self.pool, self.n_places = pack, cells, len(pack.all_cells)
        self.capacities = np.array([cell.capacity for cell in cells])
        self._one_c = np.array([nominal_of(cell) for cell in cells])

    @abstractmethod
    def __call__(self, orders: Array, factors: Array | None = None, rough: bool = False) -> Scores:
        """Run each order. ``factors`` scale each cell's capacity and resistance in each case."""

    def _scores(self, outcome: Outcome, placed: Array, factors: Array | None) -> Scores:
        run, endings = outcome.account, np.array(outcome.endings, dtype=object)[outcome.codes]
        one_c = self._one_c[placed] * (1 if factors is None else in_place(factors[0], placed))
        return Scores(
            run.peak_currents / one_c,
            np.asarray(run.peak_temperatures),
            run.lowest_socs,
            run.usable[AMP_HOURS],
            outcome.end["Time [s]"],
            endings,
        )


def in_place(by_cell: Array, placed: Array) -> Array:
    """Move each case's values from the cells to their places."""
    return np.take_along_axis(by_cell, placed, axis=0)


def _joined(parts: Sequence[Scores]) -> Scores:
    return Scores(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


class KernelJudge(Judge):
    """Raises ``UnsupportedError`` for what the kernel does not cover."""

    def __init__(
        self, pack: Pack, cells: Sequence[AnyCell], experiment: pybamm.Experiment, threads: Executor
    ) -> None:
        super().__init__(pack, cells)
        self._engine = kernel.KernelEngine(pack, experiment, spares=cells[self.n_places :])
        self.shared, self._threads = self._engine.shared, threads
        per_cell = sum(_CELL_STEP + _CELL_CORNER * count_corners(x) for x in experiment.steps)
        kinds = self.shared.numbers.kinds
        if self.shared.numbers.has_own_models:
            per_cell *= max(kind.code.size for kind in kinds) / _OPERATIONS
        self.seconds = _CASE + per_cell * self.n_places + _LAY_OUT * (len(kinds) > 1)

    def __call__(self, orders: Array, factors: Array | None = None, rough: bool = False) -> Scores:
        def run(cases: Array) -> Scores:
            placed, columns = orders[: self.n_places, cases], dict[str, Array]()
            own = None if factors is None else factors[..., cases]
            if own is not None:
                sizes = self.capacities[placed] * in_place(own[0], placed)
                for quantity, rows in (
                    (CAPACITY, sizes),
                    (RESISTANCE_SCALE, in_place(own[1], placed)),
                ):
                    columns |= {quantity.key(k): row for k, row in enumerate(rows, start=1)}
            outcome = self._engine.run(
                columns, len(cases), orders=placed, laxity=30.0 if rough else 1.0
            )
            return self._scores(outcome, placed, own)

        # Each part takes well under a second, so that Ctrl-C is soon heard.
        count = orders.shape[1]
        n_parts = min(count, max(count_cores(), round(count * self.seconds / 0.2)))
        return _joined(list(self._threads.map(run, np.array_split(np.arange(count), n_parts))))


class ModelJudge(Judge):
    """Builds PyBaMM's model anew for each order."""

    def __init__(self, pack: Pack, cells: Sequence[AnyCell], experiment: pybamm.Experiment) -> None:
        super().__init__(pack, cells)
        self._experiment = experiment
        self.seconds = _BUILD_MODEL + seconds_for(pack, experiment)

    def __call__(self, orders: Array, factors: Array | None = None, rough: bool = False) -> Scores:
        found = []
        for case in range(orders.shape[1]):
            placed = orders[: self.n_places, case : case + 1]
            own = None if factors is None else factors[..., case : case + 1]
            cells = [
                self.pool[k] if own is None else _scaled(self.pool[k], *own[:, k, 0])
                for k in placed[:, 0]
            ]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # Only the answer's warnings matter.
                engine = PyBaMMEngine(with_cells_moved(self.pack, cells), self._experiment)
            found.append(self._scores(engine.run({}, 1), placed, own))
        return _joined(found)


def _scaled(cell: Cell, capacity: float, resistance: float) -> Cell:
    ohms = cell.resistance * float(resistance)  # type: ignore[operator]
    return dataclasses.replace(cell, capacity=cell.capacity * capacity, resistance=ohms)
