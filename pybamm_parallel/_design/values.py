"""The kinds of value that a design file holds. The classes that take them check their ranges."""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from .._description.checks import KELVIN, is_number
from .._description.units import UNITS, split_unit

# No cell holds this many A.h.
_SURELY_MILLIAMP_HOURS = 1000


class Written(NamedTuple):
    """How the reference page says that a kind of value is written."""

    words: str


def _number(value: Any, dimension: str) -> float:
    """Read a bare number in the base unit, or words with a unit."""
    known = ", ".join(units := UNITS[dimension])
    if isinstance(value, str) and (found := split_unit(value, dimension)) and found[1]:
        number = found[0]
    elif is_number(value) and abs(value) < 1e300:
        number = float(value)
    else:
        example = f'"{"25 C" if dimension == "temperature" else f"2 {next(iter(units))}"}"'
        raise ValueError(f"give a number and a unit of {dimension} ({known}), as in {example}")
    if dimension == "temperature" and not KELVIN.holds(number):
        raise ValueError('give a temperature and its unit, as in "25 C" or "298.15 K"')
    if dimension == "fraction" and not 0 <= number <= 1:
        raise ValueError('give a share from 0 to 100%, as in "80%" or 0.8')
    if dimension == "charge" and is_number(value) and number >= _SURELY_MILLIAMP_HOURS:
        raise ValueError(f'that looks like mA.h; write "{value} mAh", or "{value} Ah" if it is not')
    if number < 0:
        raise ValueError("give zero or more")
    return number


def _one(dimension: str) -> Callable[[Any], float]:
    return lambda value: _number(value, dimension)


def _pair(dimension: str) -> Callable[[Any], tuple[float, float]]:
    def read(value: Any) -> tuple[float, float]:
        if not isinstance(value, list) or len(value) != 2:
            raise ValueError("give a list of two values, the lower and the upper")
        return _number(value[0], dimension), _number(value[1], dimension)

    return read


def _one_or_more(dimension: str) -> Callable[[Any], Any]:
    one = _one(dimension)
    return lambda value: [one(x) for x in value] if isinstance(value, list) else one(value)


def _rows(value: list[Any], *dimensions: str) -> list[list[float]]:
    if not value or not all(isinstance(row, list) and len(row) == 2 for row in value):
        raise ValueError(f"give one value, or rows of a {' and a '.join(dimensions)}")
    return [list(map(_number, row, dimensions)) for row in value]


def _temperature_in_time(value: Any) -> Any:
    if isinstance(value, list):
        return _rows(value, "time", "temperature")
    return _number(value, "temperature")


def _current_by_soc(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(zip(*_rows(value, "fraction", "current"), strict=True))
    return _number(value, "current")


def _soc(value: Any) -> float | str:
    volts = split_unit(value, "voltage") if isinstance(value, str) else None
    return f"{volts[0]} V" if volts and volts[1] else _number(value, "fraction")


def _ohms_or_open(value: Any) -> float:
    return math.inf if value == "open" else _number(value, "resistance")


def _flow(value: Any) -> Any:
    is_a_volume = isinstance(value, str) and not split_unit(value, "conductance")
    return value if is_a_volume else _number(value, "conductance")


AmpHours = Annotated[float, PlainValidator(_one("charge")), Written("charge")]
Ohms = Annotated[float, PlainValidator(_one("resistance")), Written("resistance")]
Volts = Annotated[float, PlainValidator(_one("voltage")), Written("voltage")]
Amps = Annotated[float, PlainValidator(_one("current")), Written("current")]
Kilograms = Annotated[float, PlainValidator(_one("mass")), Written("mass")]
Seconds = Annotated[float, PlainValidator(_one("time")), Written("time")]
Kelvin = Annotated[float, PlainValidator(_one("temperature")), Written("temperature")]
Share = Annotated[float, PlainValidator(_one("fraction")), Written("fraction")]
WattsPerKelvin = Annotated[float, PlainValidator(_one("conductance")), Written("conductance")]
JoulesPerKelvin = Annotated[float, PlainValidator(_one("heat capacity")), Written("heat capacity")]
MeltingIntegral = Annotated[float, PlainValidator(_one("i2t")), Written("i2t")]
VoltsSpan = Annotated[Any, PlainValidator(_pair("voltage")), Written("two voltages")]
KelvinSpan = Annotated[Any, PlainValidator(_pair("temperature")), Written("two temperatures")]
OhmsForEach = Annotated[
    Any, PlainValidator(_one_or_more("resistance")), Written("resistance, or a list")
]
Shares = Annotated[Any, PlainValidator(_one_or_more("fraction")), Written("fraction, or a list")]
Times = Annotated[Any, PlainValidator(_one_or_more("time")), Written("time, or a list")]
Temperatures = Annotated[
    Any, PlainValidator(_one_or_more("temperature")), Written("temperature, or a list")
]
KelvinInTime = Annotated[
    Any, PlainValidator(_temperature_in_time), Written("temperature, or rows of a time and one")
]
AmpsBySoc = Annotated[
    Any, PlainValidator(_current_by_soc), Written("current, or rows of an SoC and one")
]
Soc = Annotated[Any, PlainValidator(_soc), Written("fraction or voltage")]
OhmsOrOpen = Annotated[float, PlainValidator(_ohms_or_open), Written('resistance, or `"open"`')]
Flow = Annotated[Any, PlainValidator(_flow), Written("flow")]
