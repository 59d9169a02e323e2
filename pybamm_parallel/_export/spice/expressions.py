"""Write PyBaMM's expressions in the syntax that ngspice and LTspice share.

A value is a number as long as it is constant, and else text. The two programs differ on powers,
tables and conditions, so those are made of arithmetic, min and max.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pybamm
from scipy.interpolate import PPoly

from ..._description.checks import UnsupportedError
from ..._engines.kernel.expressions import pieces_in

Value = float | str
_ARITHMETIC = {
    pybamm.Addition: ("+", operator.add),
    pybamm.Subtraction: ("-", operator.sub),
    pybamm.Multiplication: ("*", operator.mul),
    pybamm.Division: ("/", np.divide),
}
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


def text(value: Value) -> str:
    """Write a value so that it can stand beside any operator."""
    if isinstance(value, str):
        return value
    return f"({value:.16g})" if value < 0 else f"{value + 0.0:.16g}"


def combined(kind: type, left: Value, right: Value) -> Value:
    """Do some arithmetic, and leave out what changes nothing."""
    sign, function = _ARITHMETIC[kind]
    if not (isinstance(left, str) or isinstance(right, str)):
        return float(function(left, right))  # type: ignore[operator]
    if (left == 0 and sign in "*/") or (right == 0 and sign == "*"):
        return 0.0
    if right == (sign in "*/") or (left == (sign == "*") and sign in "+*"):
        return left if isinstance(left, str) else right
    return f"({text(left)}{' ' * (sign in '+-')}{sign}{text(right)})"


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
        return f"({text(about)}+v({node}))"

    def of(self, body: str, argument: Value) -> str:
        return f"{self._names.setdefault(body, f'fn{len(self._names) + 1}')}({text(argument)})"

    def polynomial(self, pieces: PPoly, x: Value) -> Value:
        """Add up what each piece has risen by. The first and the last go on for ever."""
        if not isinstance(x, str):
            return float(pieces(x))
        terms, last = [text(float(pieces.c[-1, 0]))], len(pieces.x) - 2
        for index, start in enumerate(pieces.x[:-1].tolist()):
            along = f"((x)-{text(start)})"
            along = f"max({along},0)" if index else along
            along = f"min({along},{text(pieces.x[index + 1] - start)})" if index < last else along
            rise: Value = 0.0
            for coefficient in pieces.c[:-1, index].tolist():
                rise = combined(pybamm.Addition, rise, coefficient)
                rise = combined(pybamm.Multiplication, rise, along)
            terms += [text(rise)] * (rise != 0)
        middle = float(pieces.x[0] + pieces.x[-1]) / 2
        x = self._on_a_node(x, middle) if x.count("v(") > 1 else x
        return self._on_a_node(self.of(" +".join(terms), x), float(pieces(middle)))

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
        if kind in _ARITHMETIC:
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
