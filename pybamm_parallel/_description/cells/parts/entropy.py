"""An OCV that depends on temperature, and the reversible heat that goes with it."""

from dataclasses import dataclass
from typing import Any

from ...checks import Rule
from ...constants import ROOM_TEMPERATURE
from ...curves.varying import value_at
from ...names.parameters import Quantity
from .part import Part, declare

_VOLTS_A_KELVIN = Rule("give V/K, from -0.02 to 0.02 (-0.2 mV/K is -2e-4)", -0.02, 0.02)
ENTROPIC_CHANGE = Quantity("entropic change [V.K-1]", _VOLTS_A_KELVIN, 0.0, may_vary=True)


@dataclass(frozen=True, kw_only=True)
class Entropy(Part):
    """The OCV curve is that at room temperature."""

    _phrase = "an entropic change"
    _feels_temperature = True

    entropic_change: Any = declare(ENTROPIC_CHANGE, 0.0)

    def _rest_shift(self, soc: Any, temperature: float) -> Any:
        return (temperature - ROOM_TEMPERATURE) * value_at(self.entropic_change, soc, temperature)
