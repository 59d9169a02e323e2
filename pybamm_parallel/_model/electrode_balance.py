"""Where a lithium-ion cell rests at SoC 0 and 1, in CasADi, for any lithium and capacities.

A cell's capacity and SoC then follow its state as it degrades, and its start follows parameters
that are inputs. All the phases of an electrode rest at one potential, so each question comes down
to the one potential at which some phases hold a given amount of lithium.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import casadi
from scipy.interpolate import PPoly

from .._description.curves.electrodes import filling
from .._description.curves.formula import Formula
from .._description.curves.tables import straight_pieces

_TABLE_POINTS = 20_001
# Every electrode's potential [V] lies between these, and so many halvings find it to 2 nV.
_BRACKET, _HALVINGS = (-1.0, 6.0), 32
#: Evaluates a piecewise polynomial in CasADi.
Lookup = Callable[[PPoly, casadi.MX], casadi.MX]


def _where_zero(equation: Callable[[Any, Any], Any], given: casadi.MX) -> casadi.MX:
    """Return ``equation(u, given)`` at the u where its first entry, which falls, is zero.

    Bisection cannot fail. The secant across its last bracket then gives the right derivatives.
    """
    u, constants = casadi.MX.sym("u"), casadi.MX.sym("given", given.numel())
    function = casadi.Function("balance", [u, constants], [equation(u, constants)])
    low, width = casadi.MX(_BRACKET[0]), _BRACKET[1] - _BRACKET[0]
    for _ in range(_HALVINGS):
        width /= 2
        low += width * (function(low + width, given)[0] > 0)
    below, above = function(low, given), function(low + width, given)
    return below + (above - below) * below[0] / casadi.fmax(below[0] - above[0], 1e-300)


class ElectrodeBalance:
    """Takes each phase's potential, electrode by electrode, the negative first.

    ``capacities`` is always a vector of the phases' [A.h] in that order. Lithium is in A.h too.
    """

    _lookup: Lookup | None = None

    def __init__(self, potentials: Sequence[Sequence[Formula]]) -> None:
        self._potentials = potentials

    def with_lookup(self, lookup: Lookup) -> "ElectrodeBalance":
        """Make the same balance, with another way than CasADi's to read its tables."""
        twin = ElectrodeBalance(self._potentials)
        twin._lookup = lookup
        return twin

    @cached_property
    def _tables(self) -> list[list[Callable[[Any], Any]]]:
        return [[_table(each, self._lookup) for each in phases] for phases in self._potentials]

    def __getstate__(self) -> dict[str, Any]:
        return {"_potentials": self._potentials}

    def held_at(self, voltage: Any, capacities: casadi.MX, lithium: Any) -> casadi.MX:
        """Find the lithium in the negative electrode when the cell rests at a voltage [V]."""

        def equation(u: Any, given: Any) -> Any:
            negative = self._held(0, u, given[2:])
            return casadi.vertcat(
                negative + self._held(1, u + given[0], given[2:]) - given[1], negative
            )

        return _where_zero(equation, casadi.vertcat(voltage, lithium, capacities))[1]

    def stoichiometries(self, electrode: int, held: Any, capacities: casadi.MX) -> list[Any]:
        """Share the lithium that an electrode holds among its phases."""
        tables = self._tables[electrode]
        if len(tables) == 1:
            return [held / self.share_of(electrode, capacities)]

        def equation(u: Any, given: Any) -> Any:
            excess = self._held(electrode, u, given[1:]) - given[0]
            return casadi.vertcat(excess, *(table(u) for table in tables))

        return casadi.vertsplit(_where_zero(equation, casadi.vertcat(held, capacities))[1:])

    def share_of(self, electrode: int, capacities: casadi.MX) -> casadi.MX:
        """Pick one electrode's capacities."""
        n_negative = len(self._potentials[0])
        return capacities[n_negative:] if electrode else capacities[:n_negative]

    def _held(self, electrode: int, u: Any, capacities: casadi.MX) -> casadi.MX:
        filled = casadi.vertcat(*(table(u) for table in self._tables[electrode]))
        return casadi.dot(self.share_of(electrode, capacities), filled)


def _table(potential: Formula, lookup: Lookup | None) -> Callable[[Any], Any]:
    pieces, in_casadi = _filling(potential)
    table = partial(lookup, pieces) if lookup else in_casadi
    return lambda u: table(casadi.fmin(casadi.fmax(u, pieces.x[0]), pieces.x[-1]))


@lru_cache(maxsize=16)
def _filling(potential: Formula) -> tuple[PPoly, casadi.Function]:
    volts, filled = filling(potential, _TABLE_POINTS)
    in_casadi = casadi.interpolant("filling", "linear", [volts.tolist()], filled.tolist())
    return straight_pieces(volts, filled), in_casadi
