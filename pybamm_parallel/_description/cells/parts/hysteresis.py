"""A rest voltage that depends on whether the cell was last charged or discharged."""

from dataclasses import dataclass
from typing import Any

from ...._stored_names import public
from ...checks import NON_NEGATIVE, Rule
from ...curves.varying import value_at
from ...names.parameters import Quantity
from .part import Bundle, Part, check_bundle, declare

_HALF_GAP = Rule("give half the gap between the branches, from 0 to 2 V (20 mV is 0.02)", 0.0, 2.0)
_STATE = Rule("give a number from -1 (discharged last) to 1 (charged last)", -1.0, 1.0)

HYSTERESIS_VOLTAGE = Quantity("hysteresis voltage [V]", _HALF_GAP, may_vary=True)
HYSTERESIS_RATE = Quantity("hysteresis rate", NON_NEGATIVE)
HYSTERESIS_STATE = Quantity("initial hysteresis state", _STATE, 0.0)
_FIELDS = {"voltage": HYSTERESIS_VOLTAGE, "rate": HYSTERESIS_RATE, "state": HYSTERESIS_STATE}


@public("pybamm_parallel")
@dataclass(frozen=True)
class Hysteresis:
    """One-state hysteresis, for ``Cell(hysteresis=)``. The OCV curve is then the mean branch.

    Parameters
    ----------
    voltage : float or callable
        Half the gap between the charge and the discharge branch [V], or a function of SoC.
    rate : float
        How fast the cell changes branch: it gets 63% of the way in 1 / rate of its capacity.
    state : float
        At the start, from -1 on the discharge branch to 1 on the charge branch.
    """

    voltage: Any
    rate: float = 20.0
    state: float = 0.0

    def __post_init__(self) -> None:
        check_bundle(self, "The hysteresis", _FIELDS)


@dataclass(frozen=True, kw_only=True)
class TwoBranches(Part):
    """The charge that passes moves the cell from one branch toward the other."""

    _phrase = "hysteresis"

    hysteresis: Hysteresis | None = declare(Bundle(Hysteresis, _FIELDS), None)

    def _rest_shift(self, soc: Any, temperature: float) -> Any:
        own = self.hysteresis
        return own.state * value_at(own.voltage, soc, temperature) if own else 0.0
