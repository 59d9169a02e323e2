"""The form of a fitted law: each rate is the exponential of a sum of stresses."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...._description.constants import GAS_CONSTANT, ROOM_TEMPERATURE
from .terms import CAPACITY, RESISTANCE, Calendar, Cyclic, Form, Tested

CALENDAR, CYCLE, RATE, EXPONENT = "calendar", "cycle", "rate", "exponent"
ENERGY = "activation energy [kJ/mol]"
#: By the name of each term, what it takes from and its kind.
TERMS = {f"{of} {kind}": (of, kind) for of in (CAPACITY, RESISTANCE) for kind in (CALENDAR, CYCLE)}


class Stress(NamedTuple):
    """``value`` reads ``Swings`` or ``Conditions``. Tests must differ by ``least`` to show it."""

    words: str
    value: Callable[[Any], Any]
    least: float
    is_of_the_swing: bool = False


def _warmth(at: Any) -> Any:
    return 1e3 / GAS_CONSTANT * (1 / ROOM_TEMPERATURE - 1 / at.kelvin)


#: For each kind of term, its stresses by the name of their coefficients.
STRESSES = {
    CALENDAR: {
        ENERGY: Stress("the temperature", _warmth, 0.005),
        "soc": Stress("the SoC", lambda at: at.soc - 0.5, 0.1),
        "soc squared": Stress("a curvature in the SoC", lambda at: (at.soc - 0.5) ** 2, 0.03),
    },
    CYCLE: {
        "depth": Stress("the depth", lambda swing: swing.depth, 0.1, True),
        "c-rate": Stress("the C-rate", lambda at: abs(at.c_rate), 0.2),
        ENERGY: Stress("the temperature", _warmth, 0.005),
    },
}


def _factor(kind: str, numbers: Mapping[str, float], of_the_swing: bool, given: Any) -> Any:
    own = [(x, STRESSES[kind][name]) for name, x in numbers.items() if name in STRESSES[kind]]
    power = sum(
        x * stress.value(given) for x, stress in own if stress.is_of_the_swing == of_the_swing
    )
    return np.exp(power) * (1.0 if of_the_swing else numbers[RATE])


def term_of(name: str, numbers: Mapping[str, float]) -> Calendar | Cyclic:
    """Make a term from its rate, its exponent, and the coefficients of some of its stresses."""
    of, kind = TERMS[name]
    by_load, by_swing = (partial(_factor, kind, numbers, each) for each in (False, True))
    if kind == CALENDAR:
        return Calendar(of, numbers[EXPONENT], by_load)
    return Cyclic(of, numbers[EXPONENT], by_load, by_swing)


def form_of(
    terms: Mapping[str, Mapping[str, float]], tested: Tested, chemistry: str | None
) -> Form:
    """Make a law from the numbers of its terms."""
    lacking = [name for name in TERMS if name not in terms]
    return Form(
        tuple(term_of(*each) for each in terms.items()),
        tested,
        chemistry,
        ("has no knee", *(f"has no {name} term" for name in lacking)),
        cycles_feel_temperature=ENERGY in terms.get(f"{CAPACITY} {CYCLE}", ()),
    )
