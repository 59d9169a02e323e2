"""An ambient temperature, or another of the surroundings' values, that changes with time."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pybamm

from ..._symbols.lookup import Lookup
from ..checks import KELVIN, NON_NEGATIVE, Array, Rule, is_number, vector
from .formula import symbols_in
from .tracing import held_line, trace
from .turns import of_time, turning_times

# Thirty years [s]. Up to then, a function is looked at every ten-thousandth of the time so far.
_LONGEST_RUN = 1e9


class AmbientProfile(float):
    """A value against the time [s] since the run began.

    As a number it is the value at the start, from which the cells' own temperatures count.
    """

    expression: pybamm.Symbol

    def __new__(cls, expression: pybamm.Symbol) -> Self:
        profile = super().__new__(cls, np.asarray(expression.evaluate(0.0)).item())
        profile.expression = expression
        return profile

    def __reduce__(self) -> tuple[Any, ...]:
        return AmbientProfile, (self.expression,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AmbientProfile) and self.expression == other.expression

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.expression)

    def __repr__(self) -> str:
        return f"<a value against time, {float(self):g} at first>"

    @property
    def table_times(self) -> Array:
        """The times [s] of its tables' points."""
        tables = symbols_in(self.expression, (Lookup, pybamm.Interpolant))
        times = [x.function.x if isinstance(x, Lookup) else x.x[0] for x in tables if _of_time(x)]
        return np.unique(np.concatenate([[], *times]))

    @cached_property
    def corners(self) -> Array:
        """The times [s] over which no solver may step: those points, and where a function turns."""
        if isinstance(self.expression, Lookup) and _of_time(self.expression):
            return self.table_times
        probes = np.r_[np.arange(0, 1000, 0.1), np.geomspace(1000, _LONGEST_RUN, 140_000)]
        return np.union1d(self.table_times, turning_times(of_time(self.expression), probes))


def _of_time(table: pybamm.Symbol) -> bool:
    """Whether a table's argument is the time, be it kept within the table."""
    argument = table.children[0]
    while isinstance(argument, pybamm.Minimum | pybamm.Maximum):
        argument = max(argument.children, key=lambda each: not each.is_constant())
    return bool(argument == pybamm.t)


def as_ambient(what: str, value: Any, rule: Rule = KELVIN) -> float:
    """Accept a number, rows of a time [s] and a value, or a function of time."""
    if isinstance(value, str) or (is_number(value) and not isinstance(value, AmbientProfile)):
        return rule.check(what, value)
    if isinstance(value, AmbientProfile | pybamm.Symbol):
        expression: Any = getattr(value, "expression", value)
    elif callable(value):
        expression = trace(value, pybamm.t)
    else:
        expression = _table(what, value, rule)
    if getattr(expression, "interpolator", None) == "linear" and _of_time(expression):
        expression = _table(what, np.column_stack([expression.x[0], expression.y]), rule)
    if not of_time(expression).is_closed:
        raise ValueError(f"{what} depends on more than the time; put in numbers.")
    rule.check(f"{what} at the start", float(profile := AmbientProfile(expression)))
    return float(profile) if expression.is_constant() else profile


def _table(what: str, given: Any, rule: Rule) -> pybamm.Symbol:
    rows = np.asarray(given, object if isinstance(given, list | tuple) else None)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2:
        number, value = ("kelvin", "temperature") if rule is KELVIN else ("a number", "value")
        raise ValueError(
            f"{what} is {given!r}; give {number}, a function of the time in seconds, or at least "
            f"two rows of a time and a {value}."
        )
    time = vector(f"The times of {what}", rows[:, 0], NON_NEGATIVE)
    for index in np.flatnonzero(np.diff(time) <= 0)[:1]:
        raise ValueError(f"The times of {what} do not rise after {time[index]:g} s; sort them.")
    return held_line(pybamm.t, time, vector(what, rows[:, 1], rule))
