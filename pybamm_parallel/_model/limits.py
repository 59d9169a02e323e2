"""Events that end a run when a cell leaves what its description covers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pybamm

from .._description.cells.limits import (
    AT_THE_SURFACE,
    SOC_MARGIN,
    fell_to_zero,
    outside_temperatures,
    soc_limit_names,
)
from .._description.cells.parts.diffusion import DIFFUSION_TIME
from .._description.curves.varying import data_ranges
from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.runs.cell_steps import ANY_CELL, first_to_reach
from .._symbols.deferred import CELLS
from .._symbols.extreme import smallest
from .binding import Binding
from .parameters import Request, placeholder
from .submodels.base import Latch, conditions
from .submodels.electrochemical import ElectrochemicalCells
from .vectors import constant, entry

#: An event's name is fixed in PyBaMM, so to name the cell takes an event for each. Larger groups
#: share one event, and ``name_the_cell`` finds the cell afterwards.
MAX_NAMED_EVENTS = 16
# Added to the margin of a cell that a limit does not concern.
_FAR = 1e9


@dataclass(frozen=True)
class CellLimit:
    """A margin for each cell, which reaches zero when "Cell k <phrase>" comes true.

    With no ``indices``, the margins are those of the wiring's switches.
    """

    phrase: str
    margins: pybamm.Symbol
    indices: Sequence[int]

    @classmethod
    def on(
        cls, phrase: str, margins: pybamm.Symbol, indices: Sequence[int], n_cells: int
    ) -> "CellLimit":
        """Make a limit that concerns only some of the cells."""
        if len(indices) < n_cells:
            margins = margins + constant(_FAR * ~np.isin(np.arange(n_cells), indices))
        return cls(phrase, margins, indices)

    def events(self) -> list[pybamm.Event]:
        if not self.indices:
            return [pybamm.Event(f"A string {self.phrase}", smallest(self.margins))]
        if len(self.indices) > MAX_NAMED_EVENTS:
            return [pybamm.Event(f"{ANY_CELL} {self.phrase}", smallest(self.margins))]
        return [
            pybamm.Event(f"Cell {index + 1} {self.phrase}", entry(self.margins, index))
            for index in self.indices
        ]


def _counted_socs(variables: Mapping[str, pybamm.Symbol]) -> pybamm.Symbol:
    """Spare the solver the electrochemical cells' SoCs, which no limit here concerns."""
    return variables.get(variable_names.COUNTED_SOCS, variables[variable_names.SOCS])


def soc_limits(binding: Binding, variables: Mapping[str, pybamm.Symbol]) -> list[CellLimit]:
    """Keep each OCV-R cell within its SoC window. An electrochemical cell has its own limits."""
    users: dict[tuple[float, float], list[int]] = {}
    for index, window in enumerate(binding.soc_windows()):
        if index + 1 not in binding.electrochemical:
            users.setdefault(window, []).append(index)
    return _within(users, _counted_socs(variables), binding.n_cells)


def surface_limits(binding: Binding, variables: Mapping[str, pybamm.Symbol]) -> list[CellLimit]:
    """Keep the surface SoC of each cell with diffusion within what is read there."""
    users: dict[tuple[float, float], list[int]] = {}
    windows = binding.soc_windows(at_surface=True)
    for number in sorted(binding.families[DIFFUSION_TIME]):
        if number <= binding.n_cells:
            users.setdefault(windows[number - 1], []).append(number - 1)
    surface = variables.get(variable_names.SURFACE_SOCS)
    return _within(users, surface, binding.n_cells, AT_THE_SURFACE)


def _within(
    users: Mapping[tuple[float, float], list[int]], soc: Any, n_cells: int, where: str = ""
) -> list[CellLimit]:
    return [
        CellLimit.on(phrase + where, margins + SOC_MARGIN, indices, n_cells)
        for (low, high), indices in users.items()
        for phrase, margins in zip(
            soc_limit_names((low, high)), (soc - low, high - soc), strict=True
        )
    ]


def function_limits(binding: Binding, variables: Mapping[str, pybamm.Symbol]) -> list[CellLimit]:
    """Keep each function positive if it must be, and within the temperatures of its table."""
    temperature = variables[variable_names.TEMPERATURES]
    limits, users = [], dict[tuple[float, float], set[int]]()
    for quantity, functions in list(binding.varying.items()):
        if quantity.rule.strict:
            request = (
                Request(quantity) if quantity == names.RESISTANCE else Request(quantity, 1.0, True)
            )
            values = placeholder(request, *conditions(quantity, variables))
            phrase = fell_to_zero(quantity.name)
            limits.append(CellLimit.on(phrase, values, list(functions), binding.n_cells))
        for index, function in functions.items():
            users.setdefault(data_ranges(function)[1], set()).add(index)
    for (low, high), indices in users.items():
        if high < np.inf:
            margins = pybamm.minimum(temperature - low, high - temperature) + 1e-6
            phrase = outside_temperatures(low, high)
            limits.append(CellLimit.on(phrase, margins, sorted(indices), binding.n_cells))
    return limits


def latch_limits(latches: Iterable[Latch], n_cells: int) -> list[CellLimit]:
    """Stop where a state must jump. Our own studies make that jump, and go on."""
    return [
        CellLimit(x.phrase, x.margins, range(n_cells * (x.margins.domain == [CELLS])))
        for x in latches
    ]


def table_margins(
    owners: Iterable[ElectrochemicalCells], n_cells: int
) -> Iterator[tuple[str, pybamm.Symbol]]:
    """Yield how far the electrochemical cells are within each table, so that PyBaMM can warn."""
    for owner in owners:
        for name in owner.cells.events(pybamm.EventType.INTERPOLANT_EXTRAPOLATION):
            limit = CellLimit.on(name, owner.across_cells(name), owner.indices, n_cells)
            yield name, smallest(limit.margins)


def input_guards(binding: Binding) -> list[pybamm.Event]:
    """Make events that refuse a bad input parameter at the start of a solve, by name."""
    events = []
    for key, (quantity, value) in binding.unchecked.items():
        rule = quantity.rule
        margins = [value - rule.low + (0 if rule.strict else 1e-12)] if rule.low > -np.inf else []
        margins += [rule.high - value + 1e-12] if rule.high < np.inf else []
        if margins:
            margin = margins[0] if len(margins) == 1 else pybamm.minimum(*margins)
            events.append(pybamm.Event(f"{key} is out of range; {rule.remedy}", margin))
    return events


def name_the_cell(solution: pybamm.Solution, limits: Sequence[CellLimit]) -> None:
    """Put the cell's number into a termination that says only "A cell"."""
    reached = [
        x for x in limits if x.indices and solution.termination == f"event: {ANY_CELL} {x.phrase}"
    ]
    if reached:
        last = solution.last_state
        margins = np.min([last.observe(each.margins).entries for each in reached], axis=0)
        solution.termination = (
            f"event: Cell {first_to_reach(np.ravel(margins)) + 1} {reached[0].phrase}"
        )


def cell_limits(model: pybamm.BaseModel) -> list[CellLimit]:
    """List the limits of the cells of a built ``ParallelCells``."""
    return model._limits


def without_limits(model: pybamm.BaseModel) -> pybamm.BaseModel:
    """Let a ``ParallelCells`` run past the voltage cut-offs and past empty and full."""
    model.events, model._stops_at_limits = [], False
    return model
