"""Electrochemical cells that share a model and a mesh, discretised once and compiled."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import casadi
import numpy as np
import pybamm
from scipy import sparse
from scipy.sparse.linalg import inv

from .._description.cells.limits import CUT_OFF_NAMES, SOC_MARGIN
from .._description.cells.pybamm_cell import (
    PyBaMMCell,
    has_one_temperature,
    missing_parameter,
    nominal_of,
)
from .._description.cells.pybamm_models import (
    LUMPED_TEMPERATURE,
    degrades,
    hysteretic_phases,
    is_circuit,
    shaping_parameters,
)
from .._description.checks import Array, is_number
from .._description.curves.formula import symbols_in
from .._description.names.variables import CAPACITY_VARIABLE, OHMIC_RESISTANCE
from .electrode_balance import Lookup
from .lithium_state import BALANCE_VARIABLES, LithiumState

#: What the group imposes on each cell: the arguments that follow time and the two state vectors.
DRIVERS = (
    "Current function [A]",
    "Initial SoC",
    "Ambient temperature [K]",
    "Initial temperature [K]",
)
#: How a watt from outside changes the rate of each state.
WARMING = "warming"
_USUAL_OHM_AMP_HOURS = 0.15
_WARMTH = "Initial temperature above the ambient [K]"
# Marks the input parameters by which we set a model's start, apart from the user's of that name.
_START = "start: "
# What PyBaMM's equivalent circuit calls some variables of its lithium-ion models.
_IN_A_CIRCUIT = {
    "Bulk open-circuit voltage [V]": "Open-circuit voltage [V]",
    "Volume-averaged cell temperature [K]": "Cell temperature [K]",
}


def is_adjustable(value: Any) -> bool:
    """Whether a parameter's value is a number or an input parameter, in which cells may differ."""
    return isinstance(value, pybamm.InputParameter) or (is_number(value) and value == value)


@dataclass(frozen=True)
class CellFunction:
    """One expression of a cell's model, evaluated for several cells: on numbers or in CasADi."""

    function: casadi.Function
    #: A column for each cell, of the parameters in which the cells differ.
    differences: Array
    #: The entries of ``differences`` that the last arguments fill, and the symbols for those.
    places: tuple[tuple[int, int], ...] = ()
    symbols: tuple[pybamm.Symbol, ...] = ()

    def __call__(self, time: Any, *arguments: Any) -> Any:
        n_cells = self.differences.shape[1]
        size = self.function.numel_out(0) * n_cells
        symbolic = any(isinstance(argument, casadi.MX) for argument in (time, *arguments))
        if not symbolic and any(np.isnan(argument).any() for argument in arguments):
            return np.full((size, 1), np.nan)  # PyBaMM is testing shapes.
        kind = casadi.MX if symbolic else casadi.DM
        columns, differences = [kind(each) for each in arguments], kind(self.differences)
        for row, column in reversed(self.places):
            differences[row, column] = columns.pop()
        # A single number, such as the zero that stands in for an unused state, serves every cell.
        columns = [x if x.numel() == 1 else casadi.reshape(x, -1, n_cells) for x in columns]
        result = casadi.vec(self.function.map(n_cells)(time, *columns, differences))
        return result if symbolic else result.full()


