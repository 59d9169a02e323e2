"""Read an option's value, with or without a unit. This imports nothing slow."""

from argparse import ArgumentTypeError

from .._description.units import UNITS, split_unit


def _split(text: str, *dimensions: str) -> tuple[float, str]:
    """Return the number in base units, and the unit."""
    for found in filter(None, (split_unit(text, each) for each in dimensions)):
        return found
    known = " or ".join(unit for each in dimensions for unit in UNITS[each])
    raise ArgumentTypeError(f"{text!r} is not a number, alone or followed by {known}")


def ohms(text: str) -> float:
    """Read a resistance."""
    return _split(text, "resistance")[0]


def amp_hours(text: str) -> float:
    """Read a capacity."""
    value, unit = _split(text, "charge")
    if not unit and value >= 1000:
        raise ArgumentTypeError(
            f"{text} looks like mA.h; write {text}mAh, or {text}Ah if it is not"
        )
    return value


def kilograms(text: str) -> float:
    """Read a mass."""
    return _split(text, "mass")[0]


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


def datasheet_text(numbers: dict[str, float | str]) -> str:
    """Write what ``datasheet`` reads."""
    units = {"chemistry": "", "capacity": "Ah", "resistance": "Ohm", "mass": "kg"}
    return ",".join(f"{value}{units[name]}" for name, value in numbers.items())


def kelvin(text: str) -> float:
    """Read a temperature."""
    value, unit = _split(text, "temperature")
    if not unit and value < 150:
        raise ArgumentTypeError(f"{text} looks like Celsius; write {text}C, or give kelvin")
    return value


def fraction(text: str) -> float:
    """Read a share."""
    value, unit = _split(text, "fraction")
    if not unit and value > 1:
        raise ArgumentTypeError(f"{text} looks like percent; write {text}% or {value / 100:g}")
    return value


def spread(text: str) -> float:
    """Read a standard deviation, for which even 1 must be meant as percent."""
    if _split(text, "fraction") == (1.0, ""):
        raise ArgumentTypeError(f"{text} looks like percent; write {text}% or 0.01")
    return fraction(text)


def soc(text: str) -> float | str:
    """Read an SoC, or a rest voltage."""
    value, unit = _split(text, "fraction", "voltage")
    if not unit and 2 < value < 4.5 and value % 1:
        raise ArgumentTypeError(f"{text} looks like a voltage; write {text}V, or give 0 to 1")
    return f"{value} V" if unit.endswith("V") else fraction(text)
