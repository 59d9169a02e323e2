"""A battery management system, which holds the current back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._stored_names import public
from ..cells.parts.part import Bundle, OneValue, check_bundle, declare
from ..checks import KELVIN, Rule
from ..constants import ROOM_TEMPERATURE
from ..curves.level_tables import level_table
from ..curves.varying import Varying, parts, varies_with_current
from ..names.variables import ASKED_CURRENT, CURTAILED, UNSERVED
from .piece import Piece, Span, marker, of_the_pack

_VOLTS = Rule("give the volts of one cell", low=0.0)
_AMPS = Rule("give amps at the terminals, as a positive number also on charge", low=0.0)

HAS_A_BMS = marker("The pack has a BMS")
LOWEST_VOLTS = of_the_pack("BMS lower cell voltage [V]", _VOLTS)
HIGHEST_VOLTS = of_the_pack("BMS upper cell voltage [V]", _VOLTS)
DISCHARGE_LIMIT = of_the_pack("BMS discharge limit [A]", _AMPS, may_vary=True)
CHARGE_LIMIT = of_the_pack("BMS charge limit [A]", _AMPS, may_vary=True)
DERATING_START = of_the_pack("BMS derating start [K]", KELVIN)
DERATING_END = of_the_pack("BMS derating end [K]", KELVIN)
# A window whose top is this many times a cell's is the pack's.
_OF_A_PACK = 1.5


class _Limit(OneValue):
    def checked(self, name: str, value: Any) -> Any:
        is_table = not isinstance(value, str) and hasattr(value, "__len__")
        limit = super().checked(name, level_table(name, value, _AMPS) if is_table else value)
        if not isinstance(limit, Varying):
            return limit
        if varies_with_current(limit) or parts(limit)[0].inputs:
            raise ValueError(
                f"{name} depends on the current or on an input parameter; make it a function of "
                "SoC and temperature alone. A sweep takes a column of such functions."
            )
        highest = np.max(limit([0.1, 0.5, 0.9], ROOM_TEMPERATURE))
        _AMPS.check(f"{name}, at SoC 0.1 to 0.9 and {ROOM_TEMPERATURE} K,", highest)
        return limit


_FIELDS = {
    "cell_voltage": Span(LOWEST_VOLTS, HIGHEST_VOLTS),
    "discharge_limit": _Limit(DISCHARGE_LIMIT),
    "charge_limit": _Limit(CHARGE_LIMIT),
    "derate": Span(DERATING_START, DERATING_END),
}


@public("pybamm_parallel")
@dataclass(frozen=True)
class BMS:
    """Moves the current of any step toward zero, just as far as its limits need, for ``bms=``.

    Parameters
    ----------
    cell_voltage : (float, float), optional
        No discharge takes a connected cell below the first, and no charge above the second [V].
    discharge_limit, charge_limit : float, callable or table, optional
        Positive amps at the terminals [A]. A function of ``soc`` and ``temperature`` [K] is taken
        at the cell for which it is least. A table is ``(socs, amps)``, or ``(socs, temperatures,
        amps)`` with a row for each temperature, or a DataFrame with the temperatures as its index
        and the SoCs as its columns. It is straight between its points, and level beyond them.
    derate : (float, float), optional
        The hottest cell's temperatures at which both limits begin to fall, and reach zero [K].
    """

    cell_voltage: tuple[float, float] | None = None
    discharge_limit: Any = None
    charge_limit: Any = None
    derate: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_bundle(self, "The BMS's", _FIELDS)
        if self.derate and self.discharge_limit is None and self.charge_limit is None:
            raise ValueError(
                "The BMS's derate scales its current limits, but it has none; give it a "
                "discharge_limit or a charge_limit."
            )


@dataclass(frozen=True, kw_only=True)
class Managed(Piece):
    """The pack's current is clipped."""

    _phrase = "a BMS"
    _reported: ClassVar[tuple[str, ...]] = (UNSERVED, CURTAILED, ASKED_CURRENT)

    bms: BMS | None = declare(Bundle(BMS, _FIELDS, HAS_A_BMS), None)

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        low, high = given = (self.bms and self.bms.cell_voltage) or window
        if high > _OF_A_PACK * window[1] or low > window[1] or high < window[0]:
            raise ValueError(
                f"The BMS's cell_voltage is {given}, but a cell works from {window[0]:.4g} to "
                f"{window[1]:.4g} V; give the volts of one cell, and not those of the pack."
            )
