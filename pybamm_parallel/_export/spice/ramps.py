"""A table as a sum of ramps, since ngspice and LTspice share no exact way to look one up."""

import numpy as np
import pybamm
from numpy.polynomial import Polynomial
from scipy.interpolate import PPoly

from .values import Value, combined, text

# Terms cancel beyond their piece. They may grow to this many times the table's largest value,
# which leaves eleven digits.
_LARGEST_GROWTH = 1e5
_ROUNDING = 1e-12


def sum_of_ramps(pieces: PPoly) -> str:
    """Write a continuous table as a function of ``x``.

    It is the middle piece, and at each knot a ramp that turns one piece into the next one outwards.
    SPICE works those out six times as fast as terms that are each clamped to their piece, which
    only the steepest pieces get.
    """
    knots, middle = pieces.x.tolist(), (len(pieces.x) - 1) // 2
    rises = [Polynomial([0, *own[-2::-1]]) for own in pieces.c.T]
    size, terms = np.abs(pieces(pieces.x)).max(), list[Value]()
    height, span = float(pieces(knots[middle])), knots[-1] - knots[0]
    for index in range(1, len(rises) - 1):
        start, end = knots[index : index + 2]
        reach = end - knots[0] if index < middle else knots[-1] - start
        if Polynomial(np.abs(rises[index].coef))(reach) > _LARGEST_GROWTH * size:
            along = f"min(uramp((x) -{text(start)}),{text(end - start)})"
            terms.append(_horner(rises[index], along, along))
            height -= rises[index](end - start) * (index < middle)
            rises[index] = Polynomial([0])
    along = f"((x) -{text(knots[middle])})"
    terms += [height, _horner(rises[middle], along, along)]
    for index, knot in enumerate(knots[1:-1], start=1):
        before = rises[index - 1](Polynomial([knot - knots[index - 1], 1]))
        turn = rises[index] - before
        if index > middle:
            along = f"((x) -{text(knot)})"
        else:
            turn, along = -turn(Polynomial([0, -1])), f"({text(knot)} -(x))"
        # Where the slope is continuous, only rounding is left of its change.
        is_felt = np.abs(turn.coef) * span ** np.arange(len(turn)) > _ROUNDING * size
        terms.append(_horner(Polynomial(turn.coef * is_felt), along, f"uramp{along}"))
    return " +".join(text(term) for term in terms if term != 0) or "0"


def _horner(rise: Polynomial, along: str, last_factor: str) -> Value:
    """Write a polynomial without its constant."""
    found: Value = 0.0
    for coefficient in rise.coef[:0:-1].tolist():
        found = combined(pybamm.Multiplication, found, along)
        found = combined(pybamm.Addition, found, coefficient)
    return combined(pybamm.Multiplication, found, last_factor)
