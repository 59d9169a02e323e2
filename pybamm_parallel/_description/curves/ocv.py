"""Open-circuit voltage as a function of state of charge."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pybamm
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ..._stored_names import public
from ..._symbols.lookup import Lookup
from ..checks import FINITE, NON_NEGATIVE, Array, Rule, vector
from .formula import SOC_ARGUMENT, Formula
from .shapes import (
    ROUNDING,
    dip_of,
    finite_window,
    refuse_a_fall,
    sensible_window,
    warn_of_a_dip,
    within,
)
from .tables import checked_table, smooth_pieces, straight_pieces, tabulated
from .tracing import of_tracers, trace_by_name

_VOLTS = Rule("give volts, from 0 to 1500 (3600 mV is 3.6)", low=0.0, high=1500.0)
# Stands for the voltages of a curve that awaits an input parameter.
_ANY_VOLTS = (_VOLTS.low, _VOLTS.high)
_WINDOW = Rule("give two rising SoCs from 0 to 1", low=0.0, high=1.0)


@public("pybamm_parallel.ocv")
class Curve(ABC):
    """Open-circuit voltage against SoC. It rises overall.

    Make one with the functions of :mod:`pybamm_parallel.ocv`. Call it on a number, an array or a
    PyBaMM symbol to get volts.
    """

    # PyBaMM asks a function for its name when it writes parameter values as JSON.
    __name__ = "open_circuit_voltage"

    @property
    @abstractmethod
    def window(self) -> tuple[float, float]:
        """The lowest and highest SoC that the curve describes. A run ends if a cell leaves them."""

    def __call__(self, soc: Any) -> Any:
        """Return the open-circuit voltage [V] at an SoC."""
        if (traced := of_tracers(self, soc)) is not None:
            return traced
        if isinstance(soc, pybamm.Symbol):
            return self._symbol(soc)
        return self._values(self._checked(soc))[()]

    def slope(self, soc: Any) -> Any:
        """Return dU/dz [V per unit of SoC]; at a corner, the slope above it.

        Parameters
        ----------
        soc : float, array or pybamm.Symbol
            State of charge, a fraction.
        """
        if isinstance(soc, pybamm.Symbol):
            return Lookup(pieces_of(self).derivative(), soc)
        return self._slopes(self._checked(soc))[()]

    def soc_at(self, voltage: ArrayLike) -> Any:
        """Return the SoC at which a cell rests at a voltage; on a flat stretch, its middle.

        Parameters
        ----------
        voltage : float or array
            Rest voltage [V]. It may not lie in a dip of the curve, where several SoCs have it.
        """
        target = np.asarray(voltage, dtype=float)
        volts = self._values(np.linspace(*self.window, 2001))
        before = np.maximum.accumulate(volts)
        dips = np.array([volts, before])[:, before - volts > ROUNDING]
        for value in np.unique(target) if dips.size else ():
            if ((dips[0] <= value) & (value <= dips[1])).any():
                raise ValueError(
                    f"Several SoCs rest at {value:g} V, which lies in a dip of the OCV curve; give "
                    "the SoC instead."
                )
        return self._soc_at(target)

    def _soc_at(self, target: Array) -> Any:
        lowest, highest = voltage_range(self)
        for value in target[~((target >= lowest - 1e-6) & (target <= highest + 1e-6))][:1]:
            raise ValueError(
                f"No SoC rests at {value:g} V; give a voltage from {lowest:g} to {highest:g} V, "
                "the range of the OCV curve."
            )
        ends = []
        for is_below in (np.less, np.less_equal):
            low, high = (np.full(target.shape, end) for end in self.window)
            for _ in range(54):
                middle = (low + high) / 2
                below = is_below(self._values(middle), target)
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            ends.append((low + high) / 2)
        return np.round((ends[0] + ends[1]) / 2, 14).clip(*self.window)

    def _checked(self, soc: ArrayLike) -> Array:
        array = np.asarray(soc, dtype=float)
        low, high = self.window
        for value in array[(array < low - 1e-4) | (array > high + 1e-4)][:1]:
            warnings.warn(
                f"SoC {value:g} is outside the OCV curve's window, {low:g} to {high:g}, so the "
                "result is extrapolated.",
                stacklevel=3,
            )
        return array

    @abstractmethod
    def _symbol(self, soc: pybamm.Symbol) -> pybamm.Symbol: ...

    @abstractmethod
    def _values(self, soc: Array) -> Array: ...

    @abstractmethod
    def _slopes(self, soc: Array) -> Array: ...

    @property
    @abstractmethod
    def _pieces(self) -> PPoly: ...


@dataclass(frozen=True, repr=False)
class TableCurve(Curve):
    """A curve through points, joined by straight lines or smoothly."""

    soc: tuple[float, ...]
    voltage: tuple[float, ...]
    smooth: bool

    def __repr__(self) -> str:
        kind = "smooth" if self.smooth else "piecewise-affine"
        span = f"{self.voltage[0]:g} to {self.voltage[-1]:g} V"
        return f"<{kind} OCV curve: {len(self.soc)} points, {span}>"

    def __hash__(self) -> int:
        return hash((len(self.soc), self.voltage[0], self.voltage[-1]))

    def __reduce__(self) -> tuple[Any, ...]:
        return TableCurve, (self.soc, self.voltage, self.smooth)

    @property
    def window(self) -> tuple[float, float]:
        return max(round(self.soc[0], 9), 0.0), min(round(self.soc[-1], 9), 1.0)

    @cached_property
    def _pieces(self) -> PPoly:
        join = smooth_pieces if self.smooth else straight_pieces
        return join(np.array(self.soc), np.array(self.voltage))

    def _symbol(self, soc: pybamm.Symbol) -> pybamm.Symbol:
        if len(self.soc) == 2 and self.window == (0, 1):
            return self.voltage[0] + float(self._pieces(0.5, 1)) * (soc - self.soc[0])
        return Lookup(self._pieces, soc)

    def _values(self, soc: Array) -> Array:
        return self._pieces(soc)

    def _slopes(self, soc: Array) -> Array:
        slopes = self._pieces(soc, 1)
        return np.where(slopes > -ROUNDING, slopes.clip(0), slopes)


@dataclass(frozen=True, repr=False)
class FormulaCurve(Curve):
    """A curve given by a formula."""

    formula: Formula

    def __repr__(self) -> str:
        if awaits_inputs(self):
            return f"<OCV formula in {', '.join(sorted(self.formula.inputs))}>"
        return "<OCV formula: {:g} to {:g} V>".format(*voltage_range(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return FormulaCurve, (self.formula,)

    @cached_property
    def window(self) -> tuple[float, float]:
        return self.formula.table_range(SOC_ARGUMENT, 0.0, 1.0)

    @cached_property
    def _pieces(self) -> PPoly:
        return tabulated(self._values, self._slopes, self.window)

    def _symbol(self, soc: pybamm.Symbol) -> pybamm.Symbol:
        return self.formula.substitute(soc)

    def _values(self, soc: Array) -> Array:
        return self.formula.evaluate(soc)

    def _slopes(self, soc: Array) -> Array:
        return self.formula.derivative(soc)


def pieces_of(curve: Curve) -> PPoly:
    """Return the curve as a piecewise polynomial: exact for a table, within 1 nV for a formula."""
    return curve._pieces


def awaits_inputs(curve: Curve) -> bool:
    """Whether the curve has values only in a solve."""
    return isinstance(curve, FormulaCurve) and not curve.formula.is_closed


@lru_cache(maxsize=256)
def voltage_range(curve: Curve) -> tuple[float, float]:
    """Return the voltages [V] at the two ends of the curve's window."""
    lowest, highest = _ANY_VOLTS if awaits_inputs(curve) else curve(curve.window)
    return round(float(lowest), 12), round(float(highest), 12)


