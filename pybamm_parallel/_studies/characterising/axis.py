"""The curve that is handed back, and where its SoC 0 and 1 lie."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from ..._description.checks import Array
from ..._description.curves.ocv import Curve, from_table, pieces_of
from .equilibrium import Sweep
from .estimate import Axis, Physical
from .splines import FINE_KNOTS, spline

# The OCV is continued at most this far in SoC, to reach the voltages that the slow test did.
_FURTHEST = 0.04


def corrected(ocv: Curve, found: Physical, window: tuple[float, float]) -> Curve:
    """Add the fit's correction within a window of SoC, and level any fall that this makes."""
    if not found.correction.any():
        return ocv
    pieces = pieces_of(ocv)
    known = pieces.x[1:-1] if len(pieces.c) == 4 else pieces.x
    soc = np.unique(np.r_[known, np.linspace(*window, 51)].round(5))
    volts = pieces(soc) + spline(FINE_KNOTS, found.correction[0])(soc.clip(0, 1))
    return from_table(soc, isotonic_regression(volts, weights=np.gradient(soc)).x.clip(0))


def on_its_own_axis(
    ocv: Curve, found: Physical, reached: Array, sweeps: Sequence[Sweep]
) -> tuple[Curve, Axis]:
    """Put SoC 0 and 1 where the OCV meets the slow tests' limits, or a little beyond.

    ``reached`` has the SoCs of the dynamic tests, which decide if there is no slow test.
    """
    curve, low, high = pieces_of(ocv), reached.min(), reached.max()
    if sweeps:
        volts = np.concatenate([each.test.voltage for each in sweeps])
        soc = np.linspace(curve.x[1] - _FURTHEST, curve.x[-2] + _FURTHEST, 20_001)
        limits = (volts.min() + found.half_gap[0, 0], volts.max() - found.half_gap[0, -1])
        ends = soc[np.searchsorted(curve(soc), limits).clip(max=len(soc) - 1)]
        low, high = max(min(low, ends[0]), ends[0] - 0.005), min(max(high, ends[1]), soc[-1])
    axis = Axis(float(low), float(high - low))
    points = np.r_[low, curve.x[(curve.x > low + 1e-4) & (curve.x < high - 1e-4)], high]
    return from_table(axis.soc(points), np.maximum.accumulate(curve(points).clip(0))), axis
