"""Turn a user's NumPy or PyBaMM function into a PyBaMM expression."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pybamm

from ..._symbols.lookup import Lookup
from .tables import straight_pieces


def _interpolated(x: pybamm.Symbol, points: Any, values: Any) -> pybamm.Symbol:
    """Join points by straight lines, level beyond the ends."""
    points, values = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
    if points.shape != values.shape or len(points) < 2 or not (np.diff(points) > 0).all():
        raise TypeError("numpy.interp needs at least two rising points, and a value for each")
    held = pybamm.minimum(pybamm.maximum(x, points[0]), points[-1])
    return Lookup(straight_pieces(points, values), held)


# NumPy hands a symbol to the PyBaMM function of the same name. These have no such namesake.
_NUMPY: dict[str, Callable[..., Any]] = {
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": lambda x: x,
    "absolute": abs,
    "fabs": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "expm1": lambda x: pybamm.exp(x) - 1,
    "log1p": lambda x: pybamm.log(1 + x),
    "log2": lambda x: pybamm.log(x) / np.log(2),
    "ones_like": lambda x: 1,
    "zeros_like": lambda x: 0,
    "full_like": lambda x, value: value,
    "where": lambda test, yes, no: test * yes + (1 - test) * no,
    "clip": lambda x, low, high: pybamm.minimum(pybamm.maximum(x, low), high),
    "interp": _interpolated,
    "polyval": lambda powers, x: functools.reduce(lambda y, c: y * x + float(c), powers, 0.0),
}


def _unwrap(value: Any) -> Any:
    if isinstance(value, _Tracer):
        return value.symbol
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value


class _Tracer(np.lib.mixins.NDArrayOperatorsMixin):
    """A symbol that accepts more of NumPy than PyBaMM's own do."""

    def __init__(self, symbol: Any) -> None:
        self.symbol = pybamm.convert_to_symbol(symbol)

    def __bool__(self) -> bool:
        raise TypeError("it branches on its argument with if, min or max")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> "_Tracer":
        return self.__array_function__(ufunc, (), inputs, {})

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> "_Tracer":
        name = function.__name__
        symbolic = _NUMPY.get(name) or getattr(pybamm, name, None)
        if symbolic is None:
            raise TypeError(f"numpy.{name} has no symbolic form")
        return _Tracer(symbolic(*map(_unwrap, args), **kwargs))


def trace(function: Callable[..., Any], *arguments: pybamm.Symbol) -> pybamm.Symbol:
    """Call the function on symbols, or raise a ValueError that says how to write it."""
    try:
        return pybamm.convert_to_symbol(_unwrap(function(*arguments)))
    except Exception:
        pass  # A user's function can fail in any way; the second try reports the cause.
    try:
        return pybamm.convert_to_symbol(_unwrap(function(*map(_Tracer, arguments))))
    except Exception as error:
        name = getattr(function, "__name__", repr(function))
        raise ValueError(
            f"The function {name} cannot be turned into a formula ({error}). Write it with "
            "arithmetic and NumPy's exp, log, sqrt, tanh, maximum, where or interp."
        ) from error
