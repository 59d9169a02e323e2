"""A drop at the electrodes' surface, which grows ever more slowly with the current."""

from dataclasses import dataclass
from typing import Any

from ...._stored_names import public
from ...checks import POSITIVE, Rule
from ...names.parameters import Quantity
from .part import Bundle, Part, check_bundle, declare

#: 2RT/F at 298.15 K [V].
THERMAL_VOLTAGE = 0.0514
_VOLTS = Rule("give volts, from 0.001 to 2 (51.4 mV is 0.0514)", 0.001, 2.0)

TRANSFER_RESISTANCE = Quantity(
    "charge transfer resistance [Ohm]", POSITIVE, size_power=-1, may_vary=True, at_surface=True
)
TRANSFER_CAPACITANCE = Quantity(
    "charge transfer capacitance [F]", POSITIVE, size_power=1, may_vary=True, at_surface=True
)
TRANSFER_VOLTAGE = Quantity("charge transfer voltage [V]", _VOLTS, THERMAL_VOLTAGE)
_FIELDS = {
    "resistance": TRANSFER_RESISTANCE,
    "capacitance": TRANSFER_CAPACITANCE,
    "voltage": TRANSFER_VOLTAGE,
}


@public("pybamm_parallel")
@dataclass(frozen=True)
class ChargeTransfer:
    """An RC pair whose resistor follows Butler and Volmer, for ``Cell(charge_transfer=)``.

    Parameters
    ----------
    resistance : float or callable
        At small currents [Ohm]. A function is read at the surface SoC.
    capacitance : float or callable
        Of the double layer [F].
    voltage : float
        The drop beyond which the resistance falls with the current, at 298.15 K [V]. It is
        proportional to the temperature.
    """

    resistance: Any
    capacitance: Any
    voltage: float = THERMAL_VOLTAGE

    def __post_init__(self) -> None:
        check_bundle(self, "The charge transfer", _FIELDS)


@dataclass(frozen=True, kw_only=True)
class Kinetics(Part):
    """The reaction needs a voltage to drive it."""

    _phrase = "charge transfer"
    _feels_temperature = True

    charge_transfer: ChargeTransfer | None = declare(Bundle(ChargeTransfer, _FIELDS), None)
