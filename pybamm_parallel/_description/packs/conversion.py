"""Between a pack and its PyBaMM parameter values, but for the wiring, which each pack adds."""

import dataclasses
import math
from collections.abc import Collection
from functools import partial
from typing import Any, TypeVar

import pybamm

from ..cells.cell import PART_FIELDS, Cell, part_arguments, part_parameters, parts_of
from ..cells.parts.contact import CONTACT
from ..cells.pybamm_cell import PyBaMMCell, own_curve, with_own_values
from ..checks import is_number
from ..curves.from_parameters import is_function, read_curve, read_varying
from ..names import parameters as names
from ..names.parameters import Quantity
from .families import Families, identify
from .own_parameters import own_parameter
from .pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    nominal_capacity,
    usual_ambient,
    usual_limits,
    usual_nominal,
    voltage_limits,
)

_Pack = TypeVar("_Pack", bound=Pack)

# A pack's fields that are derived from its cells unless the user gives them, and their parameters.
_WITH_DEFAULTS = {
    "ocv": [names.OCV],
    "ambient_temperature": [names.AMBIENT],
    "initial_temperature": [names.INITIAL_TEMPERATURE],
    "nominal_capacity": [names.NOMINAL_CAPACITY],
    "voltage_limits": [names.LOWER_CUT_OFF, names.UPPER_CUT_OFF],
}


def _given_mark(field: str) -> str:
    """Name the entry that tells a value which the user gave from a default that equals it."""
    return f"The group was given its {field}"


def to_parameters(pack: Pack) -> dict[str, Any]:
    """Write a pack's cells, limits and surroundings as a PyBaMM parameter set."""
    fullest = max(cell.soc for cell in pack.all_cells)
    ambient, nominal = ambient_temperature(pack), nominal_capacity(pack)
    lower, upper = voltage_limits(pack)
    values: dict[str, Any] = {
        "chemistry": "ecm",
        "citations": [names.CITATION],
        "Current function [A]": nominal,
        names.NOMINAL_CAPACITY.name: nominal,
        names.LOWER_CUT_OFF.name: lower,
        names.UPPER_CUT_OFF.name: upper,
        names.AMBIENT.name: ambient,
        names.INITIAL_TEMPERATURE.name: pack.initial_temperature or ambient,
        names.INITIAL_SOC.name: fullest,
        names.OCV.name: pack.ocv or own_curve(pack.all_cells[0]),
    }
    given = [field for field in _WITH_DEFAULTS if getattr(pack, field)]
    # A curve that some cell needs was plainly given.
    if pack.ocv and not all(map(own_curve, pack.all_cells)):
        given.remove("ocv")
    values |= dict.fromkeys(map(_given_mark, given), 1.0)
    for number, cell in enumerate(pack.all_cells, start=1):
        for quantity, value in _cell_parameters(cell, fullest, ambient).items():
            values[quantity.key(number)] = value
    return values


def _cell_parameters(cell: AnyCell, fullest: float, ambient: float) -> dict[Quantity, Any]:
    given = {names.OFFSET: round(cell.soc - fullest, 15)} | part_parameters(cell)
    if cell.temperature is not None:
        given[names.TEMPERATURE_OFFSET] = cell.temperature - ambient
    if isinstance(cell, PyBaMMCell):
        return given | {names.ELECTROCHEMICAL: cell}
    given |= {names.CAPACITY: cell.capacity, names.RESISTANCE: cell.resistance}
    return given if cell.ocv is None else given | {names.CELL_OCV: cell.ocv}


def read_value(values: pybamm.ParameterValues, quantity: Quantity, number: int = 0) -> Any:
    """Read one checked number, or a function for a quantity that may vary."""
    key = quantity.key(number) if number else quantity.name
    value = values.get(key, quantity.default)
    if value is None:
        raise ValueError(f"The parameter values lack {key!r}; add it.")
    if is_function(value) and quantity.may_vary:
        return read_varying(values, key)
    if isinstance(value, pybamm.Symbol) and (symbol := values.process_symbol(value)).is_constant():
        value = float(symbol.evaluate())
    return quantity.rule.check(repr(key), value)


