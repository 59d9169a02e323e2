"""A property of a cell that depends on state of charge, temperature and current."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pybamm

from ..checks import KELVIN, POSITIVE, Array, Rule
from ..constants import ROOM_TEMPERATURE
from .formula import CURRENT_ARGUMENT, SOC_ARGUMENT, TEMPERATURE_ARGUMENT, Formula, symbols_in
from .tracing import of_tracers, trace_by_name

ARGUMENTS = (SOC_ARGUMENT, TEMPERATURE_ARGUMENT)
WITH_CURRENT = (*ARGUMENTS, CURRENT_ARGUMENT)


@dataclass(frozen=True, repr=False)
class Varying:
    """A formula and a factor on it. Cells that differ only in that are solved as one vector."""

    _shape: Formula
    _scale: float = 1.0

    # PyBaMM asks a function for its name when it writes parameter values as JSON.
    __name__ = "varying"

    def __call__(self, soc: Any, temperature: Any = ROOM_TEMPERATURE, current: Any = 0.0) -> Any:
        """Return the value at an SoC, a temperature [K] and a current [A].

        These may be numbers, arrays or PyBaMM symbols.
        """
        if isinstance(temperature, str):
            temperature = KELVIN.check("temperature", temperature)
        given = (soc, temperature, current)
        if (traced_value := of_tracers(self, *given)) is not None:
            return traced_value
        if any(isinstance(each, pybamm.Symbol) for each in given):
            return self._scale * self._shape.substitute(*given)
        return self._scale * self._shape.evaluate(*given)[()]

    def __mul__(self, factor: float) -> Self:
        return type(self)(self._shape, self._scale * POSITIVE.check("The function's scale", factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        has_current = CURRENT_ARGUMENT in self._shape.arguments
        return (
            f"<function of SoC{', temperature and current' if has_current else ' and temperature'}>"
        )


def formula_in(expression: pybamm.Symbol) -> Formula:
    """Make the formula of a cell's function. The current is an argument only if it is used."""
    has_current = CURRENT_ARGUMENT in symbols_in(expression, pybamm.InputParameter)
    return Formula(expression, WITH_CURRENT if has_current else ARGUMENTS)


def parts(function: Varying) -> tuple[Formula, float]:
    """Split into the formula, which cells may share, and the factor on it."""
    return function._shape, function._scale


def value_at(value: Any, soc: Any, temperature: Any) -> Any:
    """Evaluate a property that may be a number or a function, with no current."""
    return value(soc, temperature) if isinstance(value, Varying) else value


def at_half_charge(value: Any) -> float:
    """Give a property one typical number: its value at half charge and room temperature."""
    return float(np.ravel(value_at(value, 0.5, ROOM_TEMPERATURE))[0])


def data_ranges(function: Varying) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the SoCs and the temperatures [K] between which its table has data."""
    return _ranges(function._shape)


@lru_cache(maxsize=256)
def _ranges(shape: Formula) -> tuple[tuple[float, float], tuple[float, float]]:
    return shape.table_range(SOC_ARGUMENT, 0, 1), shape.table_range(TEMPERATURE_ARGUMENT, 0, np.inf)


@lru_cache(maxsize=256)
def current_range(shape: Formula) -> tuple[float, float]:
    """Return the currents [A] between which a formula's table has data."""
    return shape.table_range(CURRENT_ARGUMENT, -np.inf, np.inf)


def varies_with_temperature(function: Varying) -> bool:
    """Whether the temperature is in its formula."""
    return TEMPERATURE_ARGUMENT in symbols_in(function._shape.expression, pybamm.InputParameter)


def varies_with_current(function: Varying) -> bool:
    """Whether the current is in its formula."""
    return CURRENT_ARGUMENT in function._shape.arguments


def traced(function: Callable[..., Any]) -> pybamm.Symbol:
    """Record a function of any of SoC, temperature and current."""
    return trace_by_name(
        function, soc=SOC_ARGUMENT, temperature=TEMPERATURE_ARGUMENT, current=CURRENT_ARGUMENT
    )


def as_varying(what: str, value: Any, rule: Rule, kind: type[Varying] = Varying) -> Any:
    """Accept a number that keeps the rule, or a function."""
    if isinstance(value, Varying):
        return value if type(value) is kind else kind(*parts(value))
    if not callable(value):
        return rule.check(what, value)
    try:
        formula = formula_in(traced(value))
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from error
    if not formula.needs_only_inputs:
        raise ValueError(
            f"{what} depends on more than SoC, temperature and current; put in numbers or input "
            "parameters."
        )
    return kind(formula)


@lru_cache(maxsize=256)
def _samples(shape: Formula, temperature: float) -> tuple[Array, Array]:
    """Evaluate a formula across its SoCs, unless it awaits an input parameter."""
    soc = np.linspace(*_ranges(shape)[0], 201 if shape.is_closed else 0)
    return soc, shape.evaluate(soc, temperature, 0.0) if shape.is_closed else soc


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
        has_current = CURRENT_ARGUMENT in shape.arguments
        where = f"SoC {soc:g}{', 0 A' * has_current} and {temperature:g} K"
        raise ValueError(
            f"{what} at {where} is {scale * value:g}; {remedy} at every SoC and at each "
            f"temperature{' and current' * has_current} that the cell reaches."
        )
