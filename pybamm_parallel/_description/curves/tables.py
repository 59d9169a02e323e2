"""Piecewise polynomials through a table of values against SoC."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PPoly

from ..checks import FINITE, Array, Rule, vector

# Published tables often run a little past empty and full.
_TABLE_SOC = Rule("give SoC as a fraction from 0 to 1 (80% is 0.8)", low=-0.25, high=1.25)


def checked_table(
    soc: ArrayLike, values: ArrayLike, what: str, rule: Rule = FINITE
) -> tuple[Array, Array]:
    """Return the table in order of rising SoC, or say what is wrong with it."""
    x, y = vector("soc", soc, _TABLE_SOC), vector(what, values, rule)
    if len(x) != len(y) or len(x) < 2:
        raise ValueError(
            f"The table has {len(x)} SoCs and {len(y)} {what} values; give as many of one as of "
            "the other, and at least two."
        )
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    for index in np.flatnonzero(np.diff(x) == 0)[:1]:
        raise ValueError(f"The table has SoC {x[index]:g} twice; keep one {what} for each SoC.")
    if x[0] >= 1 or x[-1] <= 0:
        raise ValueError(f"The table runs from SoC {x[0]:g} to {x[-1]:g}; give SoCs in 0 to 1.")
    return x, y


def straight_pieces(x: Array, y: Array) -> PPoly:
    """Join the points by straight lines."""
    return PPoly(np.array([np.diff(y) / np.diff(x), y[:-1]]), x)


def smooth_pieces(x: Array, y: Array) -> PPoly:
    """Join the points by a cubic spline that never overshoots them.

    The spline's slopes are limited as Hyman (1983) does. Where no limit binds it keeps two
    continuous derivatives, which spares the integrator a short step at every knot.
    """
    secants = np.diff(y) / np.diff(x)
    before, after = np.r_[secants[0], secants], np.r_[secants, secants[-1]]
    limit = np.where(before * after > 0, 3 * np.minimum(abs(before), abs(after)), 0.0)
    sign = np.sign(after)
    slopes = sign * np.clip(sign * CubicSpline(x, y)(x, 1), 0.0, limit)
    return with_straight_ends(x, y, slopes)


def tabulated(
    value: Callable[[Array], Array],
    slope: Callable[[Array], Array],
    window: tuple[float, float],
    relative: float = 0.0,
) -> PPoly:
    """Follow a function with cubics, halving each until it is right to 1e-9, or to a share."""
    x = np.linspace(*window, 65)
    for _ in range(24):
        y, slopes = value(x), slope(x)
        # A formula such as a square root has no finite slope at its end.
        slopes = np.where(np.isfinite(slopes), slopes, np.gradient(y, x))
        pieces = with_straight_ends(x, y, slopes)
        probes = x[:-1, None] + np.diff(x)[:, None] * [0.25, 0.5]
        right = value(probes)
        rough = (abs(pieces(probes) - right) > 1e-9 + relative * abs(right)).any(axis=1)
        if not rough.any():
            break
        x = np.union1d(x, probes[rough, 1])
    return pieces


def with_straight_ends(x: Array, y: Array, slopes: Array) -> PPoly:
    """Continue the cubics in straight lines, for a solver's trial steps past the ends."""
    spline = CubicHermiteSpline(x, y, slopes)
    below, above = [0, 0, slopes[0], y[0] - slopes[0]], [0, 0, slopes[-1], y[-1]]
    return PPoly(np.column_stack([below, spline.c, above]), np.r_[x[0] - 1, x, x[-1] + 1])
