"""Put parameter values into a symbol, quickly for many sets that differ only in their numbers."""

from functools import lru_cache
from typing import Any

import pybamm

from ..checks import is_number
from .formula import symbols_in

_MARK = "number: "


class Template:
    """What such sets share. PyBaMM takes milliseconds for a symbol, and this does so only once."""

    def __init__(self, values: pybamm.ParameterValues) -> None:
        self._marked = values.copy()
        self._marked.update(
            {
                name: pybamm.InputParameter(_MARK + name)
                for name, x in values.items()
                if is_number(x)
            }
        )
        self._read: dict[pybamm.Symbol, tuple[pybamm.Symbol, list[str]]] = {}
        self._known: dict[Any, pybamm.Symbol] = {}

    def processed(self, values: pybamm.ParameterValues, symbol: pybamm.Symbol) -> pybamm.Symbol:
        """Do as ``values.process_symbol`` does."""
        if symbol not in self._read:
            marked = self._marked.process_symbol(symbol)
            names = [each.name for each in symbols_in(marked, pybamm.InputParameter)]
            self._read[symbol] = marked, names
        marked, names = self._read[symbol]
        numbers = {x: values[x.removeprefix(_MARK)] for x in names if x.startswith(_MARK)}
        if len(numbers) == len(names) and not marked.domain and not _has_a_mesh(marked):
            return pybamm.Scalar(float(marked.evaluate(inputs=numbers)))
        if (key := (symbol, *numbers.values())) not in self._known:
            self._known[key] = values.process_symbol(symbol)
        return self._known[key]


@lru_cache(maxsize=256)
def _has_a_mesh(symbol: pybamm.Symbol) -> bool:
    return any(node.domain for node in symbol.pre_order(unique=True))


class _Sort:
    """Equal for sets with the same names and functions. It keeps those alive, so ids stay true."""

    def __init__(self, values: pybamm.ParameterValues) -> None:
        self.values = values
        self._key = tuple(
            (name, None if is_number(x) else id(x))
            for name, x in values.items()
            if name != "citations"
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Sort) and self._key == other._key


@lru_cache(maxsize=8)
def _template_of(sort: _Sort) -> Template:
    return Template(sort.values)


class QuickValues:
    """Parameter values that use the template of their sort."""

    def __init__(self, values: pybamm.ParameterValues) -> None:
        self._values, self._template = values, _template_of(_Sort(values))

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def process_symbol(self, symbol: pybamm.Symbol) -> pybamm.Symbol:
        try:
            return self._template.processed(self._values, symbol)
        except (TypeError, ValueError, NotImplementedError):
            # A user's function may need its parameters to be numbers.
            return self._values.process_symbol(symbol)
