"""Make a cell from a slow test and dynamic tests."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._description.cells.cell import Cell
from ..._description.checks import Array, whole_number
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.display import as_html
from ..._description.runs.load import load_of
from ..._description.runs.measurement import Measurement, measurements, sign_fault, unsigned_fault
from ..._engines.chunks import progress
from ..._stored_names import public
from ..compare import Comparison
from ..fitting.replay import side_by_side
from . import doubts as doubting
from .equilibrium import choose_sweeps
from .estimate import Estimate
from .responses import Start, Test
from .stages import TRIALS, fitted

_MOST_PAIRS = 4


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class CellFit:
    """What :func:`fit_cell` returns. ``plot.cell_fit`` draws it.

    Attributes
    ----------
    cell : Cell
        With its own OCV curve. Its capacity, SoC and hysteresis state are those at the start of
        the dynamic test nearest to 298 K.
    errors : pandas.DataFrame
        A row for each dynamic test: ``"rms"`` and ``"max"`` of the voltage's error over its rows
        [V], and the ``"Capacity [A.h]"``, ``"Initial SoC"`` and ``"Temperature [K]"`` in that test.
    doubts : list of str
        Reasons to distrust the cell. They are also given as a warning.
    comparisons : list of Comparison
        The fitted cell against each dynamic test.
    """

    cell: Cell
    errors: pd.DataFrame
    doubts: list[str]
    comparisons: list[Comparison]

    def _repr_html_(self) -> str:
        return as_html([f"Doubt: {each}." for each in self.doubts], self.errors)

    def __repr__(self) -> str:
        return "\n".join([self.errors.to_string(), *(f"Doubt: {each}" for each in self.doubts)])


def fit_cell(
    slow: Measurement | Sequence[Measurement] | None,
    dynamic: Measurement | Sequence[Measurement],
    *,
    rc_pairs: int | None = None,
    diffusion: bool = True,
    hysteresis: bool | None = None,
) -> CellFit:
    """Fit a cell to its lab tests, with no starting guess.

    The cell gets a capacity, an OCV curve, resistances by SoC, RC pairs and diffusion. Dynamic
    tests at several temperatures, each with its ``temperature``, add Arrhenius' law.

    Parameters
    ----------
    slow : Measurement, list of them, or None
        A slow discharge from full to empty, at C/10 or less, and if possible a slow charge. With
        None, the OCV comes from the rests in the dynamic tests.
    dynamic : Measurement or list of them
        Pulse tests or drive cycles, each starting from a rest. One whose log leaves stretches out
        needs its ``charge`` counter.
    rc_pairs : int, optional
        How many RC pairs, from 0 to 4. By default two, or three if those fit clearly better.
    diffusion : bool
        Whether to fit a diffusion time.
    hysteresis : bool, optional
        By default, it is fitted if the slow tests hold both a charge and a discharge.

    Returns
    -------
    CellFit
    """
    n_pairs = None if rc_pairs is None else whole_number("rc_pairs", rc_pairs, 0, _MOST_PAIRS)
    runs, doubts = measurements("dynamic", dynamic), list[str]()
    slow_runs = measurements("slow", slow) if slow else []
    tests = _tests("dynamic", runs, doubts)
    sweeps = choose_sweeps(_tests("slow", slow_runs, doubts), doubts) if slow_runs else []
    if hysteresis and len(sweeps) < 2:
        raise ValueError("Hysteresis needs both a slow discharge and a slow charge; give both.")
    sweeps = sweeps[: 1 if hysteresis is False else 2]
    doubts += doubting.check_coverage(tests, sweeps)
    # The widest test goes first, since without a slow one it fixes the axis of SoC.
    order = sorted(range(len(tests)), key=lambda k: -np.ptp(tests[k].discharged))
    with progress(TRIALS, "trial") as bar:
        estimate = fitted([tests[k] for k in order], sweeps, n_pairs, bool(diffusion), bar.update)
    starts = tuple(estimate.starts[order.index(k)] for k in range(len(tests)))
    estimate = dataclasses.replace(estimate, starts=starts)
    comparisons = [
        side_by_side(
            run,
            {
                "Current [A]": (run.current, run.current),
                "Voltage [V]": (estimate.voltage(test, start), run.voltage),
            },
        )
        for run, test, start in zip(runs, tests, starts, strict=True)
    ]
    errors = _table(comparisons, tests, starts)
    doubts += doubting.of_the_fit(estimate, tests, sweeps, errors["rms"].tolist())
    doubts += _temperature_doubts(runs, errors["Temperature [K]"].to_numpy(), estimate)
    if doubts:
        warnings.warn(f"Doubt this cell: {'; '.join(doubts)}.", stacklevel=2)
    nearest_to_room = min(
        order, key=lambda k: abs(tests[k].temperature.mean() - ROOM_TEMPERATURE) // 4
    )
    return CellFit(estimate.cell(starts[nearest_to_room]), errors, doubts, comparisons)


def _tests(what: str, runs: Sequence[Measurement], doubts: list[str]) -> list[Test]:
    tests = []
    for number, run in enumerate(runs, start=1):
        name = f"{what} test {number}"
        if len(run.currents) != 1:
            raise ValueError(
                f"The {name} has {len(run.currents)} currents; give a test of one cell, or use fit "
                "for cells in parallel."
            )
        if fault := unsigned_fault(run) or sign_fault(run):
            raise ValueError(f"In {name}: {fault}")
        if what == "dynamic" and np.ptp(run.current) <= 0.05 * abs(run.current).max():
            raise ValueError(
                f"The current of {name} hardly changes, so it shows no resistance; give a pulse "
                "test or a drive cycle."
            )
        load = load_of(run, run.current, sharp=True)
        if run.charge is None and (gap := _unexplained_gap(run)):
            doubts.append(
                f"the voltage of {name} changes across the gap after {gap:g} s, as if the log left "
                "a step out; read it with charge=, the cycler's counter"
            )
        kelvin = (
            np.full(len(run.time), ROOM_TEMPERATURE) if run.temperature is None else run.temperature
        )
        tests.append(Test(load, load.across(kelvin), run.voltage))
    return tests


def _unexplained_gap(run: Measurement) -> float | None:
    """Find a long gap at rest, in which the voltage moves on, or relaxes back past its start."""
    steps, resting = np.diff(run.time), abs(run.current) < 0.01 * abs(run.current).max()
    rows = np.arange(len(resting))
    last_loaded = np.maximum.accumulate(np.where(resting, 0, rows))
    before_the_load = np.maximum.accumulate(np.where(resting, rows, 0))[last_loaded]
    direction = np.sign(run.current[last_loaded[:-1]])
    onward = -np.diff(run.voltage) * direction > 0.005
    too_far_back = (run.voltage[1:] - run.voltage[before_the_load[:-1]]) * direction > 0.02
    is_long = steps > max(20 * np.median(steps), 120)
    gaps = resting[1:] & resting[:-1] & is_long & (onward | too_far_back)
    return float(run.time[gaps.argmax()]) if gaps.any() else None


def _table(
    comparisons: Sequence[Comparison], tests: Sequence[Test], starts: Sequence[Start]
) -> pd.DataFrame:
    table = pd.DataFrame([each.errors.loc["Voltage [V]", ["rms", "max"]] for each in comparisons])
    table["Capacity [A.h]"], table["Initial SoC"], _ = zip(*starts, strict=True)
    table["Temperature [K]"] = [test.temperature.mean() for test in tests]
    return table.set_axis(pd.RangeIndex(1, len(tests) + 1, name="Dynamic test"))


def _temperature_doubts(
    runs: Sequence[Measurement], kelvin: Array, estimate: Estimate
) -> Iterator[str]:
    lacking = [number for number, run in enumerate(runs, start=1) if run.temperature is None]
    if 0 < len(lacking) < len(runs):
        yield f"dynamic test {lacking[0]} has no temperature, and was taken to be at 298.15 K"
    if not any(estimate.rates.energies) and abs(kelvin.mean() - ROOM_TEMPERATURE) > 5:
        yield (
            f"every dynamic test is near {kelvin.mean():.0f} K, so the cell is as it is there, "
            "whatever temperature it is given"
        )
