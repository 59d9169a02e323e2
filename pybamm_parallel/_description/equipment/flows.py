"""A coolant's flow in everyday units."""

import re

from ..checks import one_of

# The density [kg/m3] and the specific heat [J/(kg K)] at 25 Celsius. Glycol is ethylene glycol and
# water, half and half.
_FLUIDS = {"water": (997.0, 4181.0), "glycol": (1071.0, 3300.0), "air": (1.184, 1006.0)}
_CUBIC_METRES = {"l": 1e-3, "ml": 1e-6, "m3": 1.0}
_KILOGRAMS = {"kg": 1.0, "g": 1e-3}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_FLOW = re.compile(
    r"\s*(\d+\.?\d*|\.\d+)\s*(l|ml|m3|kg|g)\s*/\s*(s|min|h)(?:\s+(?:of\s+)?(\w+))?\s*",
    re.IGNORECASE,
)


def watts_per_kelvin(what: str, text: str) -> float:
    """Read a flow such as "2 L/min of glycol" as its mass flow times its specific heat [W/K]."""
    if not (match := _FLOW.fullmatch(text)):
        raise ValueError(
            f"{what} is {text!r}; give W/K as a number, or words such as '2 L/min', "
            "'30 g/s of glycol' or '50 m3/h of air'."
        )
    amount, unit, time, fluid = (each.lower() for each in match.groups("water"))
    density, specific_heat = _FLUIDS[one_of(f"{what} is {text!r}, whose fluid", fluid, _FLUIDS)]
    kilograms = _KILOGRAMS.get(unit) or density * _CUBIC_METRES[unit]
    return float(amount) * kilograms * specific_heat / _SECONDS[time]
