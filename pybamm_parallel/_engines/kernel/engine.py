"""Solve cases with the kernel."""

import dataclasses
from collections.abc import Collection, Hashable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from ..._description.checks import Array, UnsupportedError
from ..._description.names import variables as names
from ..._description.packs.equipment import reported_by
from ..._description.packs.pack import AnyCell, Pack
from ..._description.runs.experiments import step_key
from ..._description.runs.managed_steps import cycles_for
from ..._description.runs.steps import read_step
from ..._kernel.stepping.state import Recorded
from ..account import Account
from ..batch import Columns, Outcome, Progress, Watcher
from .cases import Cases, KernelPack
from .endings import endings_of
from .kinds import CLOCK, NO_SOC, Kind
from .plans import Planned, Program
from .totals import of_the_terminals


class KernelEngine:
    """Raises ``UnsupportedError`` for what the kernel does not cover.

    ``columns`` names what will differ from case to case.
    """

    def __init__(
        self,
        group: Pack,
        experiment: pybamm.Experiment,
        columns: Collection[str] = (),
        spares: Sequence[AnyCell] = (),
    ) -> None:
        if experiment.termination or experiment.initial_start_time:
            raise UnsupportedError("an experiment with its own termination or with start times")
        indices: dict[Hashable, int] = {}
        steps, order = list[Planned](), []
        for cycle in cycles_for(group, experiment):
            for position, step in enumerate(cycle):
                if not step.skip_ok:
                    raise UnsupportedError("a step with skip_ok=False")
                order.append((indices.setdefault(step_key(step), len(steps)), position))
                if len(indices) > len(steps):
                    steps.append(Planned(step, read_step(step, with_profile=True)))
        self._program, self._watched = Program(steps, order), cache(partial(Program, steps, order))
        self.shared = KernelPack(group, spares, columns)

    def run(
        self,
        columns: Columns,
        n_cases: int,
        state: NDArray[Any] | None = None,
        *,
        orders: Array | None = None,
        watcher: Watcher | None = None,
        laxity: float = 1.0,
    ) -> Outcome:
        """``orders`` says which cell is in each place."""
        if orders is not None and len(self.shared.numbers.kinds) > 1 and n_cases > 1:
            # Only cases with the same kind of cell in each place can run side by side.
            each = [
                self.run(
                    {x: y[[k]] for x, y in columns.items()}, 1, orders=orders[:, [k]], laxity=laxity
                )
                for k in range(n_cases)
            ]
            return _joined(each)
        steps = self._program.steps
        cases = Cases(self.shared, columns, n_cases, steps[0].given.temperature, orders)
        if state is not None:
            cases.go_on_from(state[0, 0], state[1:])
            cases.open_account()
        if watcher:
            cases.watch(self._watched(watcher.reads_voltages), laxity, watcher)
        else:
            cases.run(self._program, laxity)
        cases.warn_of_extrapolation()
        return self._outcome(cases)

    def jumped(
        self, state: NDArray[Any], seconds: Array, socs: Array, columns: Columns
    ) -> NDArray[Any]:
        moved, n_cells = state.copy(), self.shared.n_cells
        moved[0] += seconds
        moved[1, :n_cells] += socs
        for kind in (each for each in self.shared.kinds if CLOCK in each.states):
            moved[1 + kind.states[CLOCK].start, self._places_of(kind)] += seconds
        return moved

    def _places_of(self, kind: Kind) -> slice:
        return slice(self.shared.n_cells) if kind.is_a_cell else slice(self.shared.n_cells, None)

    def progress_in(self, state: NDArray[Any]) -> Progress:
        own: dict[str, Array] = {}
        for kind in self.shared.kinds:
            kept = kind.states.keys() - {CLOCK, NO_SOC, *kind.algebraic}
            own |= {x: state[1 + kind.states[x].start, self._places_of(kind), 0] for x in kept}
        return Progress(state[0, 0, 0], own)

    def state_at(self, progress: Progress, columns: Columns) -> NDArray[Any]:
        cases = Cases(self.shared, columns, 1, self._program.steps[0].given.temperature)
        cases.start_from(*progress)
        return _state_of(cases)

    def _outcome(self, cases: Cases) -> Outcome:
        stored, totals, numbers = cases.stored, cases.totals, self.shared.numbers
        account, states, kind = cases.account(), cases.stored[len(Recorded) :], numbers.kinds[-1]
        end = {name: states[kind.states[own].start] for name, own in kind.aliases.items()} | {
            "Time [s]": account.seconds,
            "Current [A]": totals["load"],
            "Voltage [V]": totals["voltage"],
            names.SOCS: stored[Recorded.SOC],
            names.CURRENTS: stored[Recorded.CURRENT],
            names.OCVS: stored[Recorded.OCV],
            names.CAPACITIES: stored[Recorded.CAPACITY],
            names.OPEN_CONTACTS: stored[Recorded.IS_OPEN],
        }
        end |= {name: of_the_terminals(totals, name) for name in reported_by(self.shared.pack)}
        if numbers.has_own_models:
            nominal = numbers.nominal_capacities[cases.orders]
            one_c = np.where(np.isnan(nominal), end[names.CAPACITIES], nominal)
            end[names.C_RATES] = end[names.CURRENTS] / one_c
        endings = endings_of(cases, self._program.steps)
        delivered = (totals["energy"] + totals["energy_both_ways"]) / 2
        return Outcome(end, account, *endings, _state_of(cases), cases.openings(), delivered)


def _state_of(cases: Cases) -> Array:
    """The time goes with the states, since a schedule counts from the first cycle's start."""
    state = np.empty((1 + len(cases.states), *cases.states.shape[1:]))
    state[0], state[1:] = cases.totals["time"] + cases.totals["elapsed"], cases.states
    return state


def _joined(singles: Sequence[Outcome]) -> Outcome:
    def side_by_side(parts: Sequence[dict[str, Any]]) -> dict[str, Array]:
        return {name: np.concatenate([x[name] for x in parts], axis=-1) for name in parts[0]}

    return dataclasses.replace(
        singles[0],
        end=side_by_side([each.end for each in singles]),
        account=Account(**side_by_side([vars(each.account) for each in singles])),
        endings=[each.endings[0] for each in singles],
        codes=np.arange(len(singles)),
        state=np.concatenate([each.state for each in singles], axis=-1),
        openings=np.concatenate([each.openings for each in singles], axis=-1),
        delivered=np.concatenate([each.delivered for each in singles]),
    )


class AloneEngine(KernelEngine):
    """Each case is a string of ``count`` copies of one cell, set up as the pack of one cell is."""

    #: The column that gives the index of each case's cell.
    WHICH = "Index of the cell"

    def __init__(
        self, one: Pack, experiment: pybamm.Experiment, cells: Sequence[AnyCell], count: int
    ) -> None:
        super().__init__(one, experiment, spares=cells)
        self.shared.repeat_in_series(count)

    def run(
        self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None, **options: Any
    ) -> Outcome:
        others = {name: values for name, values in columns.items() if name != self.WHICH}
        return super().run(others, n_cases, state, orders=1 + columns[self.WHICH][None], **options)
