"""A temperature of the cell's own."""

from dataclasses import dataclass

from ...checks import NON_NEGATIVE, POSITIVE
from ...names.parameters import Quantity
from .part import Part, declare

THERMAL_MASS = Quantity("thermal mass [J.K-1]", POSITIVE, size_power=1)
COOLING = Quantity("cooling [W.K-1]", NON_NEGATIVE, 0.0, size_power=1)


@dataclass(frozen=True, kw_only=True)
class HeatBalance(Part):
    """The cell warms by its own heat, and is cooled by its surroundings."""

    _phrase = "a heat balance"
    _feels_temperature = True

    thermal_mass: float | None = declare(THERMAL_MASS, None)
    cooling: float = declare(COOLING, 0.0, needs="thermal_mass")
