"""A lab's log as the fit takes it: checked, thinned and weighed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ..._description.checks import Array
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.remedies import setting
from ..._description.runs.load import Load, load_of
from ..._description.runs.measurement import Measurement, sign_fault, unsigned_fault
from ..._description.runs.rests import SETTLING, starts_unsettled, unexplained_gap
from ..._description.runs.thinning import corners

# A row stands for at most this time [s]. Its weight halves after the second time at rest, and
# after four times that under a steady load, so that long steps do not drown the pulses.
_LONGEST_ROW, _FADING = 20.0, 10.0
# Any later run is placed by its opening rest, so that of a test gets this share of its weight.
_OPENING = 0.02
_FEWEST_ROWS = 10
# A jump moves the current by this share of its range.
_JUMP = 0.03
# The thinned log keeps the current within a share of its range, the charge within a share of its
# range, and the temperature within so many kelvin.
_CURRENT, _CHARGE, _KELVIN = 3e-3, 3e-5, 0.02
# After each jump, the rows that are kept lie this factor further from it each time. It also keeps
# one in each such share of the charge.
_FURTHER, _STRIDE = 1.3, 2e-3
_BLOCKS = 48
#: How many parts of the data are left out in turn.
FOLDS = 4


@dataclass(frozen=True, eq=False)
class Test:
    """A load, and at each of its rows the voltage [V], the temperature [K] and a weight [s].

    ``counts`` says how many of the log's rows each stands for.
    """

    load: Load
    voltage: Array
    temperature: Array
    weights: Array
    counts: Array

    @property
    def time(self) -> Array:
        return self.load.time[self.load.rows]

    @property
    def current(self) -> Array:
        return self.load.current[self.load.rows]

    @cached_property
    def discharged(self) -> Array:
        """The net discharge [A.h] at each row."""
        return self.load.discharged[self.load.rows]

    @cached_property
    def loaded(self) -> NDArray[np.bool_]:
        return _is_loaded(self.current)

    @cached_property
    def jumps(self) -> NDArray[np.intp]:
        """The rows after which the current jumps."""
        return np.flatnonzero(abs(np.diff(self.current)) > _JUMP * np.ptp(self.current))

    @cached_property
    def ambient(self) -> Array:
        """The temperature as a row of times [s] and one of kelvin, without the sensor's stairs."""
        kept = corners(self.time, self.temperature, _KELVIN)
        return np.array([self.time[kept], self.temperature[kept]])


def checked_test(
    name: str, run: Measurement, is_dynamic: bool, doubts: list[str], notes: list[str]
) -> Test:
    """Raise an error for a log that cannot be one cell's test."""
    if len(run.currents) != 1:
        raise ValueError(
            f"The {name} has {len(run.currents)} currents; give a test of one cell, or use fit "
            "for cells in parallel."
        )
    if fault := unsigned_fault(run) or sign_fault(run):
        raise ValueError(f"In {name}: {fault}")
    if is_dynamic and np.ptp(run.current) <= 0.05 * abs(run.current).max():
        raise ValueError(
            f"The current of {name} hardly changes, so it shows no resistance; give a pulse "
            "test or a drive cycle."
        )
    if is_dynamic and len(run.time) < _FEWEST_ROWS:
        raise ValueError(
            f"The {name} has only {len(run.time)} rows, too few to fit; give at least "
            f"{_FEWEST_ROWS}, or use Cell.from_datasheet for one known resistance."
        )
    if run.charge is None and (gap := unexplained_gap(run)):
        doubts.append(
            f"the voltage of {name} changes across the gap after {gap:g} s, as if the log left "
            f"a step out; read it with {setting('charge')}, the cycler's counter"
        )
    load = load_of(run, run.current, sharp=True)
    time = load.time[load.rows]
    kelvin = np.full(len(time), ROOM_TEMPERATURE) if run.temperature is None else run.temperature
    weights, counts = _weights(time, run.current), np.ones(len(time))
    if is_dynamic and starts_unsettled(run):
        unsettled = f"{name} does not open with a settled rest"
        if time[-1] > 3 * SETTLING:
            weights *= np.where(time < SETTLING, 1e-4, 1)
            notes.append(f"The {unsettled}, so its first {SETTLING:g} s hardly count in the fit.")
        else:
            doubts.append(
                f"{unsettled}, and the fit takes the cell to be relaxed there; start it before the "
                "load, at the end of a rest"
            )
    return Test(load, run.voltage, _without_stairs(time, kelvin), weights, counts)


def _is_loaded(current: Array) -> NDArray[np.bool_]:
    return abs(current) > 0.01 * abs(current).max()


