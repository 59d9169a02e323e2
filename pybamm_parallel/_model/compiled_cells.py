"""Electrochemical cells that share a model and a mesh, discretised once and compiled."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
import pybamm
from scipy import sparse
from scipy.sparse.linalg import inv

from .._description.cells.limits import CUT_OFF_NAMES
from .._description.cells.pybamm_cell import PyBaMMCell, equilibrium_of, missing_parameter
from .._description.checks import Array, is_number
from .._description.curves.formula import symbols_in

#: What the group imposes on each cell: the arguments that follow time and the two state vectors.
DRIVERS = (
    "Current function [A]",
    "Initial SoC",
    "Ambient temperature [K]",
    "Initial temperature [K]",
)
_WARMTH = "Initial temperature above the ambient [K]"


@dataclass(frozen=True)
class CellFunction:
    """One expression of a cell's model, evaluated for several cells: on numbers or in CasADi."""

    function: casadi.Function
    #: A column for each cell, of the parameters in which the cells differ.
    differences: Array

    def __call__(self, time: Any, *vectors: Any) -> Any:
        n_cells = self.differences.shape[1]
        size = self.function.numel_out(0) * n_cells
        symbolic = any(isinstance(argument, casadi.MX) for argument in (time, *vectors))
        if not symbolic and any(np.isnan(vector).any() for vector in vectors):
            return np.full((size, 1), np.nan)  # PyBaMM is testing shapes.
        columns = [casadi.MX(vector) if symbolic else casadi.DM(vector) for vector in vectors]
        # A single number, such as the zero that stands in for an unused state, serves every cell.
        columns = [x if x.numel() == 1 else casadi.reshape(x, -1, n_cells) for x in columns]
        result = casadi.vec(self.function.map(n_cells)(time, *columns, self.differences))
        return result if symbolic else result.full()


class CompiledCells:
    """One discretised model, with the numbers in which its cells differ as inputs."""

    def __init__(self, cells: Mapping[int, PyBaMMCell]) -> None:
        self.numbers = list(cells)
        number, first = next(iter(cells.items()))
        tables = [_numbers_of(cell) for cell in cells.values()]
        self._varied = [key for key in tables[0] if any(t[key] != tables[0][key] for t in tables)]
        self._differences = np.array([[t[key] for t in tables] for key in self._varied]).reshape(
            len(self._varied), len(cells)
        )
        values = first.parameter_values.copy()
        values.update(tables[0] | dict.fromkeys([*self._varied, *DRIVERS], "[input]"))
        values["Initial temperature [K]"] += values[_WARMTH]
        for electrode in ("negative", "positive"):
            empty, full = (values[_concentration(electrode, soc)] for soc in (0, 1))
            values[f"Initial concentration in {electrode} electrode [mol.m-3]"] = empty + values[
                "Initial SoC"
            ] * (full - empty)
        simulation = pybamm.Simulation(first.model, parameter_values=values, var_pts=first.var_pts)
        try:
            simulation.build()
        except KeyError as error:
            cause = missing_parameter(error)
            raise ValueError(f"Cell {number} cannot be connected: {cause}.") from None
        self.model = simulation.built_model
        for name in {each.name for each in self.model.input_parameters} - {*self._varied, *DRIVERS}:
            raise ValueError(
                f"Cell {number} cannot be connected: its parameter {name!r} is an input; give a "
                f"number, and use sweep with a column 'Cell {number} {name}' to vary it."
            )
        self._functions: dict[str, casadi.Function] = {}

    @property
    def limits(self) -> list[str]:
        """The model's own events, but for the voltage cut-offs, which are the group's."""
        ending = (e for e in self.model.events if e.event_type == pybamm.EventType.TERMINATION)
        return [event.name for event in ending if event.name not in CUT_OFF_NAMES]

    def function(self, name: str, number: int | None = None) -> CellFunction:
        """Compile a variable, an event or a part of the system, for all the cells or for one."""
        if name not in self._functions:
            self._functions[name] = self._compile(self._expression(name))
        chosen = slice(None) if number is None else [self.numbers.index(number)]
        return CellFunction(self._functions[name], self._differences[:, chosen])

    def _expression(self, name: str) -> pybamm.Symbol:
        model = self.model
        if name == "rhs" and not model.is_standard_form_dae:
            mass = sparse.csc_matrix(model.mass_matrix.entries[: model.len_rhs, : model.len_rhs])
            return pybamm.Matrix(inv(mass).tocsr()) @ model.concatenated_rhs
        if name in ("rhs", "algebraic"):
            return getattr(model, f"concatenated_{name}")
        if name in ("initial rhs", "initial algebraic"):
            ends = (
                (0, model.len_rhs)
                if name == "initial rhs"
                else (model.len_rhs, model.len_rhs_and_alg)
            )
            return pybamm.Index(model.concatenated_initial_conditions, slice(*ends))
        events = {event.name: event.expression for event in model.events}
        return events[name] if name in self.limits else model.get_processed_variable(name)

    def _compile(self, expression: pybamm.Symbol) -> casadi.Function:
        time = casadi.MX.sym("t")
        states = [casadi.MX.sym("y", size) for size in (self.model.len_rhs, self.model.len_alg)]
        drivers = {name: casadi.MX.sym("driver") for name in DRIVERS}
        varied = casadi.MX.sym("varied", len(self._varied))
        inputs = drivers | {name: varied[row] for row, name in enumerate(self._varied)}
        value = casadi.MX(expression.to_casadi(time, casadi.vertcat(*states), inputs=inputs))
        arguments = [time, *states, *drivers.values(), varied]
        function = casadi.Function("cell", arguments, [casadi.densify(value)])
        # Scalar operations run several times faster, but CasADi cannot expand a table look-up.
        return (
            function if expression.has_symbol_of_classes(pybamm.Interpolant) else function.expand()
        )


