"""Resistance that depends on state of charge and temperature."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pybamm
from numpy.typing import ArrayLike

from ..._stored_names import public
from ..._symbols.lookup import Lookup
from ..checks import KELVIN, NON_NEGATIVE, POSITIVE, Array, vector
from ..constants import ROOM_TEMPERATURE
from .formula import SOC_ARGUMENT, TEMPERATURE_ARGUMENT, Formula, symbols_in
from .tables import checked_table, smooth_pieces, straight_pieces
from .tracing import trace

_TEMPERATURE_NAMES = r"t|t_\w+|temp\w*|kelvin"
ARGUMENTS = (SOC_ARGUMENT, TEMPERATURE_ARGUMENT)


@public("pybamm_parallel.resistance")
@dataclass(frozen=True, repr=False)
class Resistance:
    """Resistance [Ohm] as a function of SoC and temperature [K].

    Make one with the functions of :mod:`pybamm_parallel.resistance`. Multiplying it by a number
    scales it; cells that differ only in scale are solved as one vector.
    """

    _shape: Formula
    _scale: float = 1.0

    # PyBaMM asks a function for its name when it writes parameter values as JSON.
    __name__ = "resistance"

    def __call__(self, soc: Any, temperature: Any = ROOM_TEMPERATURE) -> Any:
        """Return the resistance [Ohm], for numbers, arrays or PyBaMM symbols."""
        if isinstance(soc, pybamm.Symbol) or isinstance(temperature, pybamm.Symbol):
            return self._scale * self._shape.substitute(soc, temperature)
        return self._scale * self._shape.evaluate(soc, temperature)[()]

    def __mul__(self, factor: float) -> "Resistance":
        scale = self._scale * POSITIVE.check("The resistance's scale", factor)
        return Resistance(self._shape, scale)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Resistance":
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return "<resistance function>"


def parts(resistance: Resistance) -> tuple[Formula, float]:
    """Split into the formula, which cells may share, and the factor on it."""
    return resistance._shape, resistance._scale


def data_ranges(resistance: Resistance) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the SoCs and the temperatures [K] between which its table has data."""
    return _ranges(resistance._shape)


@lru_cache(maxsize=256)
def _ranges(shape: Formula) -> tuple[tuple[float, float], tuple[float, float]]:
    return shape.table_range(SOC_ARGUMENT, 0, 1), shape.table_range(TEMPERATURE_ARGUMENT, 0, np.inf)


def varies_with_temperature(resistance: Resistance) -> bool:
    """Whether the temperature is in its formula."""
    return TEMPERATURE_ARGUMENT in symbols_in(resistance._shape.expression, pybamm.InputParameter)


def traced(function: Callable[..., Any]) -> pybamm.Symbol:
    """Record a function of SoC, or of SoC and temperature."""
    second = [*inspect.signature(function).parameters.values()][1:2]
    # A default, as in `lambda soc, r=r: ...`, holds a constant unless it is named as a temperature.
    takes_temperature = any(
        each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        and (each.default is each.empty or re.fullmatch(_TEMPERATURE_NAMES, each.name.lower()))
        for each in second
    )
    return trace(function, *ARGUMENTS[: 1 + takes_temperature])


def as_resistance(what: str, value: Any) -> float | Resistance:
    """Accept a positive number or a function."""
    if isinstance(value, Resistance):
        return value
    if not callable(value):
        return POSITIVE.check(what, value)
    try:
        formula = Formula(traced(value), ARGUMENTS)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from error
    if not formula.is_closed:
        raise ValueError(f"{what} depends on more than SoC and temperature; put in numbers.")
    return Resistance(formula)


@lru_cache(maxsize=256)
def _first_fault(shape: Formula, low: float, high: float, temperature: float) -> float | None:
    soc = np.linspace(low, high, 201)
    faults = soc[~POSITIVE.holds(shape.evaluate(soc, temperature))]
    return float(faults[0]) if faults.size else None