def plateau_doubt(curve: Curve, voltages: Array) -> str | None:
    """Say so if measured rest voltages [V] hardly fix the SoC."""
    low, high = (curve._soc_at((voltages + x).clip(*voltage_range(curve))) for x in (-1e-3, 1e-3))
    if (vague := high - low > 0.02).any():
        worst = int(np.argmax(high - low))
        return (
            f"{vague.sum()} rest voltage(s) lie on a plateau of the OCV curve: within 1 mV of "
            f"{voltages[worst]:g} V, the SoC runs from {low[worst]:.2f} to {high[worst]:.2f}. Give "
            "SoCs from counted charge instead"
        )
    return None


def _table(soc: ArrayLike, voltage: ArrayLike, smooth: bool) -> Curve:
    x, y = checked_table(soc, voltage, "voltage", _VOLTS)
    refuse_a_fall(x, y)
    warn_of_a_dip(x, y, stacklevel=3)
    y = y if dip_of(x, y) else np.maximum.accumulate(y)
    return TableCurve(tuple(x.tolist()), tuple(y.tolist()), smooth and len(x) > 2)


def affine(intercept: float, slope: float) -> Curve:
    """Make the straight line U = intercept + slope * SoC.

    Parameters
    ----------
    intercept : float
        Voltage at SoC 0 [V].
    slope : float
        Rise from SoC 0 to 1 [V]; zero gives a flat curve.
    """
    intercept = FINITE.check("The OCV's intercept", intercept)
    slope = NON_NEGATIVE.check("The OCV's slope", slope)
    return _table([0.0, 1.0], [intercept, intercept + slope], smooth=False)


