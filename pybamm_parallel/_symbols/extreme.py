"""The smallest entry of a vector over the cells."""

import numpy as np
import pybamm

from .deferred import Deferred

_TIE, _TRACE = 1e-7, 1e-13


def _smallest(n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.min(vector)


def smallest(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Take the smallest entry."""
    return Deferred("smallest", _smallest, vector, domain=None)


def _shared_smallest(n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    least, ones = pybamm.min(vector), pybamm.Matrix(np.ones((1, vector.size)))
    weights = pybamm.exp((least - vector) / _TIE)
    return (
        least + (ones @ (weights * (vector - least))) / (ones @ weights) + _TRACE * (ones @ vector)
    )


def shared_smallest(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Take the smallest entry, for an equation. Entries that tie share its derivative.

    IDAKLU's sparse solver keeps its first pivots. It fails if rounding moves the derivative from
    one tied cell to another at every step, and on a pivot of zero, so every cell leaves a trace.
    """
    return Deferred("shared smallest", _shared_smallest, vector, domain=None)
