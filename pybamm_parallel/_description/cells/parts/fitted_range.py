"""The conditions that a cell's values came from. They enter no equation."""

from dataclasses import dataclass

from ...._stored_names import public
from ...checks import KELVIN, POSITIVE, SOC
from ...names.parameters import Quantity
from .part import Bundle, Part, check_bundle, declare

_FIELDS = {
    "lowest_soc": Quantity("lowest fitted SoC", SOC),
    "highest_soc": Quantity("highest fitted SoC", SOC),
    "highest_c_rate": Quantity("highest fitted C-rate", POSITIVE),
    "lowest_temperature": Quantity("lowest fitted temperature [K]", KELVIN),
    "highest_temperature": Quantity("highest fitted temperature [K]", KELVIN),
}
RANGE_QUANTITIES = tuple(_FIELDS.values())


@public("pybamm_parallel")
@dataclass(frozen=True)
class FittedRange:
    """What a cell's tests covered, for ``Cell(fitted_range=)``. A run far outside gets a warning.

    Parameters
    ----------
    lowest_soc, highest_soc : float
        Under load.
    highest_c_rate : float
        The largest current in either direction, over the capacity [1/h].
    lowest_temperature, highest_temperature : float
        Of the cell [K].
    """

    lowest_soc: float
    highest_soc: float
    highest_c_rate: float
    lowest_temperature: float
    highest_temperature: float

    def __post_init__(self) -> None:
        check_bundle(self, "The fitted range's", _FIELDS)
        for name in ("soc", "temperature"):
            low, high = getattr(self, f"lowest_{name}"), getattr(self, f"highest_{name}")
            if low > high:
                raise ValueError(
                    f"lowest_{name} is {low:g}, which is above highest_{name}, {high:g}; swap them."
                )


@dataclass(frozen=True, kw_only=True)
class Fitted(Part):
    """A fit is only as good as its tests are wide."""

    _phrase = "a fitted range"

    fitted_range: FittedRange | None = declare(Bundle(FittedRange, _FIELDS), None)
