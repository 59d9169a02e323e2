"""Three published laws. docs/ageing-laws.md has their sources and their equations."""

from typing import Any

import numpy as np

from ...._description.constants import DAY, ROOM_TEMPERATURE, ZERO_CELSIUS
from .terms import (
    CAPACITY,
    IDLE,
    RESISTANCE,
    Calendar,
    Conditions,
    Cyclic,
    Evolving,
    Form,
    Tested,
    arrhenius,
)

_NO_KNEE = "has no knee"


def _celsius(low: float, high: float) -> tuple[float, float]:
    return ZERO_CELSIUS + low, ZERO_CELSIUS + high


def _cube(x: Any) -> Any:
    return x * x * x


NAUMANN = Form(
    (
        Calendar(
            CAPACITY,
            0.5,
            lambda at: (
                (1.2571e-5 * DAY**0.5)
                * arrhenius(17_126, at.kelvin)
                * (2.8575 * _cube(at.soc - 0.5) + 0.60225)
            ),
        ),
        Cyclic(
            CAPACITY,
            0.5,
            lambda at: 0.0630 * abs(at.c_rate) + 0.0971,
            lambda swing: (4.0253 * _cube(swing.depth - 0.6) + 1.0923) / 100,
        ),
        Calendar(
            RESISTANCE,
            1.0,
            lambda at: (
                (3.4194e-10 * DAY)
                * arrhenius(71_827, at.kelvin)
                * (1.5604 - 3.3903 * (at.soc - 0.5) ** 2)
            ),
        ),
        Cyclic(
            RESISTANCE,
            1.0,
            lambda at: 0.0021 - 0.0020 * abs(at.c_rate),
            lambda swing: (6.8477 * _cube(swing.depth - 0.5) + 0.91882) / 100,
        ),
    ),
    Tested(885, _celsius(0, 60), _celsius(25, 40), 1.0, 2.0, (0.05, 1.0)),
    "LFP",
    (_NO_KNEE, "knows no plating in the cold"),
    cycles_feel_temperature=False,
    is_given_at_means=True,
)

# The law counts the charge [A.h] into and out of its own cell, which is this much in a full cycle.
_SANYO_CYCLE = 4.3
_SANYO_OCV = (3.331, 3.491, 3.5812, 3.6267, 3.6552, 3.6974, 3.7747, 3.8688, 3.9649, 4.073, 4.162)

SCHMALSTIEG = Form(
    (
        Calendar(
            CAPACITY, 0.75, lambda at: (7.543 * at.ocv - 23.75) * 1e6 * np.exp(-6976 / at.kelvin)
        ),
        Cyclic(
            CAPACITY,
            0.5,
            lambda at: _SANYO_CYCLE**0.5,
            lambda swing: 7.348e-3 * (swing.rms_ocv - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * swing.depth,
        ),
        Calendar(
            RESISTANCE, 0.75, lambda at: (5.270 * at.ocv - 16.32) * 1e5 * np.exp(-5986 / at.kelvin)
        ),
        Cyclic(
            RESISTANCE,
            1.0,
            lambda at: _SANYO_CYCLE,
            lambda swing: (
                2.153e-4 * (swing.rms_ocv - 3.725) ** 2 - 1.521e-5 + 2.798e-4 * swing.depth
            ),
        ),
    ),
    Tested(np.inf, (0.0, ZERO_CELSIUS + 50), _celsius(35, 35), 1.0, 1.0, (0.054, 1.0)),
    "NMC",
    (_NO_KNEE, "knows no plating in the cold", "does not feel the C-rate"),
    cycles_feel_temperature=False,
    ocv=lambda soc: np.interp(soc, np.linspace(0, 1, len(_SANYO_OCV)), _SANYO_OCV),
    is_given_at_means=True,
)

# The anode's potential against the cell's voltage [V]. It falls to 0.02 at 4.2 V, and on beyond.
_ANODE = ((2.5, 3.5, 3.65, 3.83, 4.095, 5.145), (0.70, 0.12, 0.12, 0.082, 0.082, -0.538))


def _coldness(at: Conditions) -> Any:
    return 1 / at.kelvin - 1 / ROOM_TEMPERATURE


def _interphase(at: Conditions, lost: Any) -> tuple[Any, Any]:
    return 1.49e-9 * np.exp(1.2 * (at.volts - 3.73) - 2375 * _coldness(at)), 1.78e-8


def _wear(at: Conditions, lost: Any) -> tuple[Any, Any]:
    pace = abs(at.c_rate) / (1 - lost)
    worn = 2.67e-7 * np.exp(2.25 * np.maximum(lost - 0.14, 0))
    return pace * abs(at.volts - 3.73) * worn, 9.5e-7 * pace


def _low_voltage(at: Conditions, lost: Any) -> tuple[Any, Any]:
    if at.volts.min(initial=3.2) >= 3.2:
        return IDLE
    pace, below = abs(at.c_rate) / (1 - lost), np.maximum(3.2 - at.volts, 0)
    return 3.6e-5 * pace * np.exp(1050 * _coldness(at)) * below, 2.47e-4 * pace


def _plating(at: Conditions, lost: Any) -> tuple[Any, Any]:
    charging, cold = (
        np.maximum(-at.c_rate, 0) / (1 - lost),
        0.029 * np.maximum(314.65 - at.kelvin, 0),
    )
    excess = (0.07 + _cube(cold) * np.sqrt(cold)) * np.exp(0.33 * lost) * charging
    if excess.max(initial=0) <= np.interp(at.volts.max(initial=0), *_ANODE):
        return IDLE
    return 5.3e-8 * charging**2.15 * (excess - np.interp(at.volts, *_ANODE)), 0.0


def _hg2_ocv(soc: Any) -> Any:
    near_empty = 0.02 * (1 - np.exp(28 * np.maximum(0.1326 - soc, 0)))
    near_full = 0.03 * (((np.maximum(soc, 0.87) - 0.935) / 0.065) ** 2 - 1)
    return 3.3 + 0.9 * soc + near_empty + near_full


LUH = Form(
    tuple(Evolving(CAPACITY, each) for each in (_interphase, _wear, _low_voltage, _plating)),
    Tested(600, _celsius(0, 40), _celsius(0, 40), 5 / 3, 1.0, (0.0, 1.0)),
    "NMC",
    ("lets the loss in storage level off", "has only a placeholder for the resistance"),
    resistance_per_loss=2.0,
    ocv=_hg2_ocv,
    volts_at_1c=0.15,
)

PUBLISHED = {"Naumann2020": NAUMANN, "Schmalstieg2014": SCHMALSTIEG, "Luh2024": LUH}