class CompiledCells:
    """One discretised model, with the numbers in which its cells differ as inputs.

    ``changes`` replaces some of the cells' own parameters, by cell number.
    """

    # What a stored one lacks, if it is of format 1.
    cells: Mapping[int, PyBaMMCell] = {}
    follows_state = has_own_start = False
    _lithium: LithiumState | None = None
    _symbols: Mapping[tuple[int, int], pybamm.Symbol] = {}

    def __init__(
        self,
        cells: Mapping[int, PyBaMMCell],
        changes: Mapping[int, Mapping[str, Any]] | None = None,
    ) -> None:
        self.cells, self.numbers, changes = cells, list(cells), changes or {}
        number, first = next(iter(cells.items()))
        tables = [_numbers_of(k, cell, changes.get(k, {})) for k, cell in cells.items()]
        self._varied = [
            key
            for key, x in tables[0].items()
            if any(not is_number(x) or t[key] != x for t in tables)
        ]
        values = first.parameter_values.copy()
        values.update(tables[0] | dict.fromkeys([*self._varied, *DRIVERS], "[input]"))
        values["Initial temperature [K]"] += values[_WARMTH]
        if not is_circuit(first.model):
            hysteretic = hysteretic_phases(first.model)
            values.update({name: 0 for name in hysteretic if name not in values})
            self._lithium = LithiumState(values, hysteretic)
            starts = self._lithium.start_names
            values.update({name: pybamm.InputParameter(_START + name) for name in starts})
        simulation = pybamm.Simulation(first.model, parameter_values=values, var_pts=first.var_pts)
        try:
            simulation.build()
        except KeyError as error:
            cause = missing_parameter(error)
            raise ValueError(f"Cell {number} cannot be connected: {cause}.") from None
        self.model = simulation.built_model
        if isinstance(first.model, pybamm.lithium_ion.SPMe):
            self.model.events = [*self.model.events, _used_up_electrolyte(self.model)]
        self._tabulate(tables)
        self._functions: dict[str, casadi.Function] = {}

        read = _input_names(self.model.concatenated_initial_conditions)
        #: Whether the model was given a state to start from, which no SoC then changes.
        self.has_own_start = not any(x == "Initial SoC" or x.startswith(_START) for x in read)
        #: Whether the SoC and the capacity are anything but counted charge and a known number.
        self.has_one_temperature = all(map(has_one_temperature, cells.values()))
        self.follows_state = bool(self.has_own_start or changes or self._symbols) or degrades(
            first.model
        )

    def _tabulate(self, tables: list[dict[str, Any]]) -> None:
        """Keep what differs, and hand on the input parameters inside the user's own functions."""
        inner = {each.name for each in self.model.input_parameters} - {*self._varied, *DRIVERS}
        self._varied += sorted(name for name in inner if not name.startswith(_START))
        self._differences, self._symbols = np.zeros((len(self._varied), len(tables))), {}
        for (row, key), (column, table) in itertools.product(
            enumerate(self._varied), enumerate(tables)
        ):
            if is_number(value := pybamm.InputParameter(key) if key in inner else table[key]):
                self._differences[row, column] = value
            else:
                self._symbols[row, column] = value

    @property
    def limits(self) -> list[str]:
        """The model's own events, but for the voltage cut-offs, which are the group's."""
        return [x for x in self.events(pybamm.EventType.TERMINATION) if x not in CUT_OFF_NAMES]

    @property
    def derived(self) -> tuple[str, ...]:
        """The variables that we add to the model's."""
        return BALANCE_VARIABLES if self._lithium else ()

    def events(self, kind: pybamm.EventType) -> list[str]:
        return list(dict.fromkeys(e.name for e in self.model.events if e.event_type == kind))

    def function(self, name: str, number: int | None = None) -> CellFunction:
        """Compile a variable, an event or a part of the system, for all the cells or for one."""
        if name not in self._functions:
            self._functions[name] = self._compile(name)
        chosen = range(len(self.numbers)) if number is None else [self.numbers.index(number)]
        symbols = {
            (row, chosen.index(column)): symbol
            for (row, column), symbol in self._symbols.items()
            if column in chosen
        }
        differences = self._differences[:, list(chosen)]
        return CellFunction(self._functions[name], differences, (*symbols,), (*symbols.values(),))

    def own_start(self, number: int) -> float:
        """Find the SoC of a cell that ``has_own_start``; NaN if that depends on an input."""
        drivers = [0.0, 0.0, *[self.cells[number].temperature] * 2]
        unknown = [np.nan] * len(self.function("SoC", number).symbols)
        states = [
            self.function(f"initial {part}", number)(0.0, 0.0, 0.0, *drivers, *unknown)
            if size
            else 0.0
            for part, size in (("rhs", self.model.len_rhs), ("algebraic", self.model.len_alg))
        ]
        return self.function("SoC", number)(0.0, *states, *drivers, *unknown).item()

    def _expression(self, name: str) -> pybamm.Symbol:
        model = self.model
        if name == "rhs" and not model.is_standard_form_dae:
            mass = sparse.csc_matrix(model.mass_matrix.entries[: model.len_rhs, : model.len_rhs])
            return pybamm.Matrix(inv(mass).tocsr()) @ model.concatenated_rhs
        if name == WARMING:
            return _warming(model)
        if name in ("rhs", "algebraic"):
            return getattr(model, f"concatenated_{name}")
        if name in ("initial rhs", "initial algebraic"):
            ends = (
                (0, model.len_rhs)
                if name == "initial rhs"
                else (model.len_rhs, model.len_rhs_and_alg)
            )
            return pybamm.Index(model.concatenated_initial_conditions, slice(*ends))
        if margins := [event.expression for event in model.events if event.name == name]:
            # PyBaMM's circuit cannot start exactly full or empty, but a cell of a group may.
            return reduce(pybamm.minimum, margins) + SOC_MARGIN * name.endswith("SoC")
        if is_circuit(model) and name == CAPACITY_VARIABLE:
            return model.process_symbol(model.param.cell_capacity)
        return model.get_processed_variable(
            _IN_A_CIRCUIT.get(name, name) if is_circuit(model) else name
        )

    def _compile(self, name: str) -> casadi.Function:
        time, varied = casadi.MX.sym("t"), casadi.MX.sym("varied", len(self._varied))
        states = [casadi.MX.sym("y", size) for size in (self.model.len_rhs, self.model.len_alg)]
        drivers, y = [casadi.MX.sym("driver") for _ in DRIVERS], casadi.vertcat(*states)
        # Scalar operations run several times faster, but CasADi cannot expand a table look-up.
        can_expand = name not in self.derived

        def convert(expression: pybamm.Symbol, inputs: dict[str, Any]) -> casadi.MX:
            nonlocal can_expand
            can_expand &= not expression.has_symbol_of_classes(pybamm.Interpolant)
            can_expand &= not any(each.startswith(_START) for each in inputs)
            return casadi.MX(expression.to_casadi(time, y, inputs=inputs))

        value = self.in_casadi(name, drivers, casadi.vertsplit(varied), convert)
        function = casadi.Function("cell", [time, *states, *drivers, varied], [value])
        return function.expand() if can_expand else function

    def in_casadi(
        self,
        name: str,
        drivers: Sequence[casadi.MX],
        varied: Sequence[casadi.MX],
        convert: Callable[[pybamm.Symbol, dict[str, Any]], casadi.MX],
        lookup: Lookup | None = None,
    ) -> casadi.MX:
        """Write a variable, an event or a part of the system, for one cell.

        ``convert`` turns an expression into CasADi, given its input parameters.
        """
        inputs = dict(zip((*DRIVERS, *self._varied), (*drivers, *varied), strict=True))
        lithium = self._lithium.with_lookup(lookup) if self._lithium and lookup else self._lithium

        def written(source: pybamm.Symbol | str) -> casadi.MX:
            expression = self._expression(source) if isinstance(source, str) else source
            if lithium and _input_names(expression) - set(inputs):
                starts = lithium.start(inputs["Initial SoC"], written)
                inputs.update(zip((_START + x for x in lithium.start_names), starts, strict=True))
            return convert(expression, inputs)

        if name == OHMIC_RESISTANCE:
            # A DFN's voltage hangs on algebraic states, so it gets a usual value.
            usual = _USUAL_OHM_AMP_HOURS / nominal_of(next(iter(self.cells.values())))
            slope = -casadi.jacobian(written("Voltage [V]"), drivers[0])
            return casadi.MX(usual) if self.model.len_alg else casadi.densify(slope)
        is_derived = lithium and name in self.derived
        return casadi.densify(lithium.variable(name, written) if is_derived else written(name))  # type: ignore[union-attr]

    def with_changes(self, changes: Mapping[int, Mapping[str, Any]]) -> "CompiledCells":
        """Compile the same cells with other values, or input parameters, for some of their own."""
        own = tuple((k, tuple(changes[k].items())) for k in self.numbers if k in changes)
        return _changed(self, own)

    @property
    def layout(self) -> dict[str, Any]:
        """Where each of the model's states lies among one cell's."""
        return {state.name: rows for state, rows in self.model.y_slices.items()}

    def label(self, part: str) -> str:
        """Name the model's vector of these cells' "rhs" or "algebraic" states."""
        return f"Cells like cell {self.numbers[0]}: {part} states"

    @property
    def differences(self) -> tuple[Array, Mapping[tuple[int, int], pybamm.Symbol]]:
        """A column for each cell of what is ``varied``, and the entries that are inputs."""
        return self._differences, self._symbols


