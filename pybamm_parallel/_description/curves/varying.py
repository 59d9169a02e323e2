"""A property of a cell that depends on state of charge and temperature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pybamm

from ..checks import POSITIVE, Array, Rule
from ..constants import ROOM_TEMPERATURE
from .formula import SOC_ARGUMENT, TEMPERATURE_ARGUMENT, Formula, symbols_in
from .tracing import trace_by_name

ARGUMENTS = (SOC_ARGUMENT, TEMPERATURE_ARGUMENT)


@dataclass(frozen=True, repr=False)
class Varying:
    """A formula and a factor on it. Cells that differ only in that are solved as one vector."""

    _shape: Formula
    _scale: float = 1.0

    # PyBaMM asks a function for its name when it writes parameter values as JSON.
    __name__ = "varying"

    def __call__(self, soc: Any, temperature: Any = ROOM_TEMPERATURE) -> Any:
        """Return the value at an SoC and a temperature [K]: numbers, arrays or PyBaMM symbols."""
        if isinstance(soc, pybamm.Symbol) or isinstance(temperature, pybamm.Symbol):
            return self._scale * self._shape.substitute(soc, temperature)
        return self._scale * self._shape.evaluate(soc, temperature)[()]

    def __mul__(self, factor: float) -> Self:
        return type(self)(self._shape, self._scale * POSITIVE.check("The function's scale", factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return "<function of SoC and temperature>"


def parts(function: Varying) -> tuple[Formula, float]:
    """Split into the formula, which cells may share, and the factor on it."""
    return function._shape, function._scale


def value_at(value: Any, soc: Any, temperature: Any) -> Any:
    """Evaluate a property that may be a number or a function."""
    return value(soc, temperature) if isinstance(value, Varying) else value


def data_ranges(function: Varying) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the SoCs and the temperatures [K] between which its table has data."""
    return _ranges(function._shape)


@lru_cache(maxsize=256)
def _ranges(shape: Formula) -> tuple[tuple[float, float], tuple[float, float]]:
    return shape.table_range(SOC_ARGUMENT, 0, 1), shape.table_range(TEMPERATURE_ARGUMENT, 0, np.inf)


def varies_with_temperature(function: Varying) -> bool:
    """Whether the temperature is in its formula."""
    return TEMPERATURE_ARGUMENT in symbols_in(function._shape.expression, pybamm.InputParameter)


def traced(function: Callable[..., Any]) -> pybamm.Symbol:
    """Record a function of SoC, or of SoC and temperature."""
    return trace_by_name(function, soc=SOC_ARGUMENT, temperature=TEMPERATURE_ARGUMENT)


def as_varying(what: str, value: Any, rule: Rule, kind: type[Varying] = Varying) -> Any:
    """Accept a number that keeps the rule, or a function."""
    if isinstance(value, Varying):
        return value if type(value) is kind else kind(*parts(value))
    if not callable(value):
        return rule.check(what, value)
    try:
        formula = Formula(traced(value), ARGUMENTS)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from error
    if not formula.needs_only_inputs:
        raise ValueError(
            f"{what} depends on more than SoC and temperature; put in numbers or input parameters."
        )
    return kind(formula)


@lru_cache(maxsize=256)
def _samples(shape: Formula, temperature: float) -> tuple[Array, Array]:
    """Evaluate a formula across its SoCs, unless it awaits an input parameter."""
    soc = np.linspace(*_ranges(shape)[0], 201 if shape.is_closed else 0)
    return soc, shape.evaluate(soc, temperature) if shape.is_closed else soc


@lru_cache(maxsize=256)
def _extremes(shape: Formula, temperature: float) -> tuple[float, ...]:
    values = _samples(shape, temperature)[1]
    return (float(values.min()), float(values.max())) if len(values) else ()


def check_range(what: str, function: Varying, rule: Rule, temperature: float) -> None:
    """Raise an error if the function breaks the rule at any SoC, at this temperature [K]."""
    shape, scale = parts(function)
    if all(rule.holds(scale * x) for x in _extremes(shape, round(temperature, 1))):
        return
    socs, values = _samples(shape, round(temperature, 1))
    faults = ~rule.holds(scale * values)
    for soc, value in zip(socs[faults], values[faults], strict=True):
        remedy = (
            "make the function finite and above zero"
            if rule.strict
            else f"keep the function from {rule.low:g} to {rule.high:g}"
        )
        raise ValueError(
            f"{what} at SoC {soc:g} and {temperature:g} K is {scale * value:g}; {remedy} at "
            "every SoC and at each temperature that the cell reaches."
        )
