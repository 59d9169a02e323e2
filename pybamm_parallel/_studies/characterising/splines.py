"""Smooth functions of SoC that are linear in their coefficients, and level beyond 0 and 1."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pybamm
from scipy.interpolate import BSpline, PPoly
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..._description.checks import Array
from ..._description.curves.formula import SOC_ARGUMENT
from ..._description.curves.tables import with_straight_ends
from ..._symbols.lookup import Lookup

Knots = tuple[float, ...]
#: Closer near empty, where a cell changes fastest.
KNOTS: Knots = (0, 0.05, 0.1, 0.16, 0.24, 0.35, 0.5, 0.7, 0.88, 1)
#: The OCV has finer features than a resistance has.
FINE_KNOTS: Knots = (0, 0.02, *(k / 20 for k in range(1, 20)), 0.98, 1)


def count_coefficients(knots: Knots) -> int:
    return len(knots) + 2


def spline(knots: Knots, coefficients: Array | None = None) -> BSpline:
    """Make a cubic spline. Without coefficients, it has a column for each basis function."""
    columns = np.eye(count_coefficients(knots)) if coefficients is None else coefficients
    return BSpline(np.r_[0, 0, 0, knots, 1, 1, 1], columns, 3)


def _within(soc: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.minimum(pybamm.maximum(soc, 0), 1)


def as_table(knots: Knots, coefficients: Array, soc: pybamm.Symbol) -> pybamm.Symbol:
    """Write a spline as a table, exactly."""
    curve, x = spline(knots, coefficients), np.array(knots, dtype=float)
    return Lookup(with_straight_ends(x, curve(x), curve(x, 1)), _within(soc))


def as_ramps(knots: Knots, weights: Sequence[pybamm.Symbol]) -> pybamm.Symbol:
    """Write a spline without a table: as a cubic, and a cubed ramp from each inner knot."""
    soc = _within(SOC_ARGUMENT)
    ramps = [pybamm.maximum(soc - knot, 0) for knot in knots[1:-1]]
    terms = [1, soc, soc * soc, soc * soc * soc, *(ramp * ramp * ramp for ramp in ramps)]
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))


@cache
def ramp_weights(knots: Knots) -> Array:
    """Make the matrix that turns rows of a spline's coefficients into weights for ``as_ramps``."""
    rows = []
    for basis in np.eye(count_coefficients(knots)):
        pieces = PPoly.from_spline(spline(knots, basis)).c[:, 3:-3]
        rows.append([*pieces[::-1, 0], *np.diff(pieces[0])])
    return np.array(rows)


def roughness(knots: Knots) -> Array:
    """Make the rows that give the differences of neighbouring coefficients."""
    return np.diff(np.eye(count_coefficients(knots)), axis=0)


def least_positive(matrix: Array, target: Array) -> Array:
    """Solve least squares for values that are not negative, through the small square system."""
    normal = matrix.T @ matrix
    factor = cholesky(normal + 1e-13 * normal.max() * np.eye(len(normal)))
    return nnls(factor, solve_triangular(factor, matrix.T @ target, trans="T"))[0]
