"""Turn a user's NumPy or PyBaMM function into a PyBaMM expression."""

import functools
import inspect
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

import numpy as np
import pybamm

from ..._symbols.lookup import Lookup
from ..checks import with_and
from .splines import symbolic_splines
from .tables import straight_pieces

# The arguments that are matched by name, and what to do where one of them cannot be given.
_KNOWN = {
    "temperature": "for an OCV that changes with temperature, give the cell an entropic_change",
    "current": "for a voltage that depends on the current, give the cell a resistance that does",
}
# The names of a cell's temperature, which are not those of a reference such as T_ref.
_WARMTH = r"(?!.*(ref|nom|0))(t|t_\w+|temp\w*|kelvin)"
# By each argument, the names that suggest another, though they get this one by their position.
_MISLEADING = {"soc": r"T|[Tt]emp\w*|kelvin|I|amps", "temperature": r"[Ii]|amps|c_?rate"}
# Any other name in the current's place is more likely a constant whose default was forgotten.
_AMPS = r"i|i_\w+|amps|current\w*"
_OPERATORS = ("add", "sub", "mul", "truediv", "pow", "lt", "le", "gt", "ge", "array_ufunc")
_ANY_NUMBER = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def held_line(x: pybamm.Symbol, points: Any, values: Any) -> pybamm.Symbol:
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
    "interp": held_line,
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


def of_tracers(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call one of our own functions within a user's that is being recorded, or else return None."""
    if not any(isinstance(each, _Tracer) for each in arguments):
        return None
    return _Tracer(function(*map(_unwrap, arguments)))


@contextmanager
def _symbols_defer() -> Iterator[None]:
    """Let a tracer answer for an input parameter on its left, where PyBaMM would raise an error.

    Operators that return NotImplemented for a type that they do not know would retire this.
    """

    def deferring(usual: Callable[..., Any]) -> Callable[..., Any]:
        def operate(*operands: Any, **options: Any) -> Any:
            is_traced = any(isinstance(each, _Tracer) for each in operands)
            return NotImplemented if is_traced else usual(*operands, **options)

        return operate

    with ExitStack() as stack:
        for name in (f"__{each}__" for each in _OPERATORS):
            own = deferring(getattr(pybamm.Symbol, name))
            stack.enter_context(mock.patch.object(pybamm.Symbol, name, own))
        yield


def with_true_remainders(value: Any) -> pybamm.Symbol:
    """Write out each ``%``, to which CasADi would give the sign of its left side."""

    def replace(node: pybamm.Symbol, leaves: tuple[pybamm.Symbol, ...]) -> pybamm.Symbol:
        # The time is never negative, and PyBaMM stops at the jumps of its remainder.
        if not isinstance(node, pybamm.Modulo) or leaves[0] == pybamm.t:
            return pybamm.rebuild(node, leaves)
        return leaves[0] - leaves[1] * pybamm.Floor(leaves[0] / leaves[1])

    symbol = pybamm.convert_to_symbol(value)
    has_any = any(isinstance(x, pybamm.Modulo) for x in symbol.pre_order(unique=True))
    return pybamm.tree_map(replace, symbol) if has_any else symbol


def trace(function: Callable[..., Any], *arguments: pybamm.Symbol) -> pybamm.Symbol:
    """Call the function on symbols, or raise a ValueError that says how to write it."""
    try:
        return with_true_remainders(_unwrap(function(*arguments)))
    except Exception:
        pass  # A user's function can fail in any way; the second try reports the cause.
    try:
        with (
            symbolic_splines(lambda x: x.symbol if isinstance(x, _Tracer) else None, _Tracer),
            _symbols_defer(),
        ):
            return with_true_remainders(_unwrap(function(*map(_Tracer, arguments))))
    except Exception as error:
        name = getattr(function, "__name__", repr(function))
        raise ValueError(
            f"The function {name} cannot be turned into a formula ({error}). Write it with "
            "arithmetic and NumPy's exp, log, sqrt, tanh, maximum, where or interp, or SciPy's "
            "splines of one variable."
        ) from error


def _no_such_argument(function: str, argument: str, offered: str) -> str:
    return (
        f"The function {function} takes {argument!r}, but can have only {offered}; give that "
        "argument a default, or leave it out."
    )


def trace_by_name(function: Callable[..., Any], **arguments: pybamm.Symbol) -> pybamm.Symbol:
    """Give a function the arguments that it names, and the others by position."""
    try:
        parameters = [*inspect.signature(function).parameters.values()]
    except (TypeError, ValueError):
        return trace(function, arguments["soc"])
    name = getattr(function, "__name__", type(function).__name__)
    offered = with_and(arguments)
    unnamed = [x for x in arguments if x not in {each.name for each in parameters}]
    given: dict[inspect.Parameter, str] = {}
    for place, each in enumerate(parameters):
        is_needed = each.default is each.empty and each.kind not in _ANY_NUMBER
        is_positional = each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)
        # A current with a default is a constant of the user's, as in `def r(soc, current=5)`.
        if each.name in arguments and (is_needed or each.name != "current"):
            given[each] = each.name
        elif each.name in _KNOWN and is_needed:
            raise ValueError(
                f"The function {name} takes a {each.name}, but here it can have only "
                f"{offered}; {_KNOWN[each.name]}."
            )
        elif each.name == "current" and each.name in arguments and each.default == 0:
            warnings.warn(
                f"The function {name} keeps its default current of 0 A; to give it the cell's "
                "current, remove that default.",
                stacklevel=2,
            )
        elif each.name in _KNOWN or not is_positional:
            continue
        elif unnamed == ["current"]:
            if is_needed and not re.fullmatch(_AMPS, each.name.lower()):
                raise ValueError(_no_such_argument(name, each.name, offered))
            given |= {each: unnamed.pop()} if is_needed else {}
        # A default, as in `lambda soc, r=r: ...`, holds a constant unless it names a temperature.
        elif unnamed and (is_needed or not place):
            given[each] = unnamed.pop(0)
            if re.fullmatch(_MISLEADING[given[each]], each.name):
                warnings.warn(
                    f"The function {name} gets the {given[each]} as its {each.name!r}, by "
                    "position; name its arguments soc, temperature and current.",
                    stacklevel=2,
                )
        elif "temperature" in unnamed and re.fullmatch(_WARMTH, each.name.lower()):
            given[each] = unnamed.pop(unnamed.index("temperature"))
        elif is_needed:
            raise ValueError(_no_such_argument(name, each.name, offered))

    def call(*symbols: Any) -> Any:
        pairs = list(zip(given, symbols, strict=True))
        first = [
            x for each, x in pairs[:1] if each is parameters[0] and each.kind != each.KEYWORD_ONLY
        ]
        first += [x for each, x in pairs[1:] if each.kind == each.POSITIONAL_ONLY]
        return function(*first, **{each.name: x for each, x in pairs[len(first) :]})

    call.__name__ = name
    return trace(call, *(arguments[each] for each in given.values()))
