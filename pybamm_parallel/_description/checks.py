"""Rules for numbers and options, and the errors that name a broken one."""

import difflib
import math
import numbers
import re
import reprlib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .units import in_base_units

Array = NDArray[Any]

#: Above this, a solution's memory and PyBaMM's copies of the parameter values are untested.
MAX_CELLS = 10_000
#: The same for a pack of several groups or strings, and how deep those may nest.
MAX_PACK_CELLS, MAX_DEPTH = 25_000, 50

_REPR = reprlib.Repr()
_REPR.maxother = _REPR.maxstring = 400


class UnsupportedError(ValueError):
    """A valid description that one way of solving does not cover. The message is a noun phrase."""


@dataclass(frozen=True)
class Rule:
    """The range that a number must lie in, and what to tell a user whose number does not."""

    remedy: str
    low: float = -math.inf
    high: float = math.inf
    strict: bool = False
    may_be_infinite: bool = False
    #: With one, a value may also be words, such as "25 C".
    dimension: str | None = None

    def in_numbers(self, what: str, value: Any) -> Any:
        """Read any words in a value, or in lists of them."""
        if self.dimension and (
            isinstance(value, list | tuple) or getattr(value, "dtype", 0) in (object, "str")
        ):
            return [self.in_numbers(what, each) for each in value]
        return in_base_units(what, value, self.dimension) if self.dimension else value

    def holds(self, x: Any) -> Any:
        above = x > self.low if self.strict else x >= self.low
        return above & (x <= self.high) & (self.may_be_infinite | (abs(x) < math.inf))

    def error(self, what: str, value: object) -> ValueError:
        shown = value.item() if isinstance(value, np.generic) else value
        return ValueError(f"{what} is {shown!r}; {self.remedy}.")

    def check(self, what: str, value: object) -> float:
        """Return the value as a float, or raise an error that calls it ``what``."""
        number = self.in_numbers(what, value) if isinstance(value, str) else value
        if not is_number(number) or not self.holds(number):
            raise self.error(what, value)
        return float(number)  # type: ignore[arg-type]


FINITE = Rule("give a finite number")
POSITIVE = Rule("give a finite number above zero", low=0.0, strict=True)
NON_NEGATIVE = Rule("give zero or a finite number above it", low=0.0)
SOC = Rule("give a fraction from 0 to 1 (80% is 0.8)", low=0.0, high=1.0)
SOC_OFFSET = Rule("give a fraction from -1 to 1 (5% lower is -0.05)", low=-1.0, high=1.0)
KELVIN = Rule(
    "give kelvin, from 150 to 1000 (25 Celsius is 298.15), or words as in '25 C'",
    150.0,
    1000.0,
    dimension="temperature",
)


def warn(message: str, stacklevel: int, category: type[Warning] = UserWarning) -> list[str]:
    """Give a warning, and return it for a report to repeat."""
    warnings.warn(message, category, stacklevel=stacklevel + 1)
    return [message]


def is_number(value: object) -> bool:
    """Whether this is one real number. A bool is a slip, not a number."""
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def whole_number(what: str, value: object, low: int, high: float = math.inf) -> int:
    """Return the value if it is an integer from ``low`` to ``high``."""
    if is_number(value) and isinstance(value, numbers.Integral) and low <= int(value) <= high:
        return int(value)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
    raise ValueError(f"{what} is {value!r}; give a whole number {span}.")


def rest_voltage(what: str, text: str) -> float:
    """Read PyBaMM's way to give a state of charge by the voltage [V] at rest."""
    if match := re.fullmatch(r"\s*(\d+\.?\d*)\s*V\s*", text):
        return float(match[1])
    raise ValueError(f"{what} is {text!r}; give a fraction such as 0.8, or volts as in '3.8 V'.")


def brief_repr(instance: Any) -> str:
    """Show a dataclass without the fields that are at their defaults."""
    given = [(field, getattr(instance, field.name)) for field in fields(instance)]
    shown = (
        f"{field.name}={_REPR.repr(value)}" for field, value in given if value != field.default
    )
    return f"{type(instance).__name__}({', '.join(shown)})"


def nearest(name: object, known: Iterable[str]) -> str:
    """List the known names that are most like a mistyped one."""
    known = list(known)
    but_for_case = [each for each in known if each.lower() == str(name).lower()]
    alike = difflib.get_close_matches(str(name), known, n=3, cutoff=0.0)
    matches = list(dict.fromkeys(but_for_case + alike))[:3]
    return ", ".join(repr(match) for match in matches)


def with_and(words: Iterable[str]) -> str:
    """Join words as a sentence lists them."""
    return " and ".join(", ".join(words).rsplit(", ", 1))


def one_of(what: str, value: object, options: Iterable[str]) -> str:
    """Return the value if it is one of the options."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    if len(options) > 5:
        raise ValueError(f"{what} is {value!r}; the best matches are {nearest(value, options)}.")
    raise ValueError(f"{what} is {value!r}; choose one of {', '.join(map(repr, options))}.")


def vector(what: str, values: ArrayLike, rule: Rule = FINITE) -> Array:
    """Return a one-dimensional copy of numbers that each keep the rule."""
    values = rule.in_numbers(what, values)
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be a list of numbers ({error}).") from None
    if array.ndim != 1:
        raise ValueError(f"{what} has shape {array.shape}; give a flat list of numbers.")
    for index in np.flatnonzero(~rule.holds(array))[:1]:
        raise rule.error(f"{what}[{index}]", array[index])
    return array
