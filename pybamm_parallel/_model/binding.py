"""Fill the model's placeholders with the cells' parameter values.

PyBaMM substitutes one symbol for each named parameter, which at 10,000 cells would mean tens of
thousands of symbols in every step's model. Here one placeholder stands for a quantity of all the
cells, and is filled after PyBaMM's own substitution. A vector-valued ``pybamm.Parameter`` that
gathers numbered names would retire this module.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
import pybamm

from .._description.cells.parts.entropy import ENTROPIC_CHANGE
from .._description.cells.parts.hysteresis import HYSTERESIS_STATE
from .._description.cells.pybamm_cell import PyBaMMCell, counted_against, own_curve, with_own_values
from .._description.checks import FINITE, Array, is_number
from .._description.curves.formula import Formula
from .._description.curves.from_parameters import (
    is_function,
    read_curve,
    read_varying,
)
from .._description.curves.ocv import Curve
from .._description.curves.varying import Varying, data_ranges, parts
from .._description.names import parameters as names
from .._description.names.parameters import Quantity
from .._description.packs.pack import rest_curves, socs_at
from .._description.packs.parameters.families import Families, identify
from .._description.packs.parameters.storable import pack_from
from .._description.packs.parameters.values import time_expression, value_or
from .._description.packs.topology.graph import Graph
from .._description.packs.topology.tree import Tree, one_group
from .._symbols.deferred import Deferred
from .initial_state import AtRest
from .parameters import LOWEST_SOC, WIRES, Request, placeholder
from .vectors import gather, scatter

_CHANGE_TIME = re.compile(r".* change \d+ time \[s\]")
_OF_EVERY_LINK = {names.LINK: names.BUSBAR, names.LINK_CONDUCTANCE: names.CONDUCTANCE}


@dataclass
class Column:
    """One quantity across the cells. Called at discretisation, it gives their vector.

    Entry k is ``symbols[k]`` if there is one, and otherwise ``numbers[k]``, times a function's
    value if k is among that function's users. Each is applied once, to all its users.
    """

    numbers: Array
    symbols: dict[int, pybamm.Symbol] = field(default_factory=dict)
    users: dict[Curve | Formula, list[int]] = field(default_factory=lambda: defaultdict(list))

    def __call__(self, _: int, *arguments: pybamm.Symbol) -> pybamm.Symbol:
        constants, terms, n_cells = self.numbers.copy(), [], len(self.numbers)
        for function, indices in self.users.items():
            count = len(function.arguments) if isinstance(function, Formula) else 1
            apply = function.substitute if isinstance(function, Formula) else function
            values = apply(*(gather(argument, indices, n_cells) for argument in arguments[:count]))
            if (constants[indices] != 1).any():
                values = pybamm.Vector(constants[indices]) * values
            terms.append(scatter(values, indices, n_cells))
            constants[indices] = 0.0
        if self.symbols:
            ones = pybamm.Vector([1.0])
            entries = pybamm.numpy_concatenation(*(ones * s for s in self.symbols.values()))
            terms.append(scatter(entries, list(self.symbols), n_cells))
        if (
            not terms
            or constants.any()
            or len(self.symbols) + sum(map(len, self.users.values())) < n_cells
        ):
            # IDAKLU misreads equations with a structural zero, and PyBaMM drops a sum with zeros.
            constants[constants == 0] = 1e-300 if terms else 0.0
            terms.append(pybamm.Vector(constants))
        # Summed in pairs, since a chain of a thousand sums would exhaust Python's stack.
        while len(terms) > 1:
            terms = [sum(terms[k : k + 2]) for k in range(0, len(terms), 2)]
        return terms[0]


class Binding:
    """The checked values of one set of parameters, for one model."""

    #: By the submodel of some electrochemical cells, its copy with these values' changes to them.
    changed: Mapping[Any, Any] = {}

    def __init__(
        self,
        values: pybamm.ParameterValues,
        n_cells: int,
        electrochemical: Mapping[int, PyBaMMCell],
        wiring: Tree | Graph,
    ) -> None:
        self.wiring = wiring
        self.values, self.n_cells, self.electrochemical = values, n_cells, electrochemical
        self.families = Families(values)
        #: Values that are known only at the solve, such as input parameters, by name.
        self.unchecked: dict[str, tuple[Quantity, pybamm.Symbol]] = {}
        #: The values that are functions, by quantity and cell index.
        self.varying: dict[Quantity, dict[int, Varying]] = defaultdict(dict)
        self._columns: dict[Request, Column] = {}
        self._filled: dict[pybamm.Symbol, pybamm.Symbol] = {}
        self._functions: dict[tuple[Any, int], Any] = {}
        self.curves = [self._curve(number) for number in range(1, n_cells + 1)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, wiring=state.get("wiring") or one_group(state["n_cells"]))

    def fill(self, symbol: pybamm.Symbol) -> pybamm.Symbol:
        """Replace each placeholder in an expression."""

        def replace(node: pybamm.Symbol, leaves: tuple[pybamm.Symbol, ...]) -> pybamm.Symbol:
            if isinstance(node, Deferred) and isinstance(node.build, Request):
                if (
                    node.build.quantity.owner is None
                    and len(leaves) == 1
                    and not node.build.holders
                ):
                    return pybamm.convert_to_symbol(self.scalar(node.build.quantity))
                column = self.column(node.build)
                is_a_time = _CHANGE_TIME.fullmatch(node.build.quantity.name)
                return node.built_by(
                    partial(_not_constant, column) if is_a_time else column, *leaves
                )
            if isinstance(node, Deferred) and isinstance(node.build, AtRest):
                return self._at_rest(node, *leaves)
            if self.changed and isinstance(node, Deferred) and isinstance(node.build, partial):
                owner = getattr(node.build.func, "__self__", None)
                if owner in self.changed:
                    return self.changed[owner].take_over(node, *leaves)
            return pybamm.rebuild(node, leaves)

        return pybamm.tree_map(replace, symbol, cache=self._filled)

    def column(self, request: Request) -> Column:
        if request not in self._columns:
            self._columns[request] = self._read_column(request)
        return self._columns[request]

    def scalar(self, quantity: Quantity) -> float | pybamm.Symbol:
        """Read a parameter of the whole group."""
        value = value_or(self.values, quantity.name, quantity.default)
        if quantity.follows_time and is_function(value):
            return time_expression(self.values, quantity.name)
        if quantity == names.OPPOSITE and is_number(value) and value not in (0, 1):
            raise quantity.rule.error(repr(quantity.name), value)
        return self._checked(quantity, quantity.name, value)

    def soc_windows(self, at_surface: bool = False) -> list[tuple[float, float]]:
        """List the SoCs between which each cell's OCV and its other functions are all described.

        With ``at_surface``, only the functions count that are read there.
        """
        by_curve = {curve: curve.window for curve in set(self.curves)}
        windows = [by_curve[curve] for curve in self.curves]
        for quantity in [
            each for each in self.families.given if each.may_vary and each.at_surface >= at_surface
        ]:
            for number, value in self.families[quantity].items():
                if number <= self.n_cells and is_function(value) and quantity != names.CELL_OCV:
                    low, high = data_ranges(self._function(read_varying, quantity.key(number)))[0]
                    own = windows[number - 1]
                    windows[number - 1] = (max(low, own[0]), min(high, own[1]))
        return windows

    def own_changes(self, numbers: Iterable[int]) -> dict[int, dict[str, Any]]:
        """Read what these values put in the place of some electrochemical cells' own."""
        quantity = Quantity("own", FINITE)
        return {
            k: {name: self._checked(quantity, f"Cell {k} {name}", x) for name, x in own.items()}
            for k in numbers
            if (own := self.families.own.get(k))
        }

    def _at_rest(self, node: Deferred, position: pybamm.Symbol) -> pybamm.Symbol:
        """Make the vector that, with each cell's offset added, is its SoC at a voltage."""
        curves = list(self.curves)
        if self.families[HYSTERESIS_STATE] or self.families[ENTROPIC_CHANGE]:
            curves = rest_curves(pack_from(_at_any_soc(self.values, self.families)))
        for number, cell in self.electrochemical.items():
            curves[number - 1] = with_own_values(cell, self.families.own.get(number, {})).ocv
        count = self.wiring.in_series
        socs = Column(np.array(socs_at(curves, node.build.voltage, count=count)))
        offsets = placeholder(Request(names.OFFSET)).built_by(
            self.column(Request(names.OFFSET)), position
        )
        return Deferred(node.name, None).built_by(socs, position) - offsets

    def _read_column(self, request: Request) -> Column:
        quantity = request.quantity
        if request.holders:
            return self._of_holders(request)
        if quantity.owner is None:
            return self._for_every_cell(quantity)
        if quantity == WIRES:
            return self._wires()
        if quantity == LOWEST_SOC:
            return Column(np.array([low for low, _ in self.soc_windows()]))
        if request.presence:
            numbers = np.arange(1, self.n_cells + 1)
            return Column(np.isin(numbers, list(self.families[quantity])).astype(float))
        column = Column(np.zeros(self.n_cells))
        if quantity == names.CELL_OCV:
            for index, curve in enumerate(self.curves):
                if index + 1 not in self.electrochemical:
                    column.numbers[index] = 1.0
                    column.users[curve].append(index)
            return column
        given = self.families[quantity]
        is_link = quantity.owner == "Link"
        default = self.scalar(_OF_EVERY_LINK[quantity]) if is_link else quantity.default
        for index in range(is_link, self.n_cells):
            number = index if is_link else index + 1
            if number in given:
                value = self._read(quantity, number, given[number], column, index)
            else:
                value = self._absent(request, number) if default is None else default
            if isinstance(value, float):
                column.numbers[index] = value
            else:
                column.symbols[index] = value
        return column

    def _of_holders(self, request: Request) -> Column:
        column = Column(np.full(len(request.holders), request.filler))
        for index, holder in enumerate(request.holders):
            key = holder.key(request.quantity, self.values)
            if request.presence or key in self.values or not request.optional:
                quantity, _ = identify(key) or (request.quantity, 0)
                given = value_or(self.values, key, request.quantity.default)
                is_there = float(key in self.values)
                value = is_there if request.presence else self._checked(quantity, key, given)
                (column.numbers if isinstance(value, float) else column.symbols)[index] = value
        return column

    def _for_every_cell(self, quantity: Quantity) -> Any:
        """Read a parameter of the pack that may be a function of each cell's conditions."""
        if not is_function(self.values[quantity.name]):
            return partial(_repeated, pybamm.convert_to_symbol(self.scalar(quantity)))
        shape, scale = parts(self._function(read_varying, quantity.name))
        return Column(np.full(self.n_cells, scale), users={shape: list(range(self.n_cells))})

    def _wires(self) -> Column:
        """Read the links and leads of a tree, or the resistors of a netlist."""
        wiring = self.wiring
        if isinstance(wiring, Tree):
            usual = [self.scalar(each) for each in (names.BUSBAR, names.SERIES_LINK)]
            wanted = [
                (names.LINK, k, usual[x]) for k, x in enumerate(wiring.series_links.tolist(), 1)
            ]
            wanted += [
                (names.OWN_LEADS[branch.owner], number, 0.0 if depth else self.scalar(names.LEAD))
                for branch, number, depth in wiring.branches
            ]
        else:
            wanted = [(names.RESISTOR, k + 1, 0.0) for k in range(len(wiring.wires))]
        column = Column(np.zeros(max(len(wanted), 1)))
        for index, (quantity, number, value) in enumerate(wanted):
            if number in (given := self.families[quantity]):
                value = self._read(quantity, number, given[number], column, index)
            (column.numbers if isinstance(value, float) else column.symbols)[index] = value
        return column

    def _read(self, quantity: Quantity, number: int, value: Any, column: Column, index: int) -> Any:
        if type(value) is float and quantity.rule.holds(value):
            return value
        if not (is_function(value) and quantity.may_vary):
            return self._checked(quantity, quantity.key(number), value)
        function = self.varying[quantity][index] = self._function(
            read_varying, quantity.key(number)
        )
        shape, scale = parts(function)
        column.users[shape].append(index)
        return scale

    def _absent(self, request: Request, number: int) -> float:
        if number in self.electrochemical and request.quantity == names.CAPACITY:
            return counted_against(self.electrochemical[number])
        if number in self.electrochemical or request.optional:
            return request.filler
        raise ValueError(
            f"The model has {self.n_cells} cells, but the parameter values lack "
            f"{request.quantity.key(number)!r}; add it, or use Group.parameter_values()."
        )

    def _checked(self, quantity: Quantity, key: str, value: Any) -> float | pybamm.Symbol:
        if isinstance(value, pybamm.Symbol):
            value = self.values.process_symbol(value)
            if not value.is_constant():
                self.unchecked[key] = (quantity, value)
                return value
            value = np.asarray(value.evaluate()).item()
        return quantity.rule.check(repr(key), value)

    def _curve(self, number: int) -> Curve:
        if number in self.electrochemical:
            return cast(Curve, own_curve(self.electrochemical[number]))
        own = number in self.families[names.CELL_OCV]
        return self._function(read_curve, names.CELL_OCV.key(number) if own else names.OCV.name)

    def _function(self, read: Any, key: str) -> Any:
        """Read a function once, however many cells share it."""
        identity = (read, id(self.values[key]))
        if identity not in self._functions:
            self._functions[identity] = read(self.values, key)
        return self._functions[identity]


def _not_constant(column: Column, n_cells: int) -> pybamm.Symbol:
    """PyBaMM fails on constant vectors of different lengths that are compared with the time."""
    return column(n_cells) + 1e-300 * pybamm.StateVector(slice(0, 1))


def _repeated(value: pybamm.Symbol, n_cells: int, *_: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Vector(np.full(n_cells, 1e-300)) + value


def _at_any_soc(values: pybamm.ParameterValues, families: Families) -> pybamm.ParameterValues:
    """Copy the values with numbers for all on which the voltages at rest do not depend."""
    changed = values.copy()
    changed.update({names.OFFSET.key(k): 0.0 for k in families[names.OFFSET]})
    changed[names.INITIAL_SOC.name] = 0.5
    for key, value in list(changed.items()):
        if isinstance(value, pybamm.InputParameter) and (found := identify(key)):
            if any(word in key.lower() for word in ("hysteresis", "entropic", "temperature")):
                raise ValueError(
                    f"The SoCs at a rest voltage depend on the input parameter {key!r}; use "
                    "pybamm_parallel.simulate, or give the initial SoC as a fraction."
                )
            changed[key] = found[0].default or 1.0
    return changed
