"""Reasons to distrust a fitted cell."""

from collections.abc import Iterator, Sequence

import numpy as np

from .equilibrium import Sweep
from .estimate import Estimate
from .responses import Motion, Test
from .search import Freedom
from .splines import KNOTS, spline
from .stages import freedom_of

# Pairs whose times are closer than this ratio act as one.
_DISTINCT = 3.0
# A part that changes no voltage by more than this [V RMS] is not seen.
_UNSEEN = 2e-4
# A diffusion time below this [s] is at the edge of the search.
_NO_DIFFUSION = 2.0


def check_coverage(tests: Sequence[Test], sweeps: Sequence[Sweep]) -> Iterator[str]:
    """Raise an error if the slow test covers less than the dynamic ones, and doubt a narrow one."""
    if not sweeps:
        yield (
            "with no slow test, SoC 0 and 1 and the capacity are only the range that the dynamic "
            "tests cover, and there is no hysteresis"
        )
        return
    slow, volts = sweeps[0].start.capacity, sweeps[0].test.voltage
    if (widest := max(np.ptp(test.discharged) for test in tests)) > 1.25 * slow:
        if widest > 100 * slow:
            raise ValueError(
                f"A dynamic test passes {widest:.3g} A.h and the slow test {slow:.3g} A.h; check "
                "that both give the current in amps, and the time in seconds."
            )
        raise ValueError(
            f"The slow test covers little of the cell's range: it passes {slow:.3g} A.h, and a "
            f"dynamic test {widest:.3g} A.h. Give a slow test from full to empty, or slow=None."
        )
    if np.ptp(volts) < 0.15 * volts.max():
        yield (
            f"the slow test runs only from {volts.min():.3g} to {volts.max():.3g} V, which looks "
            "like little of the cell's range; the capacity and SoC 0 to 1 are those of that part"
        )


def of_the_fit(
    estimate: Estimate, tests: Sequence[Test], sweeps: Sequence[Sweep], errors: Sequence[float]
) -> Iterator[str]:
    """Judge what the tests could show. ``errors`` holds each one's RMS error [V]."""
    motions = [
        test.motion(estimate.rates, x) for test, x in zip(tests, estimate.starts, strict=True)
    ]
    freedom = freedom_of(tests, sweeps)
    yield from _of_the_pairs(estimate, tests, motions, freedom)
    pairs = zip(tests, motions, strict=True)
    loaded = np.concatenate(
        [m.soc[abs(x.load.current) > 0.05 * abs(x.load.current).max()] for x, m in pairs]
    )
    if loaded.min() > 0.2 or loaded.max() < 0.8:
        yield (
            f"the dynamic tests cover only SoC {loaded.min():.2f} to {loaded.max():.2f}, so beyond "
            "that the resistances are held level"
        )
    if estimate.half_gap is not None and not freedom.hysteresis:
        yield (
            "the current of the dynamic tests hardly reverses, so the hysteresis rate is a guess; "
            "add a test that both charges and discharges"
        )
    if (estimate.rates.diffusion_time or np.inf) < _NO_DIFFUSION:
        yield "the tests show no diffusion; give diffusion=False"
    capacities = [start.capacity for start in estimate.starts]
    if np.ptp(capacities) > 0.03 * max(capacities):
        yield (
            f"the dynamic tests show capacities from {min(capacities):.4g} to "
            f"{max(capacities):.4g} A.h; the cell has that of the one nearest to 298 K"
        )
    for number, (test, error) in enumerate(zip(tests, errors, strict=True), start=1):
        if error > 0.02 * np.ptp(test.voltage) and error > 2e-3:
            yield (
                f"dynamic test {number} is off by {1e3 * error:.0f} mV RMS, so the cell does "
                "something there that the circuit lacks, as when cold or at a high current"
            )


def _of_the_pairs(
    estimate: Estimate, tests: Sequence[Test], motions: Sequence[Motion], freedom: Freedom
) -> Iterator[str]:
    times, splines = estimate.rates.pair_times, [spline(KNOTS, x) for x in estimate.resistances]
    fewer = f"give rc_pairs={len(times) - 1}"
    weights = np.concatenate([test.weights for test in tests])
    drops = (
        np.vstack(
            [
                np.hstack(test.drops(estimate.rates, motion.soc, splines))[test.load.rows]
                for test, motion in zip(tests, motions, strict=True)
            ]
        )
        * np.sqrt(weights / weights.sum())[:, None]
    )
    for number, time in enumerate(times, start=1):
        name, own = f"RC pair {number} ({time:.3g} s)", drops[:, number]
        others = np.delete(drops, number, axis=1)
        # What is left of a pair's voltage once the other resistances have made up for it.
        alone = np.linalg.norm(own - others @ np.linalg.lstsq(others, own)[0])
        if number > 1 and time < _DISTINCT * times[number - 2]:
            yield (
                f"the pulses cannot tell apart RC pair {number - 1} ({times[number - 2]:.3g} s) "
                f"and {name}; {fewer}"
            )
        elif alone < _UNSEEN:
            yield f"the pulses cannot tell apart {name} and the other resistances; {fewer}"
        elif time < 1.05 * freedom.times[0]:
            yield (
                f"the pulses cannot tell apart {name}, which is as quick as the sampling, and the "
                f"series resistance; {fewer}"
            )
        elif time > 0.95 * freedom.times[1]:
            yield (
                f"{name} is as slow as these tests can show, so it may stand for an error in the "
                "OCV"
            )
