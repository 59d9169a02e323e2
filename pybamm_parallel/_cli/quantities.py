"""Read an option's value, with or without a unit. This imports nothing slow."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Mapping

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.I)
_OHMS = {"": 1.0, "Ohm": 1.0, "mOhm": 1e-3, "uOhm": 1e-6}
_ZERO_CELSIUS = 273.15


def _split(text: str, units: Mapping[str, float]) -> tuple[float, str]:
    """Return the number in base units, and the unit as ``units`` spells it."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    given = match and re.sub(r"[.°]|^deg", "", match[2].lower()).replace("ohms", "ohm")
    unit = next((each for each in units if each.lower() == given), None)
    if match is None or unit is None or not math.isfinite(float(match[1])):
        known = " or ".join(filter(None, units))
        raise ArgumentTypeError(f"{text!r} is not a number, alone or followed by {known}")
    return float(f"{float(match[1]) * units[unit]:.15g}"), unit


def ohms(text: str) -> float:
    """Read a resistance."""
    return _split(text, _OHMS)[0]


def amp_hours(text: str) -> float:
    """Read a capacity."""
    value, unit = _split(text, {"": 1.0, "Ah": 1.0, "mAh": 1e-3})
    if not unit and value >= 1000:
        raise ArgumentTypeError(
            f"{text} looks like mA.h; write {text}mAh, or {text}Ah if it is not"
        )
    return value


def kilograms(text: str) -> float:
    """Read a mass."""
    return _split(text, {"": 1.0, "kg": 1.0, "g": 1e-3})[0]


def datasheet(text: str) -> dict[str, float | str]:
    """Read a chemistry, a capacity, a resistance and perhaps a mass, as ``from_datasheet``'s."""
    chemistry, *numbers = text.split(",")
    if len(numbers) not in (2, 3):
        raise ArgumentTypeError(
            f"{text!r} is not CHEMISTRY,CAPACITY,RESISTANCE and perhaps ,MASS, as in "
            "NMC,4.2Ah,10mOhm,70g"
        )
    readers = {"capacity": amp_hours, "resistance": ohms, "mass": kilograms}.items()
    found = {name: read(x) for (name, read), x in zip(readers, numbers, strict=False)}
    return {"chemistry": chemistry.strip(), **found}


def kelvin(text: str) -> float:
    """Read a temperature."""
    value, unit = _split(text, {"": 1.0, "K": 1.0, "C": 1.0})
    if not unit and value < 150:
        raise ArgumentTypeError(f"{text} looks like Celsius; write {text}C, or give kelvin")
    return value + _ZERO_CELSIUS * (unit == "C")


def fraction(text: str) -> float:
    """Read a share."""
    value, unit = _split(text, {"": 1.0, "%": 0.01})
    if not unit and value > 1:
        raise ArgumentTypeError(f"{text} looks like percent; write {text}% or {value / 100:g}")
    return value


def spread(text: str) -> float:
    """Read a standard deviation, for which even 1 must be meant as percent."""
    if _split(text, {"": 1.0, "%": 0.01}) == (1.0, ""):
        raise ArgumentTypeError(f"{text} looks like percent; write {text}% or 0.01")
    return fraction(text)


def soc(text: str) -> float | str:
    """Read an SoC, or a rest voltage."""
    value, unit = _split(text, {"": 1.0, "%": 0.01, "V": 1.0})
    if not unit and 2 < value < 4.5 and value % 1:
        raise ArgumentTypeError(f"{text} looks like a voltage; write {text}V, or give 0 to 1")
    return f"{value} V" if unit == "V" else fraction(text)
