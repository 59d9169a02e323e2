"""Resistance that depends on state of charge, temperature and current."""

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
from .formula import CURRENT_ARGUMENT, SOC_ARGUMENT, TEMPERATURE_ARGUMENT, Formula
from .tables import checked_table, smooth_pieces, straight_pieces
from .varying import ARGUMENTS, Varying, as_varying, data_ranges, formula_in


@public("pybamm_parallel.resistance")
@dataclass(frozen=True, repr=False)
class Resistance(Varying):
    """Resistance [Ohm] as a function of SoC, temperature [K] and current [A].

    Make one with the functions of :mod:`pybamm_parallel.resistance`. Multiplying it by a number
    scales it; cells that differ only in scale are solved as one vector.
    """

    __name__ = "resistance"

    def __repr__(self) -> str:
        return "<resistance function>"


def kind_of(name: str) -> type[Varying]:
    """Choose the class for a parameter's function, by the unit in its name."""
    return Resistance if name.endswith("[Ohm]") else Varying


def as_resistance(what: str, value: Any) -> float | Resistance:
    """Accept a positive number or a function."""
    return as_varying(what, value, POSITIVE, Resistance)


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
        Resistance at the reference temperature [Ohm]: a number, a table, or a function of SoC
        and current.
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
    at_reference = shape.substitute(SOC_ARGUMENT, reference, CURRENT_ARGUMENT)
    return formula_in(at_reference * pybamm.exp(slowing(energy, reference)))


def slowing(energy: Any, reference: float = ROOM_TEMPERATURE) -> pybamm.Symbol:
    """Write the logarithm of Arrhenius' factor, for an energy [J/mol] that may be a symbol."""
    return energy / pybamm.constants.R.value * (1 / TEMPERATURE_ARGUMENT - 1 / reference)
