"""The kinds of term that a calibrated law is the sum of.

Each term is a fraction of the new cell's: of its capacity lost, or of its resistance gained.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._description.checks import Array
from ...._description.constants import GAS_CONSTANT, ROOM_TEMPERATURE

CAPACITY, RESISTANCE = "capacity", "resistance"
#: The rates of an evolving term that is nowhere at work.
IDLE = (0.0, 0.0)


class Conditions(NamedTuple):
    """Where a cell is at some moments. The C-rate is on the new cell, and positive on discharge."""

    soc: Any
    kelvin: Any
    c_rate: Any
    volts: Any
    ocv: Any


class Swings(NamedTuple):
    """Closed swings of the SoC, with the root mean square of the OCV [V] over each."""

    depth: Any
    middle: Any
    rms_ocv: Any


class Calendar(NamedTuple):
    """y = rate t^exponent, with t in days."""

    of: str
    exponent: float
    rate: Callable[[Conditions], Any]

    def pace(self, at: Conditions) -> Array:
        """Return how fast y^(1 / exponent) grows, per day."""
        return _root(self.rate(at), self.exponent)


class Cyclic(NamedTuple):
    """y = by_load by_swing N^exponent, with N in full cycles."""

    of: str
    exponent: float
    by_load: Callable[[Conditions], Any]
    by_swing: Callable[[Swings], Any]

    def pace(self, at: Conditions) -> Array:
        """Times ``weight``, this is how fast y^(1 / exponent) grows, per full cycle."""
        return _root(self.by_load(at), self.exponent)

    def weight(self, swings: Swings) -> Array:
        return _root(self.by_swing(swings), self.exponent)


class Evolving(NamedTuple):
    """dy/dt = max(gain - pull y, 0), per second. ``rates`` gives both, from all that is lost."""

    of: str
    rates: Callable[[Conditions, Any], tuple[Any, Any]]
    exponent: float = 1.0


class Tested(NamedTuple):
    """What a law's tests covered. Each pair is a lowest and a highest value."""

    days: float
    storage_kelvin: tuple[float, float]
    cycling_kelvin: tuple[float, float]
    charge_c_rate: float
    discharge_c_rate: float
    depth: tuple[float, float]


class Form(NamedTuple):
    """A law. ``ocv`` and ``volts_at_1c`` describe the new cell that it was made for."""

    terms: tuple[Calendar | Cyclic | Evolving, ...]
    tested: Tested
    chemistry: str | None
    #: What it cannot see, each in words that follow "it".
    blind_to: tuple[str, ...] = ()
    cycles_feel_temperature: bool = True
    resistance_per_loss: float = 0.0
    ocv: Callable[[Any], Any] = np.zeros_like
    volts_at_1c: float = 0.0
    #: Whether its authors give a test's calendar ageing at the mean SoC, and not along the swing.
    is_given_at_means: bool = False

    @property
    def reads_the_ocv(self) -> bool:
        return self.ocv is not np.zeros_like and not self.volts_at_1c

    def shares(self, of: str) -> Array:
        """Say how much of each term goes into the capacity lost, or the resistance gained."""
        own = np.array([term.of == of for term in self.terms], dtype=float)
        return own if of == CAPACITY else own + self.resistance_per_loss * (1 - own)


def arrhenius(joules_per_mole: float, kelvin: Any) -> Any:
    """Return a rate over that at 25 Celsius."""
    return np.exp(joules_per_mole / GAS_CONSTANT * (1 / ROOM_TEMPERATURE - 1 / kelvin))


def _root(rate: Any, exponent: float) -> Array:
    """Take the root of a rate. One that turns negative outside its data counts as zero."""
    return np.maximum(rate, 0.0) ** (1 / exponent)
