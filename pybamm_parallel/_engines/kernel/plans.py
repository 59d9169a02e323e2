"""An experiment's steps as the kernel takes them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pybamm

from ..._description.checks import Array, UnsupportedError
from ..._description.names import parameters as names
from ..._description.names import variables
from ..._description.runs.cell_steps import SideRule, side_rule
from ..._description.runs.period import RestOfThePeriod
from ..._description.runs.steps import CUT_OFF_SLACK, Limit, Step
from ..._description.runs.switching import needs_a_path
from ..._kernel.stepping import state as at
from ..._kernel.stepping.methods import NEWTON, RODAS4, ROS34PW2, Tolerances, stages_of
from ..batch import Columns

_CONTROLS = {
    "current": at.CURRENT,
    "voltage": at.VOLTAGE,
    "power": at.POWER,
    "resistance": at.RESISTANCE,
    "highest cell": at.HIGHEST_CELL,
    "lowest cell": at.LOWEST_CELL,
}
WATCHED = {
    "current": at.LOAD,
    "|current|": at.LOAD,
    "voltage": at.TERMINALS,
    variables.DISCHARGED: at.CHARGE,
    variables.ENERGY: at.ENERGY,
    variables.PACK_SOC: at.PACK_SOC,
    variables.VOLTAGES: at.CELL_VOLTAGE,
    variables.CURRENTS: at.CELL_CURRENT,
    variables.SOCS: at.CELL_SOC,
    variables.TEMPERATURES: at.CELL_TEMPERATURE,
    variables.REACH: at.REACH,
}
_SIDES = {
    SideRule.UNDER_LOAD: at.UNDER_LOAD,
    SideRule.BEFORE_THE_LOAD: at.BEFORE_THE_LOAD,
    SideRule.BY_THE_SETTING: at.BY_THE_SETTING,
}
# A relative error in a tapering current moves the step's end by that share of its time constant.
_TAPERING = {"least_amps": 1e-6, "relative": 3e-5}
# Between samples that the user chose, only the totals need the steps to be fairly straight.
_FAIRLY_STRAIGHT = 0.01
# Corners that are further apart than this [s] leave the size of the steps to the error.
_CLOSE_CORNERS = 30.0
# A cell above this capacity [A.h] may miss more amps in proportion, but still well under 1 mA.
_USUAL_CAPACITY, _MOST_SIZE = 10.0, 10.0
# A watcher's straight lines may miss by 2 mV, 0.13 K, and a sixtieth of 1C.
_WATCHED = {"straightness": 0.03}
_ANY_VOLTS = {"sampled_volts": 1.0, "sampled_amps": 2e-3}
_NO_FOLDS = np.zeros((0, 3), np.uint64)


class Planned(NamedTuple):
    """A step as the user gave it, and its record."""

    given: pybamm.step.BaseStep
    record: Step
    #: The times [s] to sample. None asks for no samples, and no times for one at every step.
    samples: Array | None = None
    has_limits: bool = True


class Traits(NamedTuple):
    """What a plan needs to know of a pack."""

    in_series: float
    #: Whether the cells act on one another by more than the wiring.
    is_coupled: bool
    smallest_capacity: float


def refuse_too_many_limits(record: Step) -> None:
    """Raise ``UnsupportedError`` if the kernel has no room for a step's limits."""
    if len(record.limits) > (most := at.N_LIMITS - at.FIRST_OWN_LIMIT):
        raise UnsupportedError(f"a step with more than {most} limits")


