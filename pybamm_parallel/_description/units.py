"""Read a value that carries an everyday unit, as in "16 mOhm". This imports nothing slow."""

import math
import re
import unicodedata
from typing import Any

from .constants import DAY, HOUR, YEAR, ZERO_CELSIUS

#: By dimension, each unit's size in the base unit, which is the first.
UNITS: dict[str, dict[str, float]] = {
    "charge": {"Ah": 1, "mAh": 1e-3},
    "resistance": {"Ohm": 1, "mOhm": 1e-3, "uOhm": 1e-6, "kOhm": 1e3},
    "voltage": {"V": 1, "mV": 1e-3},
    "current": {"A": 1, "mA": 1e-3, "kA": 1e3},
    "mass": {"kg": 1, "g": 1e-3},
    "time": {
        "s": 1,
        "ms": 1e-3,
        "min": 60,
        "h": HOUR,
        "days": DAY,
        "weeks": 7 * DAY,
        "years": YEAR,
    },
    "temperature": {"K": 1, "C": 1},
    "fraction": {"%": 0.01},
    "conductance": {"W/K": 1, "mW/K": 1e-3},
    "heat capacity": {"J/K": 1, "kJ/K": 1e3},
    "i2t": {"A2s": 1},
}
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.I)
_SPELLINGS = {
    "ohms?|ω": "ohm",
    "^μ": "u",
    "^(?:deg(?:rees?)?)?c(?:elsius)?$": "c",
    "^sec(?:ond)?s?$": "s",
    "^minutes?$": "min",
    "^(?:hours?|hrs?)$": "h",
    "^d(?:ay)?$": "days",
    "^(week|year)$": r"\1s",
}


def split_unit(text: str, dimension: str) -> tuple[float, str] | None:
    """Return the value in the base unit, and the unit, which may be "". None if it is neither."""
    tidy = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if not (match := _NUMBER_AND_UNIT.fullmatch(tidy)) or not math.isfinite(float(match[1])):
        return None
    given = re.sub(r"[\s.°^·]", "", match[2].lower())
    for pattern, spelling in _SPELLINGS.items():
        given = re.sub(pattern, spelling, given)
    sizes = {"": 1.0, **UNITS[dimension]}
    if (unit := next((each for each in sizes if each.lower() == given), None)) is None:
        return None
    value = float(match[1]) * sizes[unit] + ZERO_CELSIUS * (unit == "C")
    return float(f"{value:.15g}"), unit


def in_base_units(what: str, value: Any, dimension: str) -> Any:
    """Turn words into a number. Anything else is left for the caller to check."""
    if not isinstance(value, str):
        return value
    if not (found := split_unit(value, dimension)) or not found[1]:
        known = ", ".join(UNITS[dimension])
        raise ValueError(f"{what} is {value!r}; give a number and a unit of {dimension} ({known}).")
    return found[0]
