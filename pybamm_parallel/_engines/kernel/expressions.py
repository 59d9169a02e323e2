"""Turn PyBaMM's expressions into the CasADi that the kernel compiles."""

from collections.abc import Callable, Mapping
from typing import Any

import casadi
import pybamm
from scipy.interpolate import PPoly

from ..._description.checks import UnsupportedError
from ..._kernel.codegen.tables import Tables
from ..._symbols.lookup import Lookup

_COMPARISONS = (pybamm.EqualHeaviside, pybamm.NotEqualHeaviside)


def pieces_in(node: pybamm.Symbol) -> PPoly | None:
    """Return the piecewise polynomial of a node that is a table with one argument and one value."""
    pieces = node.function if isinstance(node, Lookup | pybamm.Interpolant) else None
    return pieces if isinstance(pieces, PPoly) and pieces.c.ndim == 2 else None


def has_corners(pieces: PPoly) -> bool:
    """Whether a table is of several straight lines."""
    return len(pieces.c) <= 2 and len(pieces.x) > 2


class Converter:
    """PyBaMM converts most nodes. Tables and the time are ours, and ``own`` may take any other.

    ``own`` gets a node, and returns its value or None.
    """

    def __init__(self, own: Callable[[pybamm.Symbol], Any], moment: casadi.MX) -> None:
        self._own, self._moment = own, moment
        self.tables, self.clock = Tables(), casadi.MX.sym("clock")
        #: The times [s] with which the clock is compared.
        self.changes: list[casadi.MX] = []
        self.has_corners = False
        self._known: dict[pybamm.Symbol, Any] = {}

    def __call__(self, expression: pybamm.Symbol, known: Any = None) -> casadi.MX:
        return self.convert(expression, self._known if known is None else known, self._own)

    def convert(
        self,
        expression: pybamm.Symbol,
        known: dict[pybamm.Symbol, Any],
        own: Callable[[pybamm.Symbol], Any] = lambda node: None,
        y: casadi.MX | None = None,
        inputs: Mapping[str, Any] | None = None,
    ) -> casadi.MX:
        """Convert an expression in which the nodes ``known`` have given values."""

        def value_of(node: pybamm.Symbol) -> Any:
            if node not in known:
                value = own(node)
                known[node] = self._usual(node, value_of, by_pybamm) if value is None else value
            return known[node]

        def by_pybamm(node: pybamm.Symbol) -> Any:
            try:
                return node.to_casadi(
                    self.clock, y, inputs=dict(inputs or {}), casadi_symbols=known
                )
            except (TypeError, NotImplementedError, RuntimeError):
                raise UnsupportedError(f"{node.name!r} in a cell's equations") from None

        return casadi.MX(value_of(expression))

    def _usual(self, node: Any, value_of: Callable[..., Any], by_pybamm: Callable[..., Any]) -> Any:
        children = [value_of(child) for child in node.children]
        if isinstance(node, pybamm.Broadcast):
            return children[0]
        is_time = [child == pybamm.t for child in node.children]
        if isinstance(node, _COMPARISONS) and is_time.count(True) == 1:
            # The stepper lands on each such time, and compares it with a moment that stands still.
            self.changes.append(time := casadi.MX(children[is_time.index(False)]))
            return time < self._moment if is_time[1] else time >= self._moment
        if pieces := pieces_in(node):
            self.has_corners |= has_corners(pieces)
            return self.tables.polynomial(pieces, casadi.MX(children[0]))
        if isinstance(node, pybamm.Interpolant):
            if node.dimension == 1 or node.interpolator != "linear":
                raise UnsupportedError(
                    f"the table {node.name!r}, which has several columns, values that are inputs, "
                    "or cubic pieces in several dimensions"
                )
            self.has_corners = True
            points = casadi.vertsplit(casadi.horzcat(*children))
            found = (self.tables.grid(node.x, node.y, casadi.horzsplit(x)) for x in points)
            return casadi.vertcat(*found)
        return by_pybamm(node)
