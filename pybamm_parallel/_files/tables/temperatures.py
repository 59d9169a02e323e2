"""Read a column of temperatures, whose units differ by more than a factor."""

import dataclasses
import re

import numpy as np

from ..._description.checks import KELVIN, Array, Rule
from ..._description.constants import ZERO_CELSIUS
from ..._description.remedies import setting
from .headers import Column
from .numbers import is_missing
from .table import Table
from .units import plain

# The size of a degree [K], and the temperature [K] at which the scale has its zero.
_SCALES = {"k": (1.0, 0.0), "c": (1.0, ZERO_CELSIUS), "f": (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)}
_UNIT = re.compile(r"(?:deg(?:rees?)?|o|â|\W)*(c|k|f)(?:elsius|elvin|ahrenheit)?")
_VALUE = re.compile(rf"([-+]?\d+\.?\d*) *(?:{_UNIT.pattern})?")
_COLDEST_CHAMBER = 220
_CHAMBER = Rule("give kelvin, from 150 to 500 (25 Celsius is 298.15)", KELVIN.low, 500.0)


def stated_kelvin(given: object) -> float | None:
    """Read an argument that is a temperature. Return None if it names a column, or nothing.

    A whole number is a column's, unless it is plausible as kelvin.
    """
    if isinstance(given, str):
        words = _VALUE.fullmatch(plain(given.replace("\N{MINUS SIGN}", "-")))
        if not words or not (words[2] or "." in words[1] or int(words[1]) >= _COLDEST_CHAMBER):
            return None
        degree, zero = _SCALES[words[2] or "k"]
        return _CHAMBER.check(f"temperature, given as {given!r},", zero + degree * float(words[1]))
    is_a_column = isinstance(given, int) and 0 < given < _COLDEST_CHAMBER
    return None if given is None or is_a_column else _CHAMBER.check("temperature", given)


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
            f"{setting('units', {'temperature': ...})}."
        )
    scale = match[1] if match else "k" if np.nanmedian(values) > KELVIN.low else "c"
    degree, zero = _SCALES[scale]
    kelvin = zero + degree * values
    for index in np.flatnonzero((kelvin <= KELVIN.low) | (kelvin >= 500))[:1]:
        raise ValueError(
            f"{table.where(column, index)} would be {kelvin[index]:.4g} K, which no cell is at; "
            f"correct it, or give the unit in {setting('units', {'temperature': ...})}."
        )
    table.note(
        column, f"temperature: {column}, in {'K' if scale == 'k' else 'deg' + scale.upper()}"
    )
    return kelvin


def read_logged_kelvin(table: Table, column: Column, time: Array) -> Array:
    """Read a temperature that may be logged only now and then, as straight lines in between."""
    if gaps := set(filter(is_missing, set(column.cells))):
        column = dataclasses.replace(column, cells=["" if x in gaps else x for x in column.cells])
    if not any(column.cells):
        raise ValueError(f"{column} has no value in any row that has a voltage; fill it in.")
    kelvin = read_kelvin(table, column, blanks=True)
    if (logged := ~np.isnan(kelvin)).all():
        return kelvin
    known = time[logged]
    table.notes.append(f"the temperature is in {logged.sum():,} rows, and interpolated between")
    beyond = max(known[0] - time[0], time[-1] - known[-1])
    if beyond > max(2 * np.diff(known).max(initial=0), 0.1 * np.ptp(time)):
        table.doubts.append(
            f"{column} is logged only from {known[0]:g} to {known[-1]:g} s, and was held constant "
            "outside that; fill it in if the temperature changed"
        )
    return np.where(logged, kelvin, np.interp(time, known, kelvin[logged]))
