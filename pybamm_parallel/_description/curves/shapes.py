"""Where a formula for the OCV gives sensible volts, and where a curve fails to rise."""

import warnings

import numpy as np
import pybamm

from ..._symbols.lookup import Lookup
from ..checks import Array
from .formula import SOC_ARGUMENT, Formula
from .tables import straight_pieces

#: A smaller fall [V] is rounding.
ROUNDING = 1e-9
# A window comes no nearer than this to an end at which the formula is not finite.
_NEAREST = 1e-4
# There, sensible volts are within this share of those in the middle.
_SENSIBLE = 0.5


def sensible_window(formula: Formula, low: float, high: float) -> tuple[float, float]:
    """Pull in each end of a window at which a formula is not finite."""
    middle = (low + high) / 2
    usual, ends = float(formula.evaluate(middle)), []
    for end, sign in ((low, -1), (high, 1)):
        # Before its inputs had values, `finite_window` could only keep off the very end.
        volts = formula.evaluate(end)
        is_too_near = end in (_NEAREST, 1 - _NEAREST) and abs(volts - usual) > _SENSIBLE * usual
        if (np.isfinite(volts) and not is_too_near) or not np.isfinite(usual):
            ends.append(end)
            continue
        gaps = np.r_[np.linspace(middle - low, 0.01, 500), np.geomspace(0.01, _NEAREST, 100)]
        soc = np.round(end - sign * gaps, 6)
        volts = formula.evaluate(soc)
        is_sensible = np.logical_and.accumulate(abs(volts - usual) <= _SENSIBLE * abs(usual))
        # A logarithm of the wrong sign turns the curve back, just before its end.
        outward = np.where(is_sensible, sign * volts, -np.inf)[::-1]
        ends.append(float(soc[::-1][outward.argmax()]))
    return ends[0], ends[1]


def finite_window(formula: Formula, low: float, high: float) -> tuple[float, float]:
    """Do the same where the voltages are not yet known."""
    is_finite = np.isfinite(formula.evaluate([low, high]))
    return low + _NEAREST * (not is_finite[0]), high - _NEAREST * (not is_finite[1])


def within(formula: Formula, low: float, high: float) -> Formula:
    """Give a formula a window, beyond which it goes on straight, for a solver's trial steps."""
    # A table that changes nothing tells the window, in every form in which the formula is stored.
    soc = Lookup(straight_pieces(np.array([low, high]), np.array([low, high])), SOC_ARGUMENT)
    slopes = formula.derivative([low, high]) if formula.is_closed else np.ones(2)
    below, above = np.nan_to_num(slopes, nan=1.0, posinf=1.0).clip(0).tolist()
    beyond = below * pybamm.minimum(soc - low, 0) + above * pybamm.maximum(soc - high, 0)
    inside = formula.substitute(pybamm.minimum(pybamm.maximum(soc, low), high))
    return Formula(inside + beyond, formula.arguments)


def dip_of(soc: Array, voltage: Array) -> tuple[float, float, float] | None:
    """Find the deepest fall [V] and the SoCs between which it lies, if there is any."""
    falls = np.maximum.accumulate(voltage) - voltage
    if falls[last := int(falls.argmax())] <= ROUNDING:
        return None
    return falls[last], soc[voltage[: last + 1].argmax()], soc[last]


def refuse_a_fall(soc: Array, voltage: Array) -> None:
    """Raise an error for a curve that does not rise overall."""
    if dip_of(soc, voltage) and voltage[-1] <= voltage[0]:
        raise ValueError(
            f"The OCV falls from {voltage[0]:.7g} V at SoC {soc[0]:g} to {voltage[-1]:.7g} V at "
            f"SoC {soc[-1]:g}; it must rise. For depth of discharge give 1 - DoD."
        )


def warn_of_a_dip(soc: Array, voltage: Array, stacklevel: int) -> None:
    """Warn of a curve that falls in places."""
    if dip := dip_of(soc, voltage):
        warnings.warn(
            f"The OCV falls by {1e3 * dip[0]:.3g} mV from SoC {dip[1]:.4g} to {dip[2]:.4g}. Cells "
            "in parallel draw apart there, even at rest; if that is noise, ocv.read smooths it.",
            stacklevel=stacklevel + 1,
        )
