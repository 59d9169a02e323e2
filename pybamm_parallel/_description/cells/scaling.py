"""Scale a characterised cell to the resistance that a pulse shows in another."""

import dataclasses
import math
from typing import Any

from ..checks import NON_NEGATIVE, POSITIVE
from ..constants import HOUR, ROOM_TEMPERATURE
from ..curves.varying import value_at
from .parts.diffusion import MODES

_AT = (0.5, ROOM_TEMPERATURE)


def scaled_resistances(cell: Any, resistance: float, pulse: float) -> dict[str, Any]:
    """Return the fields with which a pulse of this length [s] shows this resistance [Ohm]."""
    resistance, pulse = POSITIVE.check("resistance", resistance), NON_NEGATIVE.check("pulse", pulse)
    own = value_at(cell.resistance, *_AT)
    transfer = cell.charge_transfer
    pairs = [*cell.rc_pairs, *([(transfer.resistance, transfer.capacitance)] if transfer else [])]
    for pair in pairs:
        ohms, farads = (value_at(each, *_AT) for each in pair)
        own -= ohms * math.expm1(-pulse / (ohms * farads))
    fixed = _fall_of_the_ocv(cell, pulse)
    if resistance <= fixed:
        raise ValueError(
            f"resistance is {resistance:g}, but in a pulse of {pulse:g} s the fall of the OCV "
            f"alone looks like {fixed:.3g} Ohm; check its unit and the pulse's length."
        )
    factor = float((resistance - fixed) / own)
    return {
        "resistance": cell.resistance * factor,
        "rc_pairs": [(ohms * factor, farads / factor) for ohms, farads in cell.rc_pairs],
        "charge_transfer": transfer
        and dataclasses.replace(
            transfer,
            resistance=transfer.resistance * factor,
            capacitance=transfer.capacitance / factor,
        ),
    }


def _fall_of_the_ocv(cell: Any, pulse: float) -> float:
    """Find the part of a pulse's resistance [Ohm] that the charge it takes explains."""
    if not pulse:
        return 0.0
    if cell.ocv is None:
        raise ValueError("A pulse also moves the OCV; give the cell its own curve, with ocv=.")
    seconds = pulse
    if cell.diffusion_time is not None:
        tau = value_at(cell.diffusion_time, *_AT)
        seconds -= tau * sum(weight * math.expm1(-pulse / (time * tau)) for weight, time in MODES)
    volts = cell.ocv.slope(_AT[0]) * seconds
    if cell.hysteresis:
        volts += value_at(cell.hysteresis.voltage, *_AT) * cell.hysteresis.rate * pulse
    return float(volts) / (HOUR * cell.capacity)