class Program:
    """Distinct steps, and a row of ``order`` for each that is run: its index, and its position."""

    def __init__(
        self, steps: Sequence[Planned], order: Any = ((0, 0),), watches_volts: bool | None = None
    ) -> None:
        """``watches_volts`` says whether a watcher reads the voltages, and is None without one."""
        self.steps, self._order = steps, np.array(order, dtype=np.int64)
        self._is_watched = is_watched = watches_volts is not None
        records, corners = np.zeros(len(steps), at.STEP_RECORD), []
        self._manners: dict[tuple[bool, bool, Tolerances], int] = {}
        for packed, (given, step, samples, has_limits) in zip(records, steps, strict=True):
            refuse_too_many_limits(step)
            watched = [at.TO_LATCH, at.RANGE, at.TERMINALS, at.TERMINALS]
            watched += [WATCHED[limit.variable] for limit in step.limits]
            sides = [_side_of(limit, given) for limit in step.limits]
            packed["watched"][: len(watched)] = watched
            packed["side"][: len(watched)] = [-1, -1, -1, 1, *sides]
            packed["n_limits"] = len(watched) if has_limits else at.CELL_RANGE
            packed["duration"] = step.duration
            packed["control"], packed["needs_a_path"] = _CONTROLS[step.control], needs_a_path(given)
            packed["must_reach_limit"] = step.has_default_duration
            is_dense = samples is not None and not len(samples)
            packed["samples_every_step"] = is_dense or is_watched
            packed["fills_the_run"] = isinstance(given, RestOfThePeriod)
            # A replay, which has no limits, reads only its samples.
            has_totals = samples is not None and has_limits
            tapers = step.control != "current" and {at.LOAD, at.CELL_CURRENT} & {*watched}
            tolerances = Tolerances(
                straightness=1.0 if is_dense else _FAIRLY_STRAIGHT * has_totals,
                **_TAPERING if tapers else {},
            )
            if is_watched:
                tolerances = tolerances._replace(**_WATCHED, **{} if watches_volts else _ANY_VOLTS)
            manner = (step.profile is not None, _has_close_corners(step), tolerances)
            packed["method"] = self._manners.setdefault(manner, 1 + len(self._manners))
            corners.append(_corners(step, samples))
        records["first_corner"][1:] = np.cumsum([len(each) for each in corners[:-1]])
        self._records, self._corners = records, np.concatenate(corners)
        self._usual: tuple[Any, Array] | None = None
        self.watches_the_soc = bool((records["watched"] == at.PACK_SOC).any())

    def plan(self, given: Columns, n_cases: int, traits: Traits, laxity: float) -> at.Plan:
        """``given`` has the columns and the pack's own numbers. ``laxity`` loosens the control."""
        stages = _stages(tuple(self._manners), traits, laxity, self._is_watched)
        numbers = self._numbers(given, n_cases, traits.in_series)
        return at.Plan(self._records, self._order, self._corners, stages, numbers, _NO_FOLDS)  # type: ignore[arg-type]

    def _numbers(self, given: Columns, n_cases: int, in_series: float) -> Array:
        read = [names.NOMINAL_CAPACITY, names.AMBIENT, names.LOWER_CUT_OFF, names.UPPER_CUT_OFF]
        nominal, ambient, lower, upper = of_the_pack = [given[each.name] for each in read]
        if self._usual and all(a is b for a, b in zip(self._usual[0], of_the_pack, strict=True)):
            return self._usual[1]
        slack, most = CUT_OFF_SLACK * in_series, max(len(x.record.limits) for x in self.steps)
        rows = []
        for step, record, *_ in self.steps:
            rows += [record.setting.resolve(nominal, given), step.temperature or ambient, nominal]
            rows += [0.0, 0.0, lower - slack, upper + slack]
            rows += [limit.setting.resolve(nominal, given) for limit in record.limits]
            rows += [0.0] * (most - len(record.limits))
        is_shared = not any(map(np.ndim, rows))
        numbers: Array = np.empty((len(rows), 1 if is_shared else n_cases))
        for row, values in zip(numbers, rows, strict=True):
            row[:] = values
        numbers = numbers.reshape(len(self.steps), -1, numbers.shape[1])
        self._usual = (of_the_pack, numbers) if is_shared else None
        return numbers


def _side_of(limit: Limit, step: pybamm.step.BaseStep) -> int:
    if limit.is_upper is not None and limit.variable != "|current|":
        return 1 if limit.is_upper else -1
    return _SIDES[side_rule(limit.variable, step)]


def _has_close_corners(step: Step) -> bool:
    return step.profile is not None and step.duration < _CLOSE_CORNERS * len(step.profile[0])


def _corners(step: Step, samples: Array | None) -> Array:
    times, factors = (
        np.array([[0, step.duration], [1, 1]]) if step.profile is None else step.profile
    )
    stops = times
    if step.profile is not None or samples is not None:
        stops = np.union1d(times, np.r_[step.duration, () if samples is None else samples])
    corners = np.zeros(len(stops), at.CORNER)
    corners["time"], corners["factor"] = stops, np.interp(stops, times, factors)
    if samples is not None:
        corners["is_sampled"] = np.isin(stops, samples)
    return corners


@lru_cache(maxsize=64)
def _stages(
    manners: tuple[tuple[bool, bool, Tolerances], ...],
    traits: Traits,
    laxity: float,
    is_watched: bool,
) -> Array:
    size = min(max(traits.smallest_capacity / _USUAL_CAPACITY, 1.0), _MOST_SIZE)
    rows = [
        stages_of(
            # A fit's lax trials find better cells by the method of lower order.
            ROS34PW2 if is_busy or traits.is_coupled or (is_profile and laxity > 1) else RODAS4,
            own._replace(
                strictness=1 / laxity,
                least_amps=size * own.least_amps,
                sampled_amps=own.sampled_amps * (traits.smallest_capacity if is_watched else 1),
            ),
        )
        for is_profile, is_busy, own in manners
    ]
    return np.array([stages_of(NEWTON, Tolerances()), *rows])