def _concentration(electrode: str, soc: int) -> str:
    return f"Concentration in {electrode} electrode at SoC {soc} [mol.m-3]"


def _numbers_of(cell: PyBaMMCell) -> dict[str, float]:
    """Collect a cell's numeric parameters, with its concentrations when empty and when full."""
    values = cell.parameter_values
    numbers = {key: value for key, value in values.items() if is_number(value) and value == value}
    for electrode in ("negative", "positive"):
        maximum = values[f"Maximum concentration in {electrode} electrode [mol.m-3]"]
        for soc, stoichiometry in enumerate(getattr(equilibrium_of(cell), electrode)):
            numbers[_concentration(electrode, soc)] = stoichiometry * maximum
        numbers.pop(f"Initial concentration in {electrode} electrode [mol.m-3]", None)
    numbers[_WARMTH] = numbers.get("Initial temperature [K]", cell.temperature) - cell.temperature
    return {key: value for key, value in numbers.items() if key not in DRIVERS}


def _structure(model: pybamm.BaseModel) -> tuple[Any, set[str]]:
    """Return a key that is equal for models with equal equations, and the mesh's parameters."""
    equations = [*model.rhs.values(), *model.algebraic.values(), *model.initial_conditions.values()]
    equations += [event.expression for event in model.events] + [model.variables["Voltage [V]"]]
    equations += [
        side[0] for sides in model.boundary_conditions.values() for side in sides.values()
    ]
    ends = [
        pybamm.convert_to_symbol(end)
        for axes in model.default_geometry.values()
        for axis, limits in axes.items()
        if axis != "tabs"
        for end in limits.values()
    ]
    kinds = (pybamm.Parameter, pybamm.FunctionParameter)
    geometric = {parameter.name for end in ends for parameter in symbols_in(end, kinds)}
    return (type(model), tuple(equations), tuple(model.variables)), geometric


def compile_cells(cells: Mapping[int, PyBaMMCell]) -> Sequence[CompiledCells]:
    """Sort cells by what must be equal to share a discretisation, and compile each sort once."""
    structures: dict[int, tuple[int, set[str]]] = {}
    distinct: dict[Any, int] = {}
    sorts: dict[Any, dict[int, PyBaMMCell]] = defaultdict(dict)
    for number, cell in cells.items():
        if id(cell.model) not in structures:
            equations, geometric = _structure(cell.model)
            structures[id(cell.model)] = (distinct.setdefault(equations, len(distinct)), geometric)
        kind, geometric = structures[id(cell.model)]
        fixed = frozenset(
            (key, (value if key in geometric else None) if is_number(value) else id(value))
            for key, value in cell.parameter_values.items()
            if key != "citations"
        )
        sorts[kind, fixed, frozenset((cell.var_pts or {}).items())][number] = cell
    return [CompiledCells(sort) for sort in sorts.values()]
