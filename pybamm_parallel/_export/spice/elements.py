"""A cell, or a switch, as behavioural sources. Each state is the voltage on a capacitor."""

from collections.abc import Callable, Mapping
from typing import Any

import pybamm

from ..._description.checks import UnsupportedError
from ..._description.curves.ocv import Curve
from ..._description.curves.varying import Varying
from ..._description.names import parameters
from ..._model.parameters import Request
from ..._symbols.deferred import Deferred
from .expressions import Functions, Writer
from .values import Value, combined, text

# A state's rate is a current into this capacitor [F], so that it stands well above `abstol`.
_FARADS = 1000


def capacitor(node: str, farads: float) -> list[str]:
    """Put an empty capacitor between a node and the ground."""
    return [f"C{node} {node} 0 {farads:g}", f".ic v({node})=0"]


class Element:
    """Writes a model that stands alone. ``value_of`` returns None for a quantity that it lacks.

    ``named`` has the pack's own values. A state's node holds its change since the start, so that a
    simulator which starts every node at zero starts right.
    """

    def __init__(
        self,
        name: str,
        model: pybamm.BaseModel,
        value_of: Callable[[Request], Any],
        named: Mapping[str, Any],
        functions: Functions,
    ) -> None:
        self.name, self._model, self._value_of, self._named = name, model, value_of, named
        #: The value of each variable. Those from outside must be added before they are read.
        self.known: dict[pybamm.Symbol, Value] = {}
        self.write = Writer(self._own, functions)
        states = (*model.rhs, *model.algebraic)
        self._nodes = {state: f"{name}_{k}" for k, state in enumerate(states, start=1)}
        for state, node in self._nodes.items():
            start = self.write(model.initial_conditions[state])
            self.known[state] = combined(pybamm.Addition, start, f"v({node})")

    @property
    def current(self) -> str:
        return f"i(V{self.name})"

    def lines(self, voltage: pybamm.Symbol, positive: str, negative: str) -> list[str]:
        """Put it between two nodes, behind a source of no volts that senses its current."""
        name = self.name
        lines = [
            f"V{name} {name}_0 {positive} 0",
            f"B{name} {name}_0 {negative} V={text(self.write(voltage))}",
        ]
        for state, node in self._nodes.items():
            if state in self._model.rhs:
                rate = self.write(self._model.rhs[state])
                amps = text(combined(pybamm.Multiplication, _FARADS, rate))
                lines += [f"B{node} 0 {node} I={amps}", *capacitor(node, _FARADS)]
            else:
                # SPICE keeps its pivots when a contact opens, so the node needs some conductance.
                rest = text(self.write(self._model.algebraic[state]))
                lines += [f"B{node} {node} 0 I={rest}", f"R{node} {node} 0 1e6"]
        return lines

    def _own(self, node: pybamm.Symbol) -> Any:
        if isinstance(node, pybamm.Variable):
            return self.known[node]
        if isinstance(node, pybamm.Parameter | pybamm.InputParameter):
            return self._named[node.name]
        if not isinstance(node, Deferred):
            return None
        if not isinstance(request := node.build, Request):
            raise UnsupportedError(f"a law that joins cells, by {node.name!r}")
        quantity, arguments = request.quantity, node.children[1:]
        value = self._value_of(request) if quantity.owner else self._named[quantity.name]
        if request.presence:
            return float(value is not None)
        if value is None:
            return (
                request.filler if quantity.default is None or request.holders else quantity.default
            )
        if isinstance(value, Curve) or quantity == parameters.CELL_OCV:
            return value(arguments[0])
        return (
            value(*arguments) if isinstance(value, Varying) else getattr(value, "expression", value)
        )