def check_positive(what: str, resistance: Resistance, temperature: float) -> None:
    """Raise an error if the resistance is negative or NaN at any SoC, at this temperature."""
    if resistance._shape.is_closed:
        soc = _first_fault(resistance._shape, *data_ranges(resistance)[0], round(temperature, 1))
        if soc is not None:
            where = f"{what} at SoC {soc:g} and {temperature:g} K"
            raise ValueError(
                f"{where} is {resistance(soc, temperature):g}; make the function finite and above "
                "zero at every SoC and at each temperature that the cell reaches."
            )


def from_table(
    soc: ArrayLike, resistance: ArrayLike, temperature: ArrayLike | None = None
) -> Resistance:
    """Interpolate measured resistances: smoothly in SoC, by Arrhenius' law in temperature.

    A run ends, naming the cell, if a cell leaves the table.

    Parameters
    ----------
    soc : array
        States of charge, as fractions.
    resistance : array
        Resistance [Ohm] at each SoC; with ``temperature``, a row for each temperature.
    temperature : array, optional
        Rising temperatures [K], at least two.
    """
    kelvin = np.empty(0) if temperature is None else vector("temperature", temperature, KELVIN)
    rows: list[Any] = [resistance] if temperature is None else list(np.asarray(resistance))
    if temperature is not None and not (len(rows) == len(kelvin) > 1 and all(np.diff(kelvin) > 0)):
        raise ValueError(
            f"The table has {len(rows)} rows for the temperatures {kelvin.tolist()}; give at least "
            "two rising temperatures, and a row of resistances for each."
        )
    tables = [checked_table(soc, row, "resistance", POSITIVE) for row in rows]
    x = tables[0][0]
    if temperature is None:
        table = Lookup(smooth_pieces(*tables[0]), SOC_ARGUMENT)
        return Resistance(Formula(table, ARGUMENTS))
    logarithm = sum(
        _weight(kelvin, row) * Lookup(smooth_pieces(x, np.log(ohms)), SOC_ARGUMENT)
        for row, (_, ohms) in enumerate(tables)
    )
    return Resistance(Formula(pybamm.exp(logarithm), ARGUMENTS))


def _weight(kelvin: Array, row: int) -> pybamm.Symbol:
    """One row's share in an interpolation that is linear in 1/T."""
    hat = straight_pieces(-1 / kelvin, np.eye(len(kelvin))[row])
    # A table that changes nothing, by which the formula itself tells its range of temperatures.
    temperature = Lookup(straight_pieces(kelvin[[0, -1]], kelvin[[0, -1]]), TEMPERATURE_ARGUMENT)
    return Lookup(hat, -1 / temperature)


def arrhenius(
    resistance: float | Callable[..., Any],
    activation_energy: float,
    reference_temperature: float = ROOM_TEMPERATURE,
) -> Resistance:
    """Make a resistance fall as the cell warms: R exp(E / R_gas (1/T - 1/T_ref)).

    Parameters
    ----------
    resistance : float or callable
        Resistance at the reference temperature [Ohm]: a number, a table or a function of SoC.
    activation_energy : float
        E [J/mol].
    reference_temperature : float
        T_ref [K].
    """
    base = as_resistance("resistance", resistance)
    if not isinstance(base, Resistance):
        base = Resistance(Formula(pybamm.Scalar(1), ARGUMENTS), base)
    if data_ranges(base)[1][1] < np.inf:
        raise ValueError("This table has temperatures of its own; use it without arrhenius.")
    shape = _with_arrhenius(
        base._shape,
        NON_NEGATIVE.check("activation_energy", activation_energy),
        KELVIN.check("reference_temperature", reference_temperature),
    )
    return Resistance(shape, base._scale)


@lru_cache(maxsize=64)
def _with_arrhenius(shape: Formula, energy: float, reference: float) -> Formula:
    exponent = energy / pybamm.constants.R.value * (1 / TEMPERATURE_ARGUMENT - 1 / reference)
    return Formula(shape.substitute(SOC_ARGUMENT, reference) * pybamm.exp(exponent), ARGUMENTS)