def from_parameters(values: pybamm.ParameterValues, families: Families) -> dict[str, Any]:
    """Read the cells, and the arguments that every pack has, from a parameter set."""
    read = partial(read_value, values)
    shared = read_curve(values, names.OCV.name) if names.OCV.name in values else None
    n_cells = max(families.n_cells, 1)
    cells = [_read_cell(values, families, number) for number in range(1, n_cells + 1)]
    found = {
        "ocv": shared,
        "ambient_temperature": read(names.AMBIENT),
        "initial_temperature": read(names.INITIAL_TEMPERATURE),
        "nominal_capacity": read(names.NOMINAL_CAPACITY),
        "voltage_limits": (read(names.LOWER_CUT_OFF), read(names.UPPER_CUT_OFF)),
    }
    own_curves, nominal = [own_curve(cell) for cell in cells], usual_nominal(cells)
    is_usual = {
        "ocv": all(own_curves) and shared == own_curves[0],
        "ambient_temperature": found["ambient_temperature"] == usual_ambient(cells),
        "initial_temperature": found["initial_temperature"] == found["ambient_temperature"],
        "nominal_capacity": math.isclose(read(names.NOMINAL_CAPACITY), nominal, rel_tol=1e-12),
        "voltage_limits": not (shared or all(own_curves))
        or found["voltage_limits"] == usual_limits(cells, shared),
    }
    return {"cells": cells} | {
        field: None if is_usual[field] and _given_mark(field) not in values else value
        for field, value in found.items()
    }


def _read_cell(values: pybamm.ParameterValues, families: Families, k: int) -> AnyCell:
    read = partial(read_value, values, number=k)
    soc = round(read_value(values, names.INITIAL_SOC) + read(names.OFFSET), 15)
    names.INITIAL_SOC.rule.check(f"'Initial SoC' plus {names.OFFSET.key(k)!r}", soc)
    given = [
        each for each, numbers in families.given.items() if k in numbers and each != names.LINK
    ]
    parts = part_arguments(given, read)
    temperature = read_value(values, names.AMBIENT) + read(names.TEMPERATURE_OFFSET)
    if cell := families[names.ELECTROCHEMICAL].get(k):
        return dataclasses.replace(with_own_values(cell, families.own[k]), soc=soc, **parts)
    return Cell(
        read(names.CAPACITY),
        read(names.RESISTANCE) * read(names.RESISTANCE_SCALE),
        soc,
        read_curve(values, names.CELL_OCV.key(k)) if names.CELL_OCV in given else None,
        temperature=round(temperature, 10) if names.TEMPERATURE_OFFSET in given else None,
        **parts,
    )


def movable_parameters(pack: Pack) -> dict[str, Any]:
    """List the parameters that a sweep or a fit can give a number to, each with its value."""
    known: dict[str, Any] = {}
    for number, cell in enumerate(pack.all_cells, start=1):
        # A cell can have these without its parameter values saying so.
        unsaid = [CONTACT, names.TEMPERATURE_OFFSET]
        unsaid += [names.RESISTANCE_SCALE] if isinstance(cell, Cell) else []
        parts = parts_of(cell)
        unsaid += [q for each in PART_FIELDS if each.part in parts for q in each.form.quantities]
        known |= {each.key(number): each.default for each in unsaid if each.default is not None}
    for key, value in pack.parameter_values().items():
        if (found := identify(key)) and (is_number(value) or found[0].may_vary):
            known[key] = value
    return known | pack._wiring_parameters()


def values_with_inputs(
    pack: Pack, inputs: Collection[str], first_temperature: float | None = None
) -> pybamm.ParameterValues:
    """Make parameter values in which those of ``inputs`` that are the pack's are input parameters.

    Unless an initial temperature was given, the cells start at the first ambient one [K].
    """
    values = pack.parameter_values()
    values.update(
        {name: "[input]" for name in inputs if identify(name) or own_parameter(pack, name)}
    )
    if pack.initial_temperature is None and names.INITIAL_TEMPERATURE.name not in inputs:
        values[names.INITIAL_TEMPERATURE.name] = first_temperature or values[names.AMBIENT.name]
    return values


def with_parameters(pack: _Pack, changes: dict[str, float]) -> _Pack:
    """Return the pack with some parameters changed.

    Its cells keep their names, and what the user left to its default follows the changes.
    """
    values = pack.parameter_values()
    values.update(changes)
    changed = pack.from_parameter_values(values)
    pairs = zip(changed.all_cells, pack.all_cells, strict=True)
    cells = [dataclasses.replace(new, name=old.name) if old.name else new for new, old in pairs]
    following = {
        field: None
        for field, quantities in _WITH_DEFAULTS.items()
        if getattr(pack, field) is None
        and not any(each.name in changes for each in quantities)
        # The cells' temperatures are offsets from the ambient, so that stays where it was.
        and field != "ambient_temperature"
    }
    return changed._with_cells(cells, **following)
