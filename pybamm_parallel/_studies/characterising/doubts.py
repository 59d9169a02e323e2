"""Reasons to distrust a fitted cell. A good fit to good tests has none."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._description.cells.datasheet import OHM_AMP_HOURS
from ..._description.remedies import setting
from .guesses import WIDE, step_resistance
from .logs import Test
from .search import Equilibrium, Found
from .unknowns import HYSTERESIS, RATE

# A test is fitted badly if its error, less its noise, is above these volts and this share of how
# far the current moves its voltage.
_HARMLESS, _BADLY = 3e-3, 0.15
# The fit rests on too little if left-out data are predicted this many times worse than fitted ones.
_UNSTEADY = 3.0


def check_coverage(tests: Sequence[Test], known: Equilibrium) -> Iterator[str]:
    """Raise an error if the slow test covers less than the dynamic ones, and doubt a narrow one."""
    widest = max(np.ptp(test.discharged) for test in tests)
    if known.capacity and widest > 1.25 * known.capacity:
        raise ValueError(
            f"capacity is {known.capacity:g} A.h, but a dynamic test passes {widest:.3g} A.h; "
            "check its unit, and that the tests give the current in amps and the time in seconds."
        )
    if not (known.sweeps or known.curve):
        yield (
            "with no slow test, SoC 0 and 1 and the capacity are only the range that the dynamic "
            "tests cover, and there is no hysteresis"
        )
    if not known.sweeps:
        return
    slow, volts = known.sweeps[0].start.capacity, known.sweeps[0].test.voltage
    if widest > 100 * slow:
        raise ValueError(
            f"A dynamic test passes {widest:.3g} A.h and the slow test {slow:.3g} A.h; check "
            "that both give the current in amps, and the time in seconds."
        )
    if widest > 1.25 * slow:
        raise ValueError(
            f"The slow test covers little of the cell's range: it passes {slow:.3g} A.h, and a "
            f"dynamic test {widest:.3g} A.h. Give a slow test from full to empty, or "
            f"{setting('slow', None)}."
        )
    if np.ptp(volts) < 0.15 * volts.max():
        yield (
            f"the slow test runs only from {volts.min():.3g} to {volts.max():.3g} V, which looks "
            "like little of the cell's range; the capacity and SoC 0 to 1 are those of that part"
        )


def of_the_fit(found: Found, tests: Sequence[Test], known: Equilibrium) -> Iterator[str]:
    """Judge what the tests could show, and how well the cell follows them."""
    cell, widest = found.by_test[0], max(np.ptp(test.discharged) for test in tests)
    if known.curve and not known.capacity and widest < WIDE * cell.capacity:
        yield (
            f"no dynamic test passes more than {widest:.2g} A.h, which is too little to show the "
            f"capacity, so {cell.capacity:.3g} A.h is a guess; give {setting('capacity')}"
        )
    if known.sweeps and abs(cell.capacity / (slow := known.sweeps[0].start.capacity) - 1) > 0.1:
        yield (
            f"the slow test passes {slow:.4g} A.h, but the cell has {cell.capacity:.4g} A.h; check "
            "that all the tests are of one cell at one age"
        )
    (low, high), seen = (known.curve or cell.ocv).window, cell.fitted_range  # type: ignore[union-attr]
    if seen and (seen.lowest_soc < low - 0.01 or seen.highest_soc > high + 0.01):
        yield (
            f"the dynamic tests run from SoC {seen.lowest_soc:.2f} to {seen.highest_soc:.2f}, but "
            f"the curve only from {low:g} to {high:g}; extend it, or cut the tests with between"
        )
    ohms = step_resistance(tests)
    if known.capacity and not OHM_AMP_HOURS[0] / 3 < ohms * cell.capacity < 10 * OHM_AMP_HOURS[1]:
        yield f"no cell of {cell.capacity:g} A.h has {ohms:.2g} Ohm; check the capacity's unit"
    if found.has_a_needless_pair:
        count = len(cell.rc_pairs)
        yield (
            f"the pulses cannot tell apart {count} RC pair{'s' * (count > 1)} and the cell's other "
            f"parts; give {setting('rc_pairs', count - 1)}, or leave that out"
        )
    if HYSTERESIS in found.parts and RATE not in found.parts:
        yield (
            "the current of the dynamic tests hardly reverses, so the hysteresis rate is a guess; "
            "add a test that both charges and discharges"
        )
    rows = zip(tests, found.fitted, found.left_out, strict=True)
    for number, (test, fitted, left_out) in enumerate(rows, start=1):
        if np.sqrt(max(fitted**2 - _noise(test) ** 2, 0)) > max(_HARMLESS, _BADLY * _swing(test)):
            yield (
                f"dynamic test {number} is off by {1e3 * fitted:.0f} mV RMS, so the cell does "
                "something there that the circuit lacks, or that log is of another cell"
            )
        elif left_out > max(_HARMLESS, _UNSTEADY * fitted, _BADLY * _swing(test)):
            yield (
                f"stretches of dynamic test {number} that were left out are off by "
                f"{1e3 * left_out:.0f} mV RMS, against {1e3 * fitted:.1f} mV in the fit, so the "
                "cell rests on too few pulses; add tests at more SoCs"
            )


def _noise(test: Test) -> float:
    """Estimate the voltage's noise [V] from how far each row lies off its neighbours' mean."""
    return float(1.4826 * np.median(abs(np.diff(test.voltage, 2))) / np.sqrt(6))


def _swing(test: Test) -> float:
    """Find how far the current moves the voltage [V RMS], from a line in the current."""
    charge = test.discharged / np.ptp(test.discharged)
    terms = np.column_stack([test.current, *(charge**k for k in range(4))])
    ohms = np.linalg.lstsq(terms, test.voltage)[0][0]
    return float(abs(ohms) * np.sqrt(np.average(test.current**2, weights=test.counts)))
