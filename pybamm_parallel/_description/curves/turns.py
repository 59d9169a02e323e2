"""Find where a function of time turns. A solver that stops there cannot step over a pulse."""

import numpy as np
import pybamm

from ..checks import Array
from .formula import Formula

_TIME = pybamm.InputParameter("argument: time")
# A wiggle counts if it is this share of the largest.
_SMALLEST = 1e-3
# No round number lies on the edge of a level, where rounding would look like a wiggle.
_OFF_THE_EDGE = 0.382


def of_time(expression: pybamm.Symbol) -> Formula:
    """Make a formula whose argument is the time [s]."""
    return Formula(pybamm.replace(expression, {pybamm.t: _TIME}), (_TIME,))


def turning_times(formula: Formula, probes: Array) -> Array:
    """List those of some rising times [s] at which a formula or its slope turns."""
    values, slopes = formula.evaluate(probes), formula.derivative(probes)
    return probes[np.union1d(_turns(values - values[0]), _turns(slopes))]


def _turns(values: Array) -> Array:
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    height = _SMALLEST * abs(values).max()
    rises = np.diff(np.floor(values / (height or 1.0) + _OFF_THE_EDGE))
    moves = np.flatnonzero(rises)
    before = np.flatnonzero(np.diff(np.sign(rises[moves])))
    return (moves[before] + 1 + moves[before + 1]) // 2
