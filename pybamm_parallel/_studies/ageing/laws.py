"""How a cell's stresses in one cycle become lost capacity and added resistance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..._description.checks import NON_NEGATIVE, POSITIVE, Array, one_of
from ..._description.constants import HOUR
from ..._stored_names import public

_STRESSES = {"current": "mean_current", "soc": "max_soc"}


class _Nine(NamedTuple):
    throughput: Any
    mean_current: Any
    peak_current: Any
    min_soc: Any
    max_soc: Any
    temperature: Any
    duration: Any
    capacity: Any
    lost_capacity: Any


@public("pybamm_parallel")
class Stresses(_Nine):
    """What one cell went through in one cycle. A user's own ageing law receives this.

    Attributes
    ----------
    throughput : float
        Charge in plus charge out [A.h].
    mean_current : float
        Mean of the current's magnitude over the cycle [A].
    peak_current : float
        Largest magnitude of the current [A].
    min_soc : float
        Lowest SoC.
    max_soc : float
        Highest SoC.
    temperature : float
        Mean over the cycle [K].
    duration : float
        Of the cycle [s].
    capacity : float
        During the cycle [A.h].
    lost_capacity : float
        Since the cell was new, before this cycle [A.h].
    mean_soc : float
        Mean over the cycle's time.
    elapsed : float
        The time since the first cycle began, before this cycle [s].

    Notes
    -----
    As a tuple it has the first nine of these.
    """

    mean_soc: Any = math.nan
    elapsed: Any = math.nan

    def __new__(
        cls,
        throughput: Any,
        mean_current: Any,
        peak_current: Any,
        min_soc: Any,
        max_soc: Any,
        temperature: Any,
        duration: Any,
        capacity: Any,
        lost_capacity: Any,
        mean_soc: Any = math.nan,
        elapsed: Any = math.nan,
    ) -> Self:
        first = (throughput, mean_current, peak_current, min_soc, max_soc, temperature, duration)
        made = super().__new__(cls, *first, capacity, lost_capacity)
        made.mean_soc, made.elapsed = mean_soc, elapsed
        return made


class Addable:
    """A law that can be added to another."""

    def __add__(self, other: Any) -> "LawSum":
        return LawSum((*terms_of(self), *terms_of(other)))

    def __radd__(self, other: Any) -> "LawSum":
        # sum() starts from 0.
        return LawSum((*(() if other == 0 else terms_of(other)), *terms_of(self)))


@public("pybamm_parallel")
@dataclass(frozen=True)
class PowerLaw(Addable):
    """Lost capacity L = k t^p at constant stress, with k = rate * stress and t in hours.

    Each cycle moves it on as ``L = (L^(1/p) + k^(1/p) * hours)^p`` (Weng et al., arXiv 2310.10396).
    Add laws with ``+``; each keeps its own L.

    Parameters
    ----------
    stress : {"current", "soc"}
        The cell's mean absolute current in the cycle [A], or the highest SoC that it reaches.
    rate : float
        [A.h per unit of stress per hour^p]. It is yours to calibrate.
    exponent : float
        p; 0.5 for a loss that slows with age, 1 for a steady one.
    resistance_growth : float
        g in ``R = R0 (1 + g L / Q0)``, where R0 and Q0 are those of the new cell.
    """

    stress: str
    rate: float
    exponent: float
    resistance_growth: float = 0.0

    def __post_init__(self) -> None:
        one_of("The law's stress", self.stress, _STRESSES)
        NON_NEGATIVE.check("The law's rate", self.rate)
        POSITIVE.check("The law's exponent", self.exponent)
        NON_NEGATIVE.check("The law's resistance_growth", self.resistance_growth)


@dataclass(frozen=True)
class LawSum(Addable):
    """Laws that act together."""

    terms: tuple[Addable | Callable[[Stresses], Any], ...]


Law = Addable | Callable[[Stresses], Any]


def terms_of(law: Any) -> tuple[Any, ...]:
    """Split a law into those that it is the sum of."""
    if isinstance(law, LawSum):
        return law.terms
    if isinstance(law, Addable) or callable(law):
        return (law,)
    raise ValueError(
        f"The law is {law!r}; give a PowerLaw, a function of Stresses, an AgeingLaw such as "
        "AgeingLaw('Naumann2020'), or their sum."
    )


def advance(term: Any, own_loss: Array, stresses: Stresses, cycle: int) -> tuple[Array, Array]:
    """Return one law's loss in a cycle [A.h], and its growth of resistance over the new cell's.

    The arrays are shaped (cells, cases).
    """
    if isinstance(term, PowerLaw):
        stress = np.maximum(getattr(stresses, _STRESSES[term.stress]), 0.0)
        pace, power = term.rate * stress, 1 / term.exponent
        # In units of the larger of the two, so that a small exponent cannot underflow both.
        unit = np.maximum(own_loss, pace) + 1e-300
        before = (own_loss / unit) ** power
        after = before + (pace / unit) ** power * stresses.duration / HOUR
        loss = unit * (after**term.exponent - before**term.exponent)
        return loss, term.resistance_growth * loss / (stresses.capacity + stresses.lost_capacity)

    given = (*stresses, stresses.mean_soc, stresses.elapsed)
    rows = zip(*(np.broadcast_to(x, own_loss.shape).ravel().tolist() for x in given), strict=True)
    returned = [term(Stresses(*row)) for row in rows]
    pairs = [each if isinstance(each, tuple) else (each, 0.0) for each in returned]
    try:
        values = np.array(pairs, dtype=float).reshape(len(pairs), 2)
        faults = np.flatnonzero(~NON_NEGATIVE.holds(values).all(axis=1))
    except (TypeError, ValueError):
        faults = np.array([0])
    for index in faults[:1]:
        raise ValueError(
            f"The law {getattr(term, '__name__', term)} returned {returned[index]!r} for cell "
            f"{index // own_loss.shape[1] + 1} in cycle {cycle}; return the capacity lost in the "
            "cycle [A.h], or that and the growth of resistance, each finite and not negative."
        )
    return values[:, 0].reshape(own_loss.shape), values[:, 1].reshape(own_loss.shape)
