"""From checked tests to a cell."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.cells.parts.fitted_range import FittedRange
from ..._description.checks import Array
from ..._description.curves.ocv import Curve
from . import guesses
from .axis import corrected, on_its_own_axis
from .equilibrium import Start, Sweep, as_measured, from_rests
from .estimate import Axis, Estimate, Physical, cell_of
from .heat import fitted_heat_balance, warms
from .logs import Test
from .selection import Selection, Verdict, Wishes
from .trials import Bench
from .unknowns import (
    BY_SOC,
    CAPACITY,
    CORRECTION,
    DIFFUSION,
    ENERGIES,
    HYSTERESIS,
    RATE,
    SERIES,
    SOC,
    TRANSFER,
    Scales,
    Unknowns,
    start_of,
)

HEAT_BALANCE = "heat balance"
#: The fit begins with so many RC pairs, unless the user says how many.
MOST_PAIRS = 4
# A cell's resistance times its capacity is often about this [Ohm A.h].
_USUAL_DROP = 0.08


class Equilibrium(NamedTuple):
    """What is known at rest: slow sweeps, or a curve and perhaps its capacity [A.h], or nothing."""

    sweeps: Sequence[Sweep]
    curve: Curve | None
    capacity: float | None


class Found(NamedTuple):
    """The cell as each test found it, and how it was judged."""

    by_test: list[Cell]
    #: For each test, the RMS error [V] on left-out data, and that of the fit on the same rows.
    left_out: Array
    fitted: Array
    verdicts: dict[str, Verdict]
    parts: frozenset[str]
    has_a_needless_pair: bool


def search(
    tests: Sequence[Test],
    known: Equilibrium,
    wishes: Wishes,
    heat_balance: bool,
    threads: Executor,
    on_iteration: Callable[[], Any],
) -> Found:
    """Fit the cell to tests that were thinned."""
    ocv, starts, parts = _placed(tests, known)
    is_rough = not (known.sweeps or known.curve)
    scales = Scales(
        guesses.step_resistance(tests), starts[0].capacity, guesses.visible_times(tests), is_rough
    )
    n_pairs = MOST_PAIRS if wishes.n_pairs is None else wishes.n_pairs
    unknowns = Unknowns(MOST_PAIRS, len(tests), scales, len(known.sweeps) > 1)
    first_pairs = unknowns.pairs[:n_pairs]
    parts |= {SERIES, *first_pairs, *[ENERGIES] * guesses.shows_temperature(tests)}
    parts |= {*[TRANSFER] * wishes.charge_transfer, *[DIFFUSION, BY_SOC] * wishes.diffusion}
    if unknowns.has_hysteresis:
        parts |= {HYSTERESIS, *[RATE] * any(map(guesses.reverses, tests))}
    bench = Bench(unknowns, threads)
    first = Estimate(_first_values(unknowns, first_pairs, starts), frozenset(parts), ocv)
    selection = Selection(bench, tests, known.sweeps, first, on_iteration)
    has_a_needless_pair = selection.run(wishes, known.curve is not None)

    estimate, solved = selection.best

    cells, verdicts = (
        _cells(bench, tests, estimate, known),
        _renamed(selection.verdicts, estimate, unknowns),
    )
    if warming := [k for k, test in enumerate(tests) if heat_balance and warms(test)]:
        mass, cooling, verdicts[HEAT_BALANCE] = fitted_heat_balance(
            [cells[k] for k in warming], [tests[k] for k in warming], threads
        )
        if verdicts[HEAT_BALANCE].is_kept:
            cells = [dataclasses.replace(x, thermal_mass=mass, cooling=cooling) for x in cells]
    which = np.repeat(np.arange(len(tests)), [len(test.voltage) for test in tests])
    counts = np.concatenate([test.counts for test in tests]) * (selection.rows.folds >= 0)
    left_out, fitted = (
        np.sqrt(np.bincount(which, counts * x**2) / np.bincount(which, counts))
        for x in (solved.left_out, solved.misses)
    )
    return Found(cells, left_out, fitted, verdicts, estimate.parts, has_a_needless_pair)


def _placed(tests: Sequence[Test], known: Equilibrium) -> tuple[Curve, list[Start], set[str]]:
    """Draw a first OCV and put each test on it. Also say which of those things the fit may move."""
    widest = max(range(len(tests)), key=lambda k: np.ptp(tests[k].discharged))
    span, fixed = float(np.ptp(tests[widest].discharged)), {}
    parts = {start_of(k) for k in range(len(tests))}
    if known.sweeps:
        ocv, capacity = (
            as_measured(known.sweeps[0]),
            known.sweeps[0].start.capacity,
        )
        parts |= {CORRECTION, *[CAPACITY] * (span > guesses.WIDE * capacity)}
    elif known.curve:
        sizes = [known.capacity] if known.capacity else span * np.geomspace(0.95, 2000, 150)
        ocv, capacity = known.curve, guesses.placed(tests[widest], known.curve, sizes).capacity
        if not known.capacity and span > guesses.WIDE * capacity:
            parts.add(CAPACITY)
        elif not known.capacity:
            # A pulse's fall gives only the least that the capacity can be.
            capacity = max(capacity, _USUAL_DROP / guesses.step_resistance(tests))
    else:
        # With nothing else to go by, the widest test fixes the axis of SoC.
        ocv, fixed[widest] = from_rests(tests[widest])
        capacity, parts = fixed[widest].capacity, parts - {start_of(widest)} | {CORRECTION}
    starts = [fixed.get(k) or guesses.placed(x, ocv, [capacity]) for k, x in enumerate(tests)]
    return ocv, starts, parts


def _first_values(unknowns: Unknowns, pairs: Sequence[str], starts: Sequence[Start]) -> Array:
    values = unknowns.priors().usual
    shortest, longest = np.log(unknowns.scales.times)
    for part, share in zip(
        pairs,
        np.linspace(0.15, 0.85, len(pairs)) if len(pairs) > 1 else [0.5] * len(pairs),
        strict=True,
    ):
        values[unknowns[part, "time"]] = shortest + share * (longest - shortest)
    values[unknowns[TRANSFER, "time"]] = shortest - 1
    # Most cells diffuse more slowly near empty. From a level start, the RC pairs take that over.
    shape = values[unknowns[DIFFUSION, "shape"]]
    shape[:] = np.interp(np.arange(len(shape)), [3, 6], [1.5, 0])
    values[unknowns[SERIES, "level"]] -= 0.5
    values[unknowns[TRANSFER, "level"]] -= 1
    for index, start in enumerate(starts):
        values[unknowns[start_of(index), "soc"]] = start.soc / SOC
        values[unknowns[start_of(index), "state"]] = start.state
    return values


def _cells(
    bench: Bench, tests: Sequence[Test], estimate: Estimate, known: Equilibrium
) -> list[Cell]:
    found = Physical(bench.unknowns, estimate.values[None], estimate.parts)
    motions = [bench.motion(test, index, estimate) for index, test in enumerate(tests)]
    curve, axis = (
        corrected(estimate.ocv, found, known.curve.window if known.curve else (0, 1)),
        Axis(0.0, 1.0),
    )
    if not known.curve:
        reached = np.hstack([each for x in motions for each in (x.soc, x.surface)])
        curve, axis = on_its_own_axis(curve, found, reached, known.sweeps)
    cells = [cell_of(bench.unknowns, estimate, curve, axis, k) for k in range(len(tests))]
    pairs = zip(motions, tests, strict=True)
    socs = axis.soc(np.concatenate([motion.soc[test.loaded] for motion, test in pairs])).clip(0, 1)
    kelvin = np.concatenate([test.temperature[test.loaded] for test in tests])
    amps = max(abs(test.current).max() for test in tests)
    seen = FittedRange(socs.min(), socs.max(), amps / cells[0].capacity, kelvin.min(), kelvin.max())
    return [dataclasses.replace(cell, fitted_range=seen) for cell in cells]


def _renamed(
    verdicts: dict[str, Verdict], estimate: Estimate, unknowns: Unknowns
) -> dict[str, Verdict]:
    """Name the pairs that were judged by their count, since their order means nothing."""
    count, found = len(estimate.parts & {*unknowns.pairs}), {}
    for part, verdict in verdicts.items():
        is_a_pair = part in unknowns.pairs
        name = f"RC pair {count + (not verdict.is_kept)}" if is_a_pair else part
        found[name] = verdict._replace(is_kept=part in estimate.parts)
    return found
