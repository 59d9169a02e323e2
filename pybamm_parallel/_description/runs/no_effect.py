"""Warn of what the user gave that cannot change the result."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pybamm

from ..cells.cell import depends_on_temperature, label
from ..cells.parts.fitted_range import RANGE_QUANTITIES
from ..cells.parts.history import GAINED_RESISTANCE, LOST_CAPACITY
from ..cells.pybamm_cell import PyBaMMCell, nominal_of
from ..cells.pybamm_models import degrades, reads
from ..checks import is_number, warn
from ..curves.ambient import AmbientProfile
from ..curves.varying import varies_with_temperature
from ..equipment.bms import BMS
from ..names import parameters as names
from ..names.variables import TEMPERATURES
from ..packs.equipment import strings_of
from ..packs.measures import pack_capacity
from ..packs.pack import Pack, ambient_temperature, has_heat_balances, placed_cells, tree_of
from ..packs.parameters.families import identify
from ..packs.parameters.own_parameters import own_parameter
from .cell_steps import HoldCell
from .experiments import distinct_steps, is_ordinary, name_of
from .pack_limits import check_steps

_NEEDS_TEMPERATURE = (
    "no cell depends on temperature. Give one a thermal_mass, or a resistance that does, as from a "
    "datasheet, a fit at several temperatures or pp.resistance.arrhenius(...)"
)
_NEEDS_HEAT_BALANCE = "no cell has a heat balance. Give the cells a thermal_mass"


def warn_of_no_effect(
    pack: Pack,
    experiment: pybamm.Experiment | None = None,
    columns: Iterable[str] = (),
    *,
    reads_temperature: bool = False,
    stacklevel: int,
) -> list[str]:
    """Check a pack, an experiment, and the names of the parameters that a study varies.

    ``reads_temperature`` says that the study itself may use the cells' temperatures. The warnings
    are returned too.
    """
    steps = distinct_steps(experiment) if experiment else []
    given = check_steps(pack, steps, stacklevel + 1)
    for step in filter(_waits_for_no_current, steps):
        given += warn(
            f"In '{name_of(step)}' the current may only tend to zero, and rounding then decides "
            "when the step ends; give a limit such as C/100.",
            stacklevel + 1,
        )
    # A custom step can read any variable.
    use = _Use(pack, steps, reads_temperature or not all(map(is_ordinary, steps)))
    columns = list(columns)
    found = [*use.of_the_pack(), *use.of_the_steps(), *filter(None, map(use.of_a_column, columns))]
    found += [] if columns else use.as_it_stands()
    limit = experiment.termination.get("capacity") if experiment else None
    is_met = (
        limit
        and limit[1] != "%"
        and limit[0] >= pack_capacity(pack, np.array(list(map(nominal_of, pack.all_cells))))
    )
    if limit and not is_met and not any(map(degrades, use.models)):
        found.append(
            (
                "The experiment's limit on capacity",
                "no cell loses capacity in a run. Use pp.age with end_of_life=, or a PyBaMMCell "
                "whose model has a degradation option such as SEI",
            )
        )
    # One warning for each cause, however many cells or columns share it.
    by_cause: dict[str, list[str]] = defaultdict(list)
    for what, cause in found:
        by_cause[cause].append(what)
    for cause, (first, *others) in by_cause.items():
        more = f" (like {len(others)} more)" if others else ""
        given += warn(f"{first}{more} has no effect: {cause}.", stacklevel + 1)
    return given


def _waits_for_no_current(step: pybamm.step.BaseStep) -> bool:
    limits = (pybamm.step.CurrentTermination, pybamm.step.CRateTermination)
    return isinstance(step, pybamm.step.Voltage | HoldCell) and any(
        isinstance(each, limits) and is_number(each.value) and each.value == 0
        for each in step.termination
    )


def warn_unless_temperature_matters(pack: Pack, what: str, stacklevel: int) -> None:
    """Warn of a temperature that no cell of the pack feels."""
    if not _Use(pack, [], False).feels:
        warnings.warn(f"{what} has no effect: {_NEEDS_TEMPERATURE}.", stacklevel=stacklevel + 1)


class _Use:
    """Each method finds what has no effect, and why."""

    def __init__(self, pack: Pack, steps: Sequence[Any], reads_temperature: bool) -> None:
        self.pack, self.steps, self.reads_temperature = pack, steps, reads_temperature
        self.models = {cell.model for cell in pack.all_cells if isinstance(cell, PyBaMMCell)}

    @cached_property
    def feels(self) -> bool:
        return (
            self.reads_temperature
            or _bms_feels(self.pack.bms)
            or any(
                isinstance(cell, PyBaMMCell) or depends_on_temperature(cell)
                for cell in self.pack.all_cells
            )
        )

    @cached_property
    def warms(self) -> bool:
        return has_heat_balances(self.pack)

    def of_the_pack(self) -> Iterator[tuple[str, str]]:
        for number, cell in enumerate(placed_cells(self.pack), start=1):
            if cell.temperature is not None and not self.feels:
                yield f"The temperature of {label(number, cell)}", _NEEDS_TEMPERATURE
        if self.pack.ambient_temperature is not None and not self.feels:
            yield "ambient_temperature", _NEEDS_TEMPERATURE
        if self.pack.initial_temperature is not None and not self.warms:
            yield "initial_temperature", _NEEDS_HEAT_BALANCE
        if self.pack.bms == BMS():
            yield "The BMS", "it has no limit. Give it a cell_voltage or a limit on the current"
        for number, string in enumerate(strings_of(self.pack), start=1):
            if string.balancer and len(string.parts) == 1:
                cause = "its one part is the lowest. Give it to the string of the cells or groups"
                yield f"The balancer of string {number}", cause

    def as_it_stands(self) -> Iterator[tuple[str, str]]:
        """Find what only a study's column could give an effect."""
        pack, own = self.pack, [cell.temperature for cell in placed_cells(self.pack)]
        ambient, is_stepped = pack.ambient_temperature, any(x.temperature for x in self.steps)
        stated = [kelvin for kelvin in own if kelvin is not None]
        follows_time = isinstance(ambient, AmbientProfile)
        is_overruled = ambient and len(stated) == len(own) and self.feels and not is_stepped
        if ambient and is_overruled and not min(stated) - 1e-6 < ambient < max(stated) + 1e-6:
            cause = (
                "every cell has a temperature of its own, as a PyBaMMCell has in its parameter "
                f"values{', and follows only the changes' * follows_time}. Change those, or leave "
                "them out"
            )
            yield f"{'The first value of ' * follows_time}ambient_temperature", cause
        is_steady = not (self.warms or is_stepped or follows_time)
        hottest = max([float(ambient_temperature(pack)), *stated])
        if pack.bms and pack.bms.derate and is_steady and hottest <= pack.bms.derate[0]:
            yield "The BMS's derate", _NEEDS_HEAT_BALANCE
        has_contacts = any(cell.contact_resistance for cell in pack.all_cells)
        if pack.wiring_heat and (tree := tree_of(pack)) and not (has_contacts or tree.links.any()):
            yield "wiring_heat", "no link or contact has a resistance. Give them one"

    def of_the_steps(self) -> Iterator[tuple[str, str]]:
        for step in self.steps:
            if step.temperature is not None and not self.feels:
                yield f"The temperature of '{name_of(step)}'", _NEEDS_TEMPERATURE
            for limit in step.termination:
                if getattr(limit, "variable", None) == TEMPERATURES and not self.warms:
                    yield f"The limit on temperature in '{name_of(step)}'", _NEEDS_HEAT_BALANCE
                if type(limit) is pybamm.step.CRateTermination and limit.operator == ">":
                    cause = "PyBaMM always waits for a C-rate to fall. Give that limit in amps"
                    yield f"The '>' in '{name_of(step)}'", cause

    def of_a_column(self, name: str) -> tuple[str, str] | None:
        cause = self._why_not_used(name)
        return (f"The parameter {name!r}", cause) if cause else None

    def _why_not_used(self, name: str) -> str | None:
        if own := own_parameter(self.pack, name):
            cell = cast(PyBaMMCell, self.pack.all_cells[own[0]])
            if not reads(cell.model, cell.parameter_values, own[1]):
                return "that cell's model never reads it. Give the model the option that does"
            return None
        quantity = (identify(name) or [None])[0]
        if quantity in (names.AMBIENT, names.TEMPERATURE_OFFSET) and not self.feels:
            return _NEEDS_TEMPERATURE
        if quantity == names.AMBIENT and self.steps and all(s.temperature for s in self.steps):
            return "every step has a temperature of its own. Leave those out"
        if quantity == names.INITIAL_TEMPERATURE and not self.warms:
            return _NEEDS_HEAT_BALANCE
        if quantity == LOST_CAPACITY:
            return "only pp.age reads it. Vary that cell's 'capacity [A.h]' instead"
        if quantity == GAINED_RESISTANCE:
            return "only pp.age reads it. Vary that cell's 'resistance scale' instead"
        if quantity in RANGE_QUANTITIES:
            return "it only says what the cell's tests covered. Leave it out"
        if quantity == names.NOMINAL_CAPACITY and not any(map(_may_use_1c, self.steps)):
            return "it only sets 1C, and no step has a C-rate. Vary 'Cell k capacity [A.h]' instead"
        return None


def _bms_feels(bms: BMS | None) -> bool:
    limits = (bms.discharge_limit, bms.charge_limit) if bms else ()
    return bool(bms and bms.derate) or any(
        varies_with_temperature(x) for x in limits if callable(x)
    )


def _may_use_1c(step: pybamm.step.BaseStep) -> bool:
    in_a_limit = any(isinstance(each, pybamm.step.CRateTermination) for each in step.termination)
    return in_a_limit or isinstance(step, pybamm.step.CRate) or not is_ordinary(step)
