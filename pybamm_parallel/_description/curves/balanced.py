"""The OCV of a lithium-ion cell, as the difference of its electrodes' potentials."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pybamm
from scipy.interpolate import PPoly

from ..checks import Array
from .formula import Formula
from .ocv import Curve, voltage_range
from .tables import tabulated


@dataclass(frozen=True, repr=False)
class BalancedCurve(Curve):
    """Two electrodes' potentials, each between its stoichiometries at SoC 0 and 1.

    Cells that differ only in those ends share the potentials, and so cost no formula of their own.
    """

    negative: Formula
    positive: Formula
    negative_ends: tuple[float, float]
    positive_ends: tuple[float, float]

    window = (0.0, 1.0)

    def __repr__(self) -> str:
        return "<OCV formula: {:g} to {:g} V>".format(*voltage_range(self))

    @property
    def _terms(self) -> list[tuple[float, Formula, float, float]]:
        """Each electrode's sign and potential, its stoichiometry at SoC 0, and that one's rise."""
        sides = ((1, self.positive, self.positive_ends), (-1, self.negative, self.negative_ends))
        return [(sign, u, empty, full - empty) for sign, u, (empty, full) in sides]

    @cached_property
    def _pieces(self) -> PPoly:
        return tabulated(self._values, self._slopes, self.window)

    def _symbol(self, soc: pybamm.Symbol) -> pybamm.Symbol:
        positive, negative = (u.substitute(x + soc * rise) for _, u, x, rise in self._terms)
        return positive - negative

    def _values(self, soc: Array) -> Any:
        return sum(sign * u.evaluate(x + soc * rise) for sign, u, x, rise in self._terms)

    def _slopes(self, soc: Array) -> Any:
        return sum(sign * rise * u.derivative(x + soc * rise) for sign, u, x, rise in self._terms)