def _weights(time: Array, current: Array) -> Array:
    """Weigh each row by the time that it stands for, and less the longer its step has lasted.

    Together they weigh as long as the test is under load [s].
    """
    gaps, loaded = np.diff(time).clip(max=_LONGEST_ROW), _is_loaded(current)
    before, after = np.r_[0.0, gaps], np.r_[gaps, 0.0]
    rested = time - np.maximum.accumulate(np.where(loaded, time, 0.0))

    has_jumped = np.r_[True, abs(np.diff(current)) > _JUMP * np.ptp(current)]
    steady = time - np.maximum.accumulate(np.where(has_jumped, time, 0.0))
    weights = (
        (before + after)
        / 2
        / (1 + np.where(loaded, (steady - _FADING).clip(0) / 3, rested) / _FADING)
    )
    # Of a row with the time of the one before, nobody knows how long after a jump it was read.
    weights[1:] *= np.where(gaps < 0.01 * after[1:], 0.2, 1)
    n_resting = int(loaded.argmax())
    weights[:n_resting] += _OPENING * weights.sum() / max(n_resting, 1)
    return weights * (before + after)[loaded].sum() / 2 / weights.sum()


def _without_stairs(time: Array, kelvin: Array) -> Array:
    """Average neighbouring rows, but move none by more than the sensor's last digit."""
    steps = abs(np.diff(kelvin))
    stair = np.median(steps[steps > 0]) if steps.any() else 0.0
    return kelvin + (uniform_filter1d(kelvin, 15, mode="nearest") - kelvin).clip(-stair, stair)


def thinned(test: Test) -> Test:
    """Keep the rows that say something new. Each takes the weight of those nearest to it."""
    load, time = test.load, test.time
    after = np.searchsorted(test.jumps, np.arange(len(time)))
    since = time - time[np.r_[0, test.jumps + 1][after]] + np.diff(time).min()
    travel = np.cumsum(abs(np.diff(test.discharged, prepend=0))) / np.ptp(load.discharged)
    bins = np.floor([after, np.log(since) / np.log(_FURTHER), travel / _STRIDE])
    is_new = np.diff(bins).any(axis=0)
    kept = np.ones(len(load.time), bool)
    kept[load.rows] = np.r_[True, is_new] | (
        np.arange(len(time)) < min(int(test.loaded.argmax()), 10)
    )
    kept[load.rows[test.jumps]] = True
    kept = corners(load.time, load.current, _CURRENT * np.ptp(load.current), kept)
    kept = _with_the_same_charge(load, kept)
    rows = np.flatnonzero(kept[load.rows])
    nearest = np.searchsorted((time[rows][1:] + time[rows][:-1]) / 2, time)
    return Test(
        Load(load.time[kept], load.current[kept], np.cumsum(kept)[load.rows[rows]] - 1),
        test.voltage[rows],
        test.temperature[rows],
        np.bincount(nearest, test.weights, len(rows)),
        np.bincount(nearest, test.counts, len(rows)),
    )


def _with_the_same_charge(load: Load, kept: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Halve each stretch across which a straight line passes another charge than the log."""
    whole = load.discharged
    while True:
        at = np.flatnonzero(kept)
        misses = np.diff(Load(load.time[at], load.current[at], at).discharged - whole[at])
        wrong = np.flatnonzero(abs(misses) > _CHARGE * np.ptp(whole))
        if not len(wrong):
            return kept
        kept[(at[wrong] + at[wrong + 1]) // 2] = True


def folds_of(tests: Sequence[Test]) -> NDArray[np.intp]:
    """Cut the tests into stretches, and deal those into folds. Return each row's fold.

    A stretch begins where a load does, so that no pulse is split. A test's opening rest is in no
    fold, which -1 stands for, since it only says where the test starts.
    """
    starts = [_stretches(test, test.jumps) for test in tests]
    if sum(map(len, starts)) < FOLDS:
        starts = [_stretches(test, np.arange(len(test.time) - 1)) for test in tests]
    # Dealt in turn, one fold might get the same pulse of every level.
    rounds = np.tile(np.arange(FOLDS), (sum(map(len, starts)) // FOLDS + 1, 1))
    dealt, found, count = np.random.default_rng(0).permuted(rounds, axis=1).ravel(), [], 0
    for test, own in zip(tests, starts, strict=True):
        stretch = np.searchsorted(own, np.arange(len(test.time)), side="right") - 1
        is_kept_in = (stretch < 0) | (stretch == len(own) - 1) & (len(own) > 2 * FOLDS)
        found.append(np.where(is_kept_in, -1, dealt[count + stretch]))
        count += len(own)
    return np.concatenate(found)


def _stretches(test: Test, before: NDArray[np.intp]) -> NDArray[np.intp]:
    """Choose first rows that share the weight evenly, among those after the rows ``before``."""
    first, size = max(int(test.loaded.argmax()), 1), abs(test.current)
    onsets = before[(size[before + 1] >= size[before]) & (before >= first)] + 1
    onsets = np.r_[first, onsets]
    share = np.cumsum(test.weights)[onsets] / test.weights.sum()
    return onsets[np.unique(np.floor(share * _BLOCKS), return_index=True)[1]]