def piecewise_affine(soc: ArrayLike, voltage: ArrayLike) -> Curve:
    """Join points by straight lines. The closed form is exact on such a curve.

    Parameters
    ----------
    soc : array
        States of charge, as fractions, each once.
    voltage : array
        Open-circuit voltage at each [V]. It must rise overall, and a dip gets a warning.
    """
    return _table(soc, voltage, smooth=False)


def from_table(soc: ArrayLike, voltage: ArrayLike) -> Curve:
    """Join points by a smooth curve that never overshoots them.

    Parameters
    ----------
    soc : array
        States of charge, as fractions, each once.
    voltage : array
        Open-circuit voltage at each [V]. It must rise overall, and a dip gets a warning.
    """
    return _table(soc, voltage, smooth=True)


def from_function(f: Callable[[Any], Any], window: tuple[float, float] | None = None) -> Curve:
    """Make a curve from a formula. It must rise overall, and a dip gets a warning.

    Parameters
    ----------
    f : callable
        Takes an SoC and returns volts, by arithmetic, NumPy's or PyBaMM's functions and SciPy's
        splines. It may hold input parameters. It is called once, to record the formula, so a
        lambda serves and the curve can be pickled.
    window : (float, float), optional
        The SoCs between which the formula holds. By default they are 0 and 1. Toward an end at
        which the formula is infinite, the window reaches as far as the voltage stays within half
        of that in the middle, and no nearer than 1e-4.
    """
    if isinstance(f, Curve) and window is None:
        return f
    formula = Formula(trace_by_name(f, soc=SOC_ARGUMENT), (SOC_ARGUMENT,))
    if not formula.needs_only_inputs:
        raise ValueError(
            "The OCV formula depends on more than SoC; put in numbers or input parameters."
        )
    if window is not None:
        if len(ends := vector("window", window, _WINDOW).tolist()) != 2 or ends[0] >= ends[1]:
            raise _WINDOW.error("window", window)
        formula = within(formula, *ends)
    return curve_of(formula)


def curve_of(formula: Formula) -> Curve:
    """Make a curve of a formula, and check it as far as its input parameters allow."""
    if not formula.is_closed:
        trial = formula.with_inputs(dict.fromkeys(formula.inputs, 0.5))
        if trial.is_closed and not np.isfinite(trial.evaluate(FormulaCurve(trial).window)).all():
            formula = within(formula, *finite_window(trial, *FormulaCurve(trial).window))
        return FormulaCurve(formula)
    curve = _checked_curve(formula)
    soc = np.linspace(*curve.window, 2001)
    if isinstance(curve, FormulaCurve):
        warn_of_a_dip(soc, curve(soc), stacklevel=3)
    return curve


@lru_cache(maxsize=64)
def _checked_curve(formula: Formula) -> Curve:
    curve = FormulaCurve(formula)
    if (window := sensible_window(formula, *curve.window)) != curve.window:
        curve = FormulaCurve(formula := within(formula, *window))
    soc = np.linspace(*curve.window, 2001)
    voltage = curve(soc)
    for index in np.flatnonzero(~_VOLTS.holds(voltage))[:1]:
        if not np.isfinite(voltage[index]):
            raise ValueError(
                f"The OCV at SoC {soc[index]:g} is {voltage[index]}; make it finite there, "
                "or give from_function the window= in which it holds."
            )
        raise _VOLTS.error(f"The OCV at SoC {soc[index]:g}", voltage[index])
    refuse_a_fall(soc, voltage)
    # What is straight becomes a table again, which the closed form can solve.
    root = formula.expression
    if isinstance(root, Lookup) and len(root.function.c) == 2 and root.children[0] == SOC_ARGUMENT:
        return piecewise_affine(root.function.x, root.function(root.function.x))
    return (
        piecewise_affine(soc[[0, -1]], voltage[[0, -1]]) if np.ptp(curve.slope(soc)) == 0 else curve
    )


def as_curve(what: str, value: object) -> Curve | None:
    """Accept a curve, a plain function of SoC, or None."""
    if value is None or isinstance(value, Curve):
        return value
    if not callable(value):
        raise ValueError(
            f"{what} is {value!r}; give a curve from pybamm_parallel.ocv, such as "
            "ocv.from_pybamm('Chen2020') or ocv.affine(3.0, 1.2)."
        )
    try:
        return from_function(value)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from error
