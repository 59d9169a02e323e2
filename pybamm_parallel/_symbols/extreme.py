"""The smallest entry of a vector over the cells."""

import pybamm

from .deferred import Deferred


def _smallest(n_cells: int, vector: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.min(vector)


def smallest(vector: pybamm.Symbol) -> pybamm.Symbol:
    """Take the smallest entry."""
    return Deferred("smallest", _smallest, vector, domain=None)
