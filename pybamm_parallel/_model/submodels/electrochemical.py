"""Cells that are PyBaMM models, on the same port as the OCV-R cells."""

import copy
import uuid
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pybamm

from ..._description.names.variables import CURRENTS, HEAT_GAINS, VOLTAGES
from ..._symbols.deferred import Deferred
from ..compiled_cells import WARMING, CompiledCells
from ..parameters import ParallelParameters
from ..vectors import gather, scatter, selection
from .base import REBUILD, Submodel, Variables


class ElectrochemicalCells(Submodel):
    """The equations of cells that share one discretised model, with their states side by side."""

    def __init__(self, param: ParallelParameters, cells: CompiledCells) -> None:
        super().__init__(param)
        self.cells = cells
        self.indices = [number - 1 for number in cells.numbers]
        self.sizes = {"rhs": cells.model.len_rhs, "algebraic": cells.model.len_alg}
        # Each kind of state has a domain of its own, which is only as long as it is.
        labels = {part: cells.label(part) for part in self.sizes}
        self.states = {
            part: pybamm.Variable(label, domain=label)
            for part, label in labels.items()
            if self.sizes[part]
        }
        # PyBaMM caches by a function's name, so another group's cells must not share it.
        self._identity = uuid.uuid4().hex
        self._arguments: list[pybamm.Symbol] = []
        self._changed: dict[Any, ElectrochemicalCells] = {}

    def with_changes(self, changes: Mapping[int, Mapping[str, Any]]) -> "ElectrochemicalCells":
        """Compile the same cells with other values, or input parameters, for some of their own."""
        key = tuple((number, *own.items()) for number, own in changes.items())
        if not self.cells.cells:
            raise ValueError(f"This stored model cannot change its cells' parameters; {REBUILD}.")
        if key not in self._changed:
            twin = self._changed[key] = copy.copy(self)
            twin.cells, twin._identity = self.cells.with_changes(changes), uuid.uuid4().hex
        return self._changed[key]

    def take_over(self, node: Deferred, *leaves: pybamm.Symbol) -> pybamm.Symbol:
        """Make a node of the submodel that this one is a changed copy of compute from this one."""
        build = partial(getattr(self, node.build.func.__name__), *node.build.args)
        return node.built_by(build, *leaves, name=f"{node.name} of {self._identity}")

    @property
    def domain_sizes(self) -> dict[str, int]:  # type: ignore[override]
        count = len(self.indices)
        return {state.domain[0]: count * self.sizes[part] for part, state in self.states.items()}

    @property
    def names(self) -> list[str]:
        """The variables of the cells' own model."""
        return [*self.cells.model.variables, *self.cells.derived[2:]]

    @property
    def summary_names(self) -> list[str]:
        """Those of them that PyBaMM would follow from cycle to cycle."""
        return [*self.cells.model.summary_variables, *self.cells.derived[2:]]

    def has(self, name: str) -> bool:
        return name in self.cells.model.variables or name in self.cells.derived

    def variable(self, number: int, name: str) -> pybamm.Symbol:
        """Make one cell's own variable."""
        build = partial(self._build, name, number)
        return Deferred(f"Cell {number} {name}", build, *self._arguments, domain=None)

    def across_cells(self, name: str) -> pybamm.Symbol:
        """Make a vector of one scalar variable or event, with zero for the other cells."""
        build = partial(self._build_across, name)
        return Deferred(f"{name} of cells like {self.indices[0] + 1}", build, *self._arguments)

    def from_state(self, name: str, counted: pybamm.Symbol) -> pybamm.Symbol:
        """Put these cells' true SoCs or capacities into a vector of those that counting gives."""
        build, label = partial(self._build_from_state, name), f"{name} like {self.indices[0] + 1}"
        return Deferred(label, build, counted, *self._arguments)

    def get_fundamental_variables(self) -> Variables:
        return {state.name: state for state in self.states.values()}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        param = self.param
        self._arguments = [
            *(self.states.get(part, pybamm.Scalar(0)) for part in self.sizes),
            variables[CURRENTS],
            *(param.initial_socs, param.surroundings, param.initial_temperatures),
        ]
        return {VOLTAGES: variables[VOLTAGES] + self.across_cells("Voltage [V]")}

    def set_rhs(self, variables: Variables) -> None:
        self.rhs = self._equations("rhs", "rhs", self._arguments)
        if HEAT_GAINS in variables:
            state, label = self.states["rhs"], f"warming of cells like {self.indices[0] + 1}"
            given = (variables[HEAT_GAINS], *self._arguments)
            self.rhs[state] += Deferred(
                label, partial(self._build_warming), *given, domain=state.domain[0]
            )

    def set_algebraic(self, variables: Variables) -> None:
        self.algebraic = self._equations("algebraic", "algebraic", self._arguments)

    def set_initial_conditions(self, variables: Variables) -> None:
        at_rest = [pybamm.Scalar(0)] * 3 + self._arguments[3:]
        for part in self.sizes:
            self.initial_conditions.update(self._equations(part, f"initial {part}", at_rest))

    def _equations(
        self, part: str, name: str, arguments: list[pybamm.Symbol]
    ) -> dict[pybamm.Symbol, pybamm.Symbol]:
        if part not in self.states:
            return {}
        state, build = self.states[part], partial(self._build, name, None)
        return {
            state: Deferred(f"{name} of {state.name}", build, *arguments, domain=state.domain[0])
        }

    def _build(
        self, name: str, number: int | None, n_cells: int, *arguments: pybamm.Symbol
    ) -> pybamm.Symbol:
        states, drivers = list(arguments[:2]), arguments[2:]
        indices = self.indices if number is None else [number - 1]
        if number is not None:
            place = self.indices.index(number - 1)
            states = [
                pybamm.Index(state, slice(place * size, (place + 1) * size)) if size else state
                for state, size in zip(states, self.sizes.values(), strict=True)
            ]
        chosen = [x if x.shape_for_testing == () else gather(x, indices, n_cells) for x in drivers]
        label = f"function ({name}, {number}, {self._identity})"
        function = self.cells.function(name, number)
        return pybamm.Function(function, pybamm.t, *states, *chosen, *function.symbols, name=label)

    def _build_warming(
        self, n_cells: int, watts: pybamm.Symbol, *arguments: pybamm.Symbol
    ) -> pybamm.Symbol:
        for_each_state = selection(np.repeat(self.indices, self.sizes["rhs"]).tolist(), n_cells)
        per_watt = self._build(WARMING, None, n_cells, *arguments)
        return per_watt * (pybamm.Matrix(for_each_state) @ watts)

    def _build_across(self, name: str, n_cells: int, *arguments: pybamm.Symbol) -> pybamm.Symbol:
        return scatter(self._build(name, None, n_cells, *arguments), self.indices, n_cells)

    def _build_from_state(
        self, name: str, n_cells: int, counted: pybamm.Symbol, *arguments: pybamm.Symbol
    ) -> pybamm.Symbol:
        if not self.cells.follows_state:
            return counted
        others = pybamm.Vector(1.0 * ~np.isin(np.arange(n_cells), self.indices))
        return others * counted + self._build_across(name, n_cells, *arguments)
