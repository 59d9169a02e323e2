"""The units that a header or a cell may name."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """What a unit measures, and its size in A.h, ohms, volts, amps, seconds or as a fraction."""

    dimension: str
    factor: float


_MILLI_MICRO = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6}
_PREFIXED = {
    "charge": ("ah", "ahr", "amphr", "amphour", "amphours"),
    "resistance": ("ohm", "ohms", "ω"),
    "voltage": ("v", "volt", "volts"),
    "current": ("a", "amp", "amps", "ampere", "amperes"),
    "time": ("s", "sec", "secs", "second", "seconds"),
}
# Letter case is ignored, so M is milli: no cell has megaohms.
_UNITS = {
    prefix + name: Unit(dimension, factor)
    for dimension, spellings in _PREFIXED.items()
    for name in spellings
    for prefix, factor in _MILLI_MICRO.items()
}
_UNITS |= dict.fromkeys(("min", "mins", "minute", "minutes"), Unit("time", 60.0))
_UNITS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Unit("time", 3600.0))
_UNITS |= dict.fromkeys(("d", "day", "days"), Unit("time", 86400.0))
_UNITS |= {
    x: Unit("time", 86400.0 * n) for x, n in (("weeks", 7), ("months", 365 / 12), ("years", 365))
}
_UNITS |= dict.fromkeys(("%", "percent", "pct", "0100", "0100%"), Unit("fraction", 0.01))
_UNITS |= dict.fromkeys(("fraction", "frac", "pu", "01", "1", ""), Unit("fraction", 1.0))

# Units that have no factor here, but by which a row of units is known.
_OTHER_UNIT = re.compile(
    r"[kmuμ]?(?:w|wh|f)|(?:deg(?:rees?)?|o|\W)*[ckf]|celsius|kelvin|[hms]+(?::[a-z]+)+(?:\.\w+)?"
)

#: What to suggest, by dimension.
EXAMPLES = {
    "charge": ("Ah", "mAh"),
    "resistance": ("Ohm", "mOhm"),
    "voltage": ("V", "mV"),
    "current": ("A", "mA"),
    "time": ("s", "min", "h", "d"),
    "fraction": ("fraction", "%"),
}


def plain(text: str) -> str:
    """Fold letter case, spacing, and look-alike characters such as the two ohm signs."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def find_unit(text: str) -> Unit | None:
    """Look a unit up, however it is spelled: "mA.h", "mAh" and "MAH" are one. "-" is a fraction."""
    return _UNITS.get(re.sub(r"[\s.·⋅*\-–]", "", plain(text).strip("[]()")))  # noqa: RUF001


def is_unit(text: str) -> bool:
    """Whether a text is a unit, which may also be one of power, temperature or a clock."""
    return bool(find_unit(text) or _OTHER_UNIT.fullmatch(plain(text).strip("[]()")))
