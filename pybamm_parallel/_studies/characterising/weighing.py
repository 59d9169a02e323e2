"""How far each row of the dynamic tests can be trusted."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import nnls

from ..._description.checks import Array
from ..._description.curves.ocv import pieces_of
from .descent import Rows
from .estimate import Estimate
from .logs import Test, folds_of
from .trials import Bench, each_test

#: No fit is taken to be truer than this [V].
LEAST_ERROR = 2e-4
# Misses count as noise up to this share of their mean square, whatever the overpotential.
_FLOOR = 0.2
# The kernel may be wrong by this share of a standard deviation.
_KERNELS_SHARE = 0.1
# A miss that its neighbours do not share counts as at most so many standard deviations.
_SPIKE = 3.0
# Misses that run on for a long stretch of rows count as the usual number of readings.
_LONG_STRETCH, _USUAL_READINGS = 200, 1000.0


def evenly(tests: Sequence[Test]) -> Rows:
    """Weigh the rows before anything is known of their errors."""
    weights = np.concatenate([test.weights for test in tests])
    span = np.ptp(np.concatenate([test.voltage for test in tests]))
    deviations, count = (
        np.full(len(weights), 0.02 * span),
        min(_USUAL_READINGS, _most_readings(tests)),
    )
    return Rows(weights / weights.sum(), deviations, folds_of(tests), count)


def _most_readings(tests: Sequence[Test]) -> float:
    """However many rows a few pulses have, they say little of the SoCs between them.

    Weak priors would let a resistance swing between those SoCs, to follow the slope within a pulse.
    """
    return max(sum(len(test.jumps) for test in tests) ** 2 / 8, 4.0)


def by_their_misses(
    rows: Rows, bench: Bench, tests: Sequence[Test], estimate: Estimate, misses: Array
) -> Rows:
    """Let each row's deviation follow its test's misses [V], and grow with its overpotential.

    A circuit is least true of a cold cell under a strong pulse. Such rows then weigh less, and do
    not spoil the fit of the others.
    """
    by_test = _by_test(tests, misses)

    def deviations(index: int) -> Array:
        motion = bench.motion(tests[index], index, estimate)
        drops = pieces_of(estimate.ocv)(motion.soc) - motion.voltage
        return _deviations(by_test[index], drops, tests[index].weights)

    found = np.concatenate(each_test(bench.threads, deviations, tests))
    # Of noise, each row is a reading of its own, and little is left in the mean of a long stretch.
    scaled = misses / found * np.sqrt(rows.shares)
    sums = np.add.reduceat(scaled, np.arange(0, len(scaled), _LONG_STRETCH))
    count = min(scaled @ scaled / (sums @ sums + 1e-300), 1) / (rows.shares**2).sum()
    count = min(max(count, _USUAL_READINGS), _most_readings(tests))
    return dataclasses.replace(rows, deviations=found, n_readings=count)


def make_exact_enough(bench: Bench, tests: Sequence[Test], estimate: Estimate, rows: Rows) -> None:
    """Keep the kernel's error small beside the rows' own, so that it favours no part."""
    allowed = _by_test(tests, _KERNELS_SHARE * rows.deviations)
    each_test(bench.threads, lambda k: bench.tighten(tests[k], k, estimate, allowed[k]), tests)


def _by_test(tests: Sequence[Test], values: Array) -> list[Array]:
    return np.split(values, np.cumsum([len(test.voltage) for test in tests[:-1]], dtype=int))


def _deviations(misses: Array, drops: Array, weights: Array) -> Array:
    terms, root = np.column_stack([np.ones(len(drops)), drops**2]), np.sqrt(weights)
    floor, growth = nnls(terms * root[:, None], misses**2 * root)[0]
    floor = max(floor, _FLOOR * np.average(misses**2, weights=weights), LEAST_ERROR**2)
    variances = floor + growth * drops**2
    # Taken at full strength, that growth would excuse any miss under a strong pulse.
    variances = np.sqrt(variances * np.average(variances, weights=weights))
    spikes = misses - median_filter(misses, 5, mode="nearest")
    return np.sqrt(variances + (spikes / _SPIKE) ** 2)
