"""Exact solutions for OCV-R cells on affine and piecewise-affine curves, with no integrator."""

from ._formulas import (
    cv_time_constants,
    max_c_rate,
    qr_map,
    soc_gain,
    soc_imbalance_bound,
    steady_state,
    time_constant,
    time_constants,
)
from ._solution import Solution
from ._solve import solve

__all__ = [
    "Solution",
    "cv_time_constants",
    "max_c_rate",
    "qr_map",
    "soc_gain",
    "soc_imbalance_bound",
    "solve",
    "steady_state",
    "time_constant",
    "time_constants",
]
