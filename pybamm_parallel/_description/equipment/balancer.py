"""A resistor across each part of a string, which bleeds the parts that are too high."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ..._stored_names import public
from ..cells.parts.part import Bundle, check_bundle, declare
from ..checks import POSITIVE, Rule
from ..names.parameters import Quantity
from ..names.variables import BALANCING
from .piece import Piece, marker

_VOLTS = Rule("give the volts of one part of the string", low=0.0)
_GAP = Rule("give volts from 0 to 2 (10 mV is 0.01)", 0.0, 2.0)


def _of_a_string(name: str, rule: Rule, default: float | None = None) -> Quantity:
    return Quantity(f"balancer {name}", rule, default, "String", for_all=f"Balancer {name}")


HAS_A_BALANCER = marker("has a balancer", "String")
BLEED_RESISTANCE = _of_a_string("resistance [Ohm]", POSITIVE)
BLEEDS_ABOVE = _of_a_string("start voltage [V]", _VOLTS, 0.0)
THRESHOLD = _of_a_string("threshold [V]", _GAP, 0.01)
_FIELDS = {"resistance": BLEED_RESISTANCE, "above": BLEEDS_ABOVE, "threshold": THRESHOLD}


@public("pybamm_parallel")
@dataclass(frozen=True)
class Balancer:
    """Passive balancing, for ``Series(balancer=)``. The bleed's heat warms no cell.

    Parameters
    ----------
    resistance : float
        Of the resistor that is switched across each part [Ohm].
    above : float
        No part is bled below this voltage [V].
    threshold : float
        No part is bled that is within this of the lowest part [V].
    """

    resistance: float
    above: float = 0.0
    threshold: float = 0.01

    def __post_init__(self) -> None:
        check_bundle(self, "The balancer's", _FIELDS)


@dataclass(frozen=True, kw_only=True)
class Balanced(Piece):
    """The parts of a string are bled toward the lowest."""

    _phrase = "a balancer"
    _reported: ClassVar[tuple[str, ...]] = (BALANCING,)
    _on_strings = True

    balancer: Balancer | None = declare(Bundle(Balancer, _FIELDS, HAS_A_BALANCER), None)

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        sizes = self._volts_of_the_parts()
        if max(sizes) > 1.5 * min(sizes):
            raise ValueError(
                f"The balancer's string has parts of up to {min(sizes):.4g} V and of up to "
                f"{max(sizes):.4g} V, so it would drain the larger ones; give each part as many "
                "cells in series."
            )
        if self.balancer and self.balancer.above > 1.1 * max(sizes):
            raise ValueError(
                f"The balancer's above is {self.balancer.above:g} V, but its parts work up to "
                f"{max(sizes):.4g} V; give the volts of one part, and not those of the string."
            )

    def _volts_of_the_parts(self) -> list[float]:
        """List the highest voltage [V] of each part. A string says this."""
        raise NotImplementedError
