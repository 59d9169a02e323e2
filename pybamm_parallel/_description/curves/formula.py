"""A function kept as a PyBaMM expression: picklable even if it came from a lambda."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi
import numpy as np
import pybamm
from numpy.typing import ArrayLike

from ..._symbols.lookup import Lookup
from ..checks import Array
from ..constants import ZERO_CELSIUS

#: The arguments of a cell's formulas, named so as not to meet a user's input parameters.
SOC_ARGUMENT = pybamm.InputParameter("argument: SoC")
TEMPERATURE_ARGUMENT = pybamm.InputParameter("argument: temperature")
CURRENT_ARGUMENT = pybamm.InputParameter("argument: current")


def symbols_in(expression: pybamm.Symbol, kind: Any) -> set[pybamm.Symbol]:
    """Find the nodes of one kind."""
    return set(pybamm.SymbolUnpacker(kind).unpack_symbol(expression))


def _of_one_length(leaves: tuple[pybamm.Symbol, ...]) -> tuple[pybamm.Symbol, ...]:
    """Repeat a number that stands beside vectors, which PyBaMM's tables do not do themselves."""
    sizes = [1 if leaf.domain else leaf.size_for_testing for leaf in leaves]
    ones = pybamm.Vector(np.ones(max(sizes)))
    return tuple(x if n == max(sizes) else ones * x for x, n in zip(leaves, sizes, strict=True))


@dataclass(frozen=True)
class Formula:
    """An expression in some input parameters, which are its arguments."""

    expression: pybamm.Symbol
    arguments: tuple[pybamm.InputParameter, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.expression, self.arguments)

    @cached_property
    def inputs(self) -> frozenset[str]:
        """The names of the user's input parameters in it."""
        found = symbols_in(self.expression, pybamm.InputParameter) - set(self.arguments)
        return frozenset(each.name for each in found)

    @property
    def needs_only_inputs(self) -> bool:
        """Whether the arguments and the input parameters decide the value."""
        free = (pybamm.Parameter, pybamm.FunctionParameter, pybamm.Time, pybamm.Variable)
        return not symbols_in(self.expression, free)

    def with_inputs(self, values: Mapping[str, float]) -> "Formula":
        """Put numbers in the place of those of its input parameters that have one."""
        given = {
            pybamm.InputParameter(x): pybamm.Scalar(values[x]) for x in self.inputs & set(values)
        }
        return Formula(pybamm.replace(self.expression, given), self.arguments) if given else self

    @cached_property
    def is_closed(self) -> bool:
        """Whether the arguments alone decide the value."""
        return self.needs_only_inputs and not self.inputs

    def table_range(self, argument: pybamm.Symbol, low: float, high: float) -> tuple[float, float]:
        """Narrow a range to where every table that is indexed by the argument has data."""
        for node in self.expression.pre_order(unique=True):
            if isinstance(node, pybamm.Interpolant):
                ranges = [(float(axis[0]), float(axis[-1])) for axis in node.x]
            else:
                ranges = [node.data_range] if isinstance(node, Lookup) else []
            for (first, last), child in zip(ranges, node.children, strict=False):
                # A table may be in Celsius, as PyBaMM's own are.
                in_celsius = argument == TEMPERATURE_ARGUMENT and child == argument - ZERO_CELSIUS
                if child == argument or in_celsius:
                    shift = ZERO_CELSIUS * in_celsius
                    low, high = max(low, first + shift), min(high, last + shift)
        return low, high

    def substitute(self, *values: Any) -> pybamm.Symbol:
        """Put symbols in the place of the arguments. Any further ones are not needed."""
        symbols = map(pybamm.convert_to_symbol, values[: len(self.arguments)])
        given = dict(zip(self.arguments, symbols, strict=True))

        def replace(node: pybamm.Symbol, leaves: tuple[pybamm.Symbol, ...]) -> pybamm.Symbol:
            if isinstance(node, pybamm.Interpolant) and len(leaves) > 1:
                leaves = _of_one_length(leaves)
            return given[node] if node in given else pybamm.rebuild(node, leaves)

        return pybamm.tree_map(replace, self.expression)

    def evaluate(self, *values: ArrayLike) -> Array:
        """Evaluate on numbers, entry by entry."""
        return self._apply(self._functions[0], values)

    def derivative(self, *values: ArrayLike) -> Array:
        """Evaluate the derivative with respect to the first argument."""
        return self._apply(self._functions[1], values)

    @cached_property
    def _functions(self) -> tuple[casadi.Function, casadi.Function]:
        for name in sorted(self.inputs):
            raise ValueError(
                f"A formula holds the input parameter {name!r}, which has no value here; put in a "
                "number, or give it to simulate in inputs= or to sweep as a column."
            )
        inputs = {argument.name: casadi.MX.sym("x") for argument in self.arguments}
        value = casadi.MX(self.expression.to_casadi(inputs=inputs))
        names = list(inputs.values())
        slope = casadi.densify(casadi.jacobian(value, names[0]))
        return casadi.Function("f", names, [value]), casadi.Function("df", names, [slope])

    @staticmethod
    def _apply(function: casadi.Function, values: tuple[ArrayLike, ...]) -> Array:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        result = np.empty(arrays[0].shape)
        if result.size:
            # The buffer interface spares CasADi's slow conversion of each NumPy entry.
            buffer, run = function.map(result.size).buffer()
            flat = [np.array(array).ravel() for array in arrays[: function.n_in()]]
            for index, array in enumerate(flat):
                buffer.set_arg(index, memoryview(array))  # type: ignore[arg-type]
            buffer.set_res(0, memoryview(result.reshape(-1)))  # type: ignore[arg-type]
            run()
        return result
