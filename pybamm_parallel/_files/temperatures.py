"""Read a column of temperatures, whose units differ by more than a factor."""

import re

import numpy as np

from .._description.checks import KELVIN, Array
from .headers import Column
from .table import Table
from .units import plain

# The size of a degree [K], and the temperature [K] at which the scale has its zero.
_SCALES = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 273.15 - 32 * 5 / 9)}
_UNIT = re.compile(r"(?:deg(?:rees?)?|o|\W)*(c|k|f)(?:elsius|elvin|ahrenheit)?")


def read_kelvin(table: Table, column: Column, blanks: bool = False) -> Array:
    """Read in the unit that the user or the header states, or else that the values show."""
    table.units_asked.add("temperature")
    values, text = (
        table.numbers(column, blanks)[0],
        table.units.get("temperature") or column.unit_text,
    )
    last_word = column.words[-1] if len(column.words) > 1 else ""
    match = _UNIT.fullmatch(plain(text or last_word))
    if text and not match:
        raise ValueError(
            f"{text!r}, for {column}, is not a unit of temperature; give K, degC or degF in "
            "units={'temperature': ...}."
        )
    scale = match[1] if match else "k" if np.nanmedian(values) > KELVIN.low else "c"
    degree, zero = _SCALES[scale]
    kelvin = zero + degree * values
    for index in np.flatnonzero((kelvin <= KELVIN.low) | (kelvin >= 500))[:1]:
        raise ValueError(
            f"{table.where(column, index)} would be {kelvin[index]:.4g} K, which no cell is at; "
            "correct it, or give the unit in units={'temperature': ...}."
        )
    table.note(
        column, f"temperature: {column}, in {'K' if scale == 'k' else 'deg' + scale.upper()}"
    )
    return kelvin