def _warming(model: pybamm.BaseModel) -> pybamm.Symbol:
    name = "Cell temperature [degC]" if is_circuit(model) else LUMPED_TEMPERATURE
    marks = np.zeros(model.len_rhs)
    for state, (rows, *_) in model.y_slices.items():
        if state.name == name:
            marks[rows] = 1.0
            if is_circuit(model):
                mass = model.param.cth_cell
            else:
                mass = model.variables["Volume-averaged effective heat capacity [J.K-1.m-3]"]
                mass = mass * model.variables["Cell thermal volume [m3]"]
            return pybamm.Vector(marks) / model.process_symbol(mass * state.scale).without_domains()
    return pybamm.Vector(marks)


def _used_up_electrolyte(model: pybamm.BaseModel) -> pybamm.Event:
    """Watch an SPMe's electrolyte, which PyBaMM lets fall below zero with no warning."""
    least = pybamm.min(model.get_processed_variable("Electrolyte concentration [mol.m-3]"))
    name = "an SPMe whose electrolyte is used up, so that it no longer holds; ask less or use a DFN"
    return pybamm.Event(name, least - 1, pybamm.EventType.INTERPOLANT_EXTRAPOLATION)


@lru_cache(maxsize=8)
def _changed(cells: CompiledCells, changes: tuple[tuple[int, Any], ...]) -> CompiledCells:
    return CompiledCells(cells.cells, {number: dict(own) for number, own in changes})


def _input_names(expression: pybamm.Symbol) -> set[str]:
    return {each.name for each in symbols_in(expression, pybamm.InputParameter)}


def _numbers_of(number: int, cell: PyBaMMCell, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Collect the parameters that are numbers or inputs, with the changes that the group makes."""
    values = cell.parameter_values
    numbers = {key: value for key, value in values.items() if is_adjustable(value)}
    symbolic = {key for key, value in numbers.items() if not is_number(value)} | set(changes)
    fixed = shaping_parameters(cell.model, values) | set(DRIVERS[2:]) if symbolic else set()
    for key in sorted(symbolic & fixed | symbolic - set(numbers)):
        raise ValueError(
            f"Cell {number} cannot be connected: its parameter {key!r} is a function, a "
            "temperature or a part of the mesh or of a potential, so it can be neither an input "
            "nor set by the group. Give it a number in the cell's own values, or vary "
            f"'Cell {number} {key}' in a sweep."
        )
    numbers[_WARMTH] = numbers.get("Initial temperature [K]", cell.temperature) - cell.temperature
    return {key: value for key, value in (numbers | dict(changes)).items() if key not in DRIVERS}
