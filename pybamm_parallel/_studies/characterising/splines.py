"""Smooth functions of SoC that are linear in their coefficients, and positive if those are."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from ..._description.checks import Array
from ..._description.curves.formula import SOC_ARGUMENT, Formula
from ..._description.curves.tables import with_straight_ends
from ..._description.curves.varying import ARGUMENTS, Varying
from ..._symbols.lookup import Lookup

#: Closer near empty, where a cell changes fastest.
KNOTS = np.array([0, 0.06, 0.13, 0.22, 0.35, 0.5, 0.7, 0.88, 1])
#: The OCV has finer features than a resistance has.
FINE_KNOTS = np.r_[0, 0.02, np.linspace(0.05, 0.95, 19), 0.98, 1]


def spline(knots: Array, coefficients: Array | None = None) -> BSpline:
    """Make a cubic spline with one column of coefficients; without any, a column for each basis."""
    columns = np.eye(len(knots) + 2) if coefficients is None else coefficients[:, None]
    return BSpline(np.r_[0, 0, 0, knots, 1, 1, 1], columns, 3)


def as_function(coefficients: Array) -> Varying:
    """Turn a spline on ``KNOTS`` into a cell's function of SoC, exactly."""
    curve = spline(KNOTS, coefficients)
    pieces = with_straight_ends(KNOTS, curve(KNOTS)[:, 0], curve(KNOTS, 1)[:, 0])
    return Varying(Formula(Lookup(pieces, SOC_ARGUMENT), ARGUMENTS))


def roughness(knots: Array) -> Array:
    """Make the rows that give the differences of neighbouring coefficients."""
    return np.diff(np.eye(len(knots) + 2), axis=0)


def least_above(matrix: Array, target: Array, floor: Array) -> Array:
    """Solve least squares with lower bounds, through the small square system."""
    normal = matrix.T @ matrix
    scale = np.sqrt(np.diag(normal)) + 1e-300
    factor = cholesky(normal / np.outer(scale, scale) + 1e-13 * np.eye(len(scale)))
    reduced = solve_triangular(factor, matrix.T @ target / scale, trans="T")
    found = lsq_linear(factor, reduced, (floor * scale, np.inf), method="bvls", tol=1e-14).x
    return np.maximum(found / scale, floor)
