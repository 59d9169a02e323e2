"""Sort the cells' formulas by their form, so that those which differ only in data share code."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import casadi
import pybamm
from scipy.interpolate import PPoly

from ..._description.checks import UnsupportedError
from ..._description.curves.formula import SOC_ARGUMENT, Formula
from ..._description.curves.ocv import Curve, FormulaCurve
from ..._kernel.codegen.tables import polynomial_at
from .expressions import Converter, has_corners, pieces_in

# Every cell evaluates each form of a quantity, and keeps the value of its own.
_MOST_FORMS = 16


@lru_cache(maxsize=256)
def formula_of(curve: Curve) -> Formula:
    """Write any curve as a formula."""
    if isinstance(curve, FormulaCurve):
        return curve.formula
    return Formula(pybamm.convert_to_symbol(curve(SOC_ARGUMENT)), (SOC_ARGUMENT,))


@lru_cache(maxsize=4096)
def _taken_apart(formula: Formula) -> tuple[Hashable, list[pybamm.Symbol]]:
    """Return a formula's outline, and the nodes that hold its data: its numbers and its tables."""
    places: dict[pybamm.Symbol, int] = {}
    outline: list[Hashable] = []
    leaves = []

    def visit(node: pybamm.Symbol) -> int:
        if node not in places:
            children, pieces = tuple(map(visit, node.children)), pieces_in(node)
            what: Any = (type(node), node.name)
            if isinstance(node, pybamm.Scalar) or pieces:
                what = (len(pieces.c), has_corners(pieces)) if pieces else "number"
                leaves.append(node)
            elif isinstance(node, pybamm.Interpolant | pybamm.Array | pybamm.Index):
                what = node
            places[node] = len(outline)
            outline.append((what, children))
        return places[node]

    visit(formula.expression)
    return tuple(outline), leaves


@dataclass(frozen=True)
class Form:
    """What some formulas share: their outline, and the numbers that are the same in all."""

    outline: Hashable
    #: For each leaf, its number, or None if that is data.
    fixed: tuple[float | None, ...]
    example: Formula = field(compare=False)

    @property
    def has_tables(self) -> bool:
        return any(len(x.x) > 2 for x in map(pieces_in, _taken_apart(self.example)[1]) if x)

    def written(
        self, converter: Converter, arguments: Sequence[casadi.MX], data: Callable[[int], casadi.MX]
    ) -> casadi.MX:
        """Write the formula in CasADi. ``data`` gives the symbol for the leaf of an index."""
        known: dict[pybamm.Symbol, Any] = dict(zip(self.example.arguments, arguments, strict=False))
        for index, leaf in enumerate(_taken_apart(self.example)[1]):
            if pieces := pieces_in(leaf):
                converter.has_corners |= has_corners(pieces)
                argument = converter(leaf.children[0], known)
                known[leaf] = polynomial_at(data(index), len(pieces.c), argument)
            elif self.fixed[index] is None:
                known[leaf] = data(index)
        return converter(self.example.expression, known)


class Formulas:
    """One quantity's formula in each cell, or None where it is a number."""

    def __init__(self, name: str, by_cell: Sequence[Formula | None]) -> None:
        self._by_cell, alike = by_cell, defaultdict(list)
        for formula in filter(None, dict.fromkeys(by_cell)):
            alike[_taken_apart(formula)[0]].append(formula)
        if len(alike) > _MOST_FORMS:
            raise UnsupportedError(f"more than {_MOST_FORMS} different formulas for the {name}")
        self.forms = tuple(Form(outline, _shared(own), own[0]) for outline, own in alike.items())
        self._indices = {x: index for index, own in enumerate(alike.values()) for x in own}

    def which(self) -> list[int]:
        """List the index of each cell's form, or -1."""
        return [self._indices.get(formula, -1) for formula in self._by_cell]  # type: ignore[arg-type]

    def data(self, form: int, leaf: int, place_of: Callable[[PPoly], int]) -> list[float]:
        """List a leaf's number, or its table's place, in each cell. Other cells get any."""
        nodes = {x: _taken_apart(x)[1][leaf] for x, own in self._indices.items() if own == form}
        found: dict[Formula | None, Any] = {
            formula: place_of(pieces) if (pieces := pieces_in(node)) else node.value
            for formula, node in nodes.items()
        }
        usual = found[self.forms[form].example]
        return [found.get(formula, usual) for formula in self._by_cell]


def _shared(formulas: Sequence[Formula]) -> tuple[float | None, ...]:
    leaves = zip(*(_taken_apart(formula)[1] for formula in formulas), strict=True)
    return tuple(
        float(own[0].value) if isinstance(own[0], pybamm.Scalar) and len(set(own)) == 1 else None
        for own in leaves
    )
