"""Between a pack and its PyBaMM parameter values."""

import dataclasses
import re
from collections.abc import Collection
from functools import partial
from typing import Any, TypeVar
from urllib.parse import quote, unquote

import numpy as np
import pybamm

from ...cells.cell import (
    PART_FIELDS,
    Cell,
    part_arguments,
    part_parameters,
    parts_of,
    with_polarisation,
)
from ...cells.parts.contact import CONTACT
from ...cells.pybamm_cell import PyBaMMCell, own_curve, with_own_values
from ...checks import is_number
from ...curves.from_parameters import read_curve
from ...curves.ocv import Curve
from ...names import parameters as names
from ...names.parameters import Quantity
from ..checking import checked_limits
from ..equipment import equipment_values
from ..pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    nominal_capacity,
    placed_cells,
    shared_curve,
    usual_ambient,
    voltage_limits,
)
from .families import Families, identify
from .own_parameters import own_parameter
from .values import read_value
from .wiring_parameters import wiring_parameters

_Pack = TypeVar("_Pack", bound=Pack)

# A pack's fields that are derived from its cells unless the user gives them, and their parameters.
WITH_DEFAULTS = {
    "ocv": [names.OCV],
    "ambient_temperature": [names.AMBIENT],
    "initial_temperature": [names.INITIAL_TEMPERATURE],
    "nominal_capacity": [names.NOMINAL_CAPACITY],
    "voltage_limits": [names.LOWER_CUT_OFF, names.UPPER_CUT_OFF],
}


# A parameter's value cannot be text, so a cell's name is in the parameter's, as in a URL.
_NAMED = "The name of cell {} is {}"
_A_NAME = re.compile(_NAMED.format(r"(\d+)", "(.*)"))


def _given_mark(field: str) -> str:
    """Name the entry that tells a value which the user gave from a default that equals it."""
    return f"The group was given its {field}"


def to_parameters(pack: Pack) -> dict[str, Any]:
    """Write a pack's cells, wiring, limits and surroundings as a PyBaMM parameter set."""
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
        names.AMBIENT.name: getattr(ambient, "expression", ambient),
        names.INITIAL_TEMPERATURE.name: pack.initial_temperature or float(ambient),
        names.INITIAL_SOC.name: fullest,
        names.OCV.name: shared_curve(pack) or own_curve(pack.all_cells[0]),
    }
    given = [field for field in WITH_DEFAULTS if getattr(pack, field)]
    # A curve that some cell needs was plainly given.
    if pack.ocv and not all(own_curve(x) for x in pack._members if not isinstance(x, Pack)):
        given.remove("ocv")
    values |= dict.fromkeys(map(_given_mark, given), 1.0)
    for number, cell in enumerate(placed_cells(pack), start=1):
        for quantity, value in cell_parameters(cell, fullest, ambient).items():
            values[quantity.key(number)] = value
        if cell.name is not None:
            values[_NAMED.format(number, quote(cell.name, errors="surrogatepass"))] = 1.0
    of_pieces = {key: getattr(x, "expression", x) for key, x in equipment_values(pack).items()}
    return values | wiring_parameters(pack) | of_pieces


def cell_parameters(cell: AnyCell, fullest: float, ambient: float) -> dict[Quantity, Any]:
    """Write a cell, given the fullest cell's SoC and the ambient temperature [K]."""
    given = {names.OFFSET: round(cell.soc - fullest, 15)} | part_parameters(cell)
    if cell.temperature is not None:
        given[names.TEMPERATURE_OFFSET] = cell.temperature - ambient
    if isinstance(cell, PyBaMMCell):
        return given | {names.ELECTROCHEMICAL: cell}
    given |= {names.CAPACITY: cell.capacity, names.RESISTANCE: cell.resistance}
    return given if cell.ocv is None else given | {names.CELL_OCV: cell.ocv}


def is_marked(values: pybamm.ParameterValues, field: str) -> bool:
    """Whether the values say that the user gave a field."""
    return _given_mark(field) in values


def read_shared_curve(values: pybamm.ParameterValues) -> Curve | None:
    """Read the curve of the cells that have none of their own."""
    return read_curve(values, names.OCV.name) if names.OCV.name in values else None


