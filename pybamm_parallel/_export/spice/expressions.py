"""Write PyBaMM's expressions in the syntax that ngspice and LTspice share.

The two programs differ on powers, tables and conditions, so those are made of arithmetic, ramps,
min and max.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pybamm
from scipy.interpolate import PPoly

from ..._description.checks import UnsupportedError
from ..._engines.kernel.expressions import pieces_in
from .ramps import sum_of_ramps
from .values import ARITHMETIC, Value, combined, text

_FUNCTIONS: dict[type, tuple[str, Callable[..., Any]]] = {
    pybamm.Minimum: ("min", min),
    pybamm.Maximum: ("max", max),
    pybamm.AbsoluteValue: ("abs", abs),
    pybamm.Log: ("ln", np.log),
    pybamm.Arcsinh: ("asinh", np.arcsinh),
    pybamm.Arctan: ("atan", np.arctan),
    **{
        getattr(pybamm, name.capitalize()): (name, getattr(np, name))
        for name in ("exp", "sqrt", "sin", "cos", "sinh", "cosh", "tanh")
    },
}
# A comparison goes from false to true over this much, which for the time is in seconds.
_EDGE = 1e-6
_NEVER = 1e20


class Functions:
    """The subcircuit's own functions, one for each distinct table, and the nodes that call them."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._nodes: dict[str, str] = {}

    def lines(self) -> list[str]:
        functions = [f".func {name}(x) {{{body}}}" for body, name in self._names.items()]
        return functions + [f"B{node} {node} 0 V={body}" for body, node in self._nodes.items()]

    def _on_a_node(self, value: str, about: float) -> str:
        """Have a value worked out once, where SPICE would paste it in at each use.

        The node holds its difference from a usual value, since SPICE starts a node at zero.
        """
        node = self._nodes.setdefault(f"{value} -{text(about)}", f"t{len(self._nodes) + 1}")
        return f"({text(about)}+v({node}))" if about else f"v({node})"

    def of(self, body: str, argument: Value) -> str:
        return f"{self._names.setdefault(body, f'fn{len(self._names) + 1}')}({text(argument)})"

    def polynomial(self, pieces: PPoly, x: Value) -> Value:
        """Look up a continuous table, whose first and last pieces go on for ever."""
        if not isinstance(x, str):
            return float(pieces(x))
        middle = float(pieces.x[0] + pieces.x[-1]) / 2
        x = x if x == "time" else self._on_a_node(x, 0.0)
        return self._on_a_node(self.of(sum_of_ramps(pieces), x), float(pieces(middle)))

    def grid(self, axes: Any, values: Any, point: list[Value]) -> Value:
        """Interpolate in straight lines, one axis after another."""

        def line(axis: Any, heights: Any, x: Value) -> Value:
            return self.polynomial(PPoly([np.diff(heights) / np.diff(axis), heights[:-1]], axis), x)

        if len(axes) == 1:
            return line(axes[0], np.ravel(values), point[0])
        total: Value = 0.0
        for index, hat in enumerate(np.eye(len(axes[-1]))):
            if (weight := line(axes[-1], hat, point[-1])) != 0:
                inner = self.grid(axes[:-1], values[..., index], point[:-1])
                total = combined(
                    pybamm.Addition, total, combined(pybamm.Multiplication, weight, inner)
                )
        return total


class Writer:
    """``own`` gets a node, and returns its value, another expression for it, or None."""

    def __init__(self, own: Callable[[pybamm.Symbol], Any], functions: Functions) -> None:
        self._own, self._functions, self._known = own, functions, dict[pybamm.Symbol, Value]()

    def __call__(self, node: Any) -> Value:
        if not isinstance(node, pybamm.Symbol):
            return node if isinstance(node, str) else float(node)
        if node not in self._known:
            own = self._own(node)
            with np.errstate(all="ignore"):
                self._known[node] = self._usual(node) if own is None else self(own)
        return self._known[node]

    def _usual(self, node: Any) -> Value:
        if isinstance(node, pybamm.Scalar | pybamm.Time):
            return "time" if node == pybamm.t else float(node.value)
        given: list[Any] = [self(child) for child in node.children]
        kind = type(node)
        is_constant = not any(isinstance(each, str) for each in given)
        if kind in ARITHMETIC:
            return combined(kind, *given)
        if kind in _FUNCTIONS:
            name, function = _FUNCTIONS[kind]
            return (
                float(function(*given)) if is_constant else f"{name}({','.join(map(text, given))})"
            )
        if isinstance(node, pybamm.Broadcast):
            return given[0]
        if isinstance(node, pybamm.Negate):
            return combined(pybamm.Subtraction, 0.0, given[0])
        if isinstance(node, pybamm.Power):
            return float(np.power(*given)) if is_constant else self._power(*given)
        if isinstance(node, pybamm.EqualHeaviside | pybamm.NotEqualHeaviside):
            is_true = operator.le if isinstance(node, pybamm.EqualHeaviside) else operator.lt
            return float(is_true(*given)) if is_constant else _is_below(*given)
        if pieces := pieces_in(node):
            return self._functions.polynomial(pieces, given[0])
        if isinstance(node, pybamm.Interpolant) and node.interpolator == "linear":
            return self._functions.grid(node.x, node.y, given)
        raise UnsupportedError(f"the operation {node.name!r} in a formula")

    def _power(self, base: Value, exponent: Value) -> Value:
        if isinstance(exponent, str) or not (exponent.is_integer() and 0 < abs(exponent) < 30):
            return f"exp({text(exponent)}*ln(max({text(base)},1e-30)))"
        product = self._functions.of("*".join(["(x)"] * int(abs(exponent))), base)
        return product if exponent > 0 else f"(1/{product})"


def _is_below(left: Value, right: Value) -> Value:
    if right == "time" and not isinstance(left, str) and not 0 <= left < _NEVER:
        return float(left < 0)
    return f"min(max(({text(right)}-{text(left)})*{1 / _EDGE:g},0),1)"
