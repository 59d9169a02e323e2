"""Solve cases of any cells, in any nest of groups and strings, with the compiled kernel."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from .._description.checks import Array, UnsupportedError
from .._description.curves.ocv import pieces_of
from .._description.names import variables as names
from .._description.names.parameters import AMBIENT, CAPACITY
from .._description.packs.pack import AnyCell, Pack, users_of
from .._description.runs.ending import DURATION_OVER, SKIPPED, Ending, out_of_time
from .._description.runs.experiments import cycles_of, step_key
from .._description.runs.load import Load
from .._description.runs.steps import Setting, Step, read_step
from .._kernel.packs import layout as at
from .batch import Columns, Outcome
from .extremes import Extremes
from .pack_arrays import PackArrays
from .pack_cases import Cases, plan_of


class PackEngine:
    """Raises ``UnsupportedError`` for what the kernel does not cover."""

    def __init__(
        self, group: Pack, experiment: pybamm.Experiment, spares: Sequence[AnyCell] = ()
    ) -> None:
        self._arrays, self._cycles = PackArrays(group, spares), cycles_of(experiment)
        if experiment.termination or experiment.initial_start_time:
            raise UnsupportedError("an experiment with its own termination or with start times")
        self._curves = [(pieces_of(x), k) for x, k in users_of(self._arrays.curves).items()]
        self._plans: dict[Hashable, tuple[Step, at.Plan]] = {}
        for step in itertools.chain(*self._cycles):
            if not step.skip_ok:
                raise UnsupportedError("a step with skip_ok=False")
            if (key := step_key(step)) not in self._plans:
                self._plans[key] = (record := read_step(step, with_profile=True), plan_of(record))

    def run(
        self,
        columns: Columns,
        n_cases: int,
        state: NDArray[Any] | None = None,
        *,
        orders: Array | None = None,
        laxity: float = 1.0,
    ) -> Outcome:
        """``orders`` says which cell is in each place, and ``laxity`` loosens the error control."""
        cases = Cases(self._arrays, columns, n_cases, self._cycles[0][0].temperature, orders)
        discharged = np.zeros((2, n_cases))
        if state is not None:
            for row, values in enumerate(state[1:]):
                cases.write(cases.batches.states, row, values)
            cases.time = state[0, 0]
        began, known = cases.time, {SKIPPED: 0}
        codes, going = np.zeros(n_cases, dtype=np.intp), np.ones(n_cases, dtype=bool)
        for cycle in self._cycles:
            # A cycle ends as its last step that was not skipped did.
            codes[going] = 0
            for step in cycle:
                record, plan = self._plans[step_key(step)]
                plan = plan._replace(laxity=laxity)
                for chosen, ending in cases.run(step, record, plan, going, record.duration):
                    if ending == DURATION_OVER and record.has_default_duration:
                        ending = out_of_time(record.text, record.duration)
                    if ending != SKIPPED:
                        codes[chosen], going[chosen] = (
                            known.setdefault(ending, len(known)),
                            ending.completed,
                        )
                now = cases.lane(at.CHARGE)
                discharged = np.array(
                    [np.minimum(discharged[0], now), np.maximum(discharged[1], now)]
                )
            if not going.any():
                break
        outcome = self._outcome(cases, cases.time - began, list(known), codes)
        outcome.end[names.USABLE] = discharged[1] - discharged[0]
        return outcome

    def _outcome(
        self, cases: Cases, seconds: Array, endings: list[Ending], codes: Array
    ) -> Outcome:
        states, seen = cases.read(cases.batches.states), cases.read(cases.batches.seen)
        capacities, ocvs = cases.own(CAPACITY), np.empty(states[0].shape)
        for curve, indices in self._curves:
            on_it = np.isin(cases.orders, indices) if len(self._curves) > 1 else slice(None)
            ocvs[on_it] = curve(states[0][on_it])
        end = {
            "Time [s]": seconds,
            "Current [A]": cases.lane(at.LOAD),
            "Voltage [V]": cases.lane(at.TERMINALS),
            names.SOCS: states[0],
            names.CURRENTS: seen[at.FLOW],
            names.OCVS: ocvs,
            names.CAPACITIES: capacities,
        }
        if cases.shape.branch_row >= 0:
            end[names.HYSTERESIS_STATES] = states[cases.shape.branch_row]
        extremes = Extremes(
            peak_currents=seen[at.PEAK_FLOW],
            throughputs=seen[at.THROUGHPUT] * capacities,
            lowest_socs=seen[at.LOWEST_SOC],
            highest_socs=seen[at.HIGHEST_SOC],
            mean_temperatures=seen[at.KELVIN_SECONDS] / np.where(seconds > 0, seconds, np.nan),
            peak_temperatures=seen[at.PEAK_KELVIN],
            peak_group_current=cases.lane(at.PEAK_LOAD),
            peak_spread=cases.lane(at.PEAK_SPREAD),
            lowest_voltages=seen[at.LOWEST_VOLTS],
            highest_voltages=seen[at.HIGHEST_VOLTS],
        )
        # The time goes with the states, since a schedule counts from the first cycle's start.
        state = np.concatenate([np.broadcast_to(cases.time, states[:1].shape), states])
        return Outcome(end, extremes, endings, codes, state)


class AloneEngine(PackEngine):
    """Case k is a string of ``count`` copies of cell k, set up as the pack of one cell is."""

    def __init__(
        self, one: Pack, experiment: pybamm.Experiment, cells: Sequence[AnyCell], count: int
    ) -> None:
        super().__init__(one, experiment, cells)
        self._arrays.repeat_in_series(count)

    def run(
        self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None, **_: Any
    ) -> Outcome:
        return super().run(columns, n_cases, state, orders=1 + np.arange(n_cases)[None])


def follow_load(
    arrays: PackArrays, load: Load, ambient: Array | None
) -> tuple[Array, Array, Array] | None:
    """Return the SoCs, currents [A] and voltage [V] at a load's measured rows, past every limit."""
    profile, duration = np.array([load.time, load.current]), float(load.time[-1])
    step = Step("the measured current", "current", Setting(1.0), duration, False, None, (), profile)
    warmth = None if ambient is None else ambient - arrays.of_the_pack[AMBIENT.name]
    plan = plan_of(step, load.time[load.rows], warmth)._replace(has_limits=False)
    chunks: list[Array] = []
    given, going = pybamm.step.current(1.0, duration=duration), np.ones(1, dtype=bool)
    ((_, ending),) = Cases(arrays, {}, 1, None).run(
        given, step, plan, going, duration, chunks.append
    )
    if ending != DURATION_OVER:
        return None
    samples = np.concatenate(chunks)
    samples = samples[np.searchsorted(samples[:, at.ELAPSED], load.time[load.rows])].T
    by_cell = samples[at.SAMPLED :].reshape(arrays.n_sampled, arrays.n_cells, -1)
    return by_cell[0], by_cell[len(arrays.state_names)], samples[at.TERMINALS]