def from_parameters(values: pybamm.ParameterValues, families: Families) -> dict[str, Any]:
    """Read the cells, their shared curve and their surroundings, as a pack's arguments."""
    read, shared = partial(read_value, values), read_shared_curve(values)
    n_cells = max(families.n_cells, 1)
    cells = [_read_cell(values, families, number) for number in range(1, n_cells + 1)]
    for match in filter(None, map(_A_NAME.fullmatch, values.keys())):
        if 0 <= (index := int(match[1]) - 1) < n_cells:
            cells[index] = dataclasses.replace(
                cells[index], name=unquote(match[2], errors="surrogatepass")
            )
    found = {
        "ocv": shared,
        "ambient_temperature": read(names.AMBIENT),
        "initial_temperature": read(names.INITIAL_TEMPERATURE),
    }
    own_curves = [own_curve(cell) for cell in cells]
    is_usual = {
        "ocv": all(own_curves) and shared == own_curves[0],
        "ambient_temperature": found["ambient_temperature"] == usual_ambient(cells),
        "initial_temperature": found["initial_temperature"] == float(found["ambient_temperature"]),
    }
    return {"cells": cells} | {
        field: None if is_usual[field] and not is_marked(values, field) else value
        for field, value in found.items()
    }


def with_given_limits(pack: _Pack, values: pybamm.ParameterValues) -> _Pack:
    """Complete a pack that was just made, with 1C and the cut-offs unless they are its defaults."""
    nominal = read_value(values, names.NOMINAL_CAPACITY)
    limits = checked_limits([read_value(values, x) for x in WITH_DEFAULTS["voltage_limits"]])
    for field, given, usual in (
        ("nominal_capacity", nominal, nominal_capacity(pack)),
        ("voltage_limits", limits, voltage_limits(pack)),
    ):
        if is_marked(values, field) or not np.allclose(given, usual, rtol=1e-12, atol=0):
            pack._set(field, given)
    return pack


def _read_cell(values: pybamm.ParameterValues, families: Families, k: int) -> AnyCell:
    read = partial(read_value, values, number=k)
    soc = round(read_value(values, names.INITIAL_SOC) + read(names.OFFSET), 15)
    names.INITIAL_SOC.rule.check(f"'Initial SoC' plus {names.OFFSET.key(k)!r}", soc)
    given = [
        each for each, numbers in families.given.items() if k in numbers and each.owner == "Cell"
    ]
    parts = part_arguments(given, read)
    temperature = read_value(values, names.AMBIENT) + read(names.TEMPERATURE_OFFSET)
    if cell := families[names.ELECTROCHEMICAL].get(k):
        return dataclasses.replace(with_own_values(cell, families.own[k]), soc=soc, **parts)
    cell = Cell(
        read(names.CAPACITY),
        read(names.RESISTANCE) * read(names.RESISTANCE_SCALE),
        soc,
        read_curve(values, names.CELL_OCV.key(k)) if names.CELL_OCV in given else None,
        temperature=round(temperature, 10) if names.TEMPERATURE_OFFSET in given else None,
        **parts,
    )
    return with_polarisation(cell, read(names.POLARISATION_SCALE))


def movable_parameters(pack: Pack) -> dict[str, Any]:
    """List the parameters that a sweep or a fit can give a number to, each with its value."""
    known: dict[str, Any] = {}
    for number, cell in enumerate(pack.all_cells, start=1):
        # A cell can have these without its parameter values saying so.
        unsaid = [CONTACT, names.TEMPERATURE_OFFSET]
        unsaid += [names.RESISTANCE_SCALE] if isinstance(cell, Cell) else []
        is_polarised = getattr(cell, "rc_pairs", ()) or getattr(cell, "charge_transfer", None)
        unsaid += [names.POLARISATION_SCALE] if is_polarised else []
        parts = parts_of(cell)
        unsaid += [q for each in PART_FIELDS if each.part in parts for q in each.form.quantities]
        known |= {each.key(number): each.default for each in unsaid if each.default is not None}
    spelled_out = wiring_parameters(pack, True) | equipment_values(pack, True)
    for key, value in (spelled_out | to_parameters(pack)).items():
        if (
            (found := identify(key))
            and not found[0].is_structure
            and (is_number(value) or found[0].may_vary or found[0].follows_time)
        ):
            known[key] = value
    return known


def values_with_inputs(
    pack: Pack, inputs: Collection[str], first_temperature: float | None = None
) -> pybamm.ParameterValues:
    """Make parameter values in which those of ``inputs`` that are the pack's are input parameters.

    Unless an initial temperature was given, the cells start at the first ambient one [K].
    """
    values = pybamm.ParameterValues(to_parameters(pack))
    values.update(
        {name: "[input]" for name in inputs if identify(name) or own_parameter(pack, name)}
    )
    if pack.initial_temperature is None and names.INITIAL_TEMPERATURE.name not in inputs:
        ambient = values[names.AMBIENT.name] if names.AMBIENT.name in inputs else None
        usual = values[names.INITIAL_TEMPERATURE.name] if ambient is None else ambient
        values[names.INITIAL_TEMPERATURE.name] = first_temperature or usual
    return values
