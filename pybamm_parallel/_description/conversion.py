"""Between a group and its PyBaMM parameter values."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pybamm

from . import parameters as names
from .cell import Cell
from .curves import Curve, voltage_range
from .functions import is_function, read_curve, read_resistance
from .parameters import Families, Quantity
from .pybamm_cell import PyBaMMCell
from .resistance import ROOM_TEMPERATURE

if TYPE_CHECKING:
    from .group import Group

Cells = Sequence[Cell | PyBaMMCell]

# Fields of a Cell that are a parameter as they stand, and are left out at their default.
_PLAIN_FIELDS = {
    "contact_resistance": names.CONTACT,
    "thermal_mass": names.THERMAL_MASS,
    "cooling": names.COOLING,
    "lost_capacity": names.LOST_CAPACITY,
}


def curves_of(cells: Cells, shared: Curve | None) -> list[Curve]:
    """List each cell's own curve, or else the shared one."""
    return [curve for cell in cells if (curve := cell.ocv or shared)]


def _default_ambient(cells: Cells) -> float:
    stated = [cell.temperature for cell in cells if cell.temperature is not None]
    return min(stated) if len(stated) == len(cells) else ROOM_TEMPERATURE


def _default_limits(cells: Cells, shared: Curve | None) -> tuple[float, float]:
    ranges = [voltage_range(curve) for curve in set(curves_of(cells, shared))]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def ambient_temperature(group: "Group") -> float:
    """Return the temperature [K] from which each cell's offset counts."""
    return group.ambient_temperature or _default_ambient(group.cells)


def voltage_limits(group: "Group") -> tuple[float, float]:
    """Return the lower and upper cut-off [V]."""
    return group.voltage_limits or _default_limits(group.cells, group.ocv)


def nominal_capacity(group: "Group") -> float:
    """Return the capacity [A.h] that sets 1C."""
    return group.nominal_capacity or math.fsum(cell.capacity for cell in group.cells)


def to_parameters(group: "Group") -> dict[str, Any]:
    """Write a group as a PyBaMM parameter set."""
    fullest = max(cell.soc for cell in group.cells)
    ambient, nominal = ambient_temperature(group), nominal_capacity(group)
    lower, upper = voltage_limits(group)
    values: dict[str, Any] = {
        "chemistry": "ecm",
        "citations": [names.CITATION],
        "Current function [A]": nominal,
        names.NOMINAL_CAPACITY.name: nominal,
        names.LOWER_CUT_OFF.name: lower,
        names.UPPER_CUT_OFF.name: upper,
        names.AMBIENT.name: ambient,
        names.INITIAL_TEMPERATURE.name: group.initial_temperature or ambient,
        names.INITIAL_SOC.name: fullest,
        names.OCV.name: group.ocv or group.cells[0].ocv,
        names.LEAD.name: group.lead_resistance,
        names.OPPOSITE.name: float(group.terminals == "opposite"),
    }
    if isinstance(group.busbar_resistance, Sequence):
        values |= {names.LINK.key(k): link for k, link in enumerate(group.busbar_resistance, 1)}
    else:
        values[names.BUSBAR.name] = group.busbar_resistance
    if any(getattr(cell, "thermal_mass", None) for cell in group.cells):
        values[names.CONDUCTANCE.name] = group.thermal_conductance
    for number, cell in enumerate(group.cells, start=1):
        for quantity, value in _cell_parameters(cell, fullest, ambient).items():
            values[quantity.key(number)] = value
    return values


def _cell_parameters(
    cell: Cell | PyBaMMCell, fullest: float, ambient: float
) -> dict[Quantity, Any]:
    given: dict[Quantity, Any] = {names.OFFSET: round(cell.soc - fullest, 15)}
    if cell.temperature is not None:
        given[names.TEMPERATURE_OFFSET] = cell.temperature - ambient
    for field, quantity in _PLAIN_FIELDS.items():
        if value := getattr(cell, field, None):
            given[quantity] = value
    if isinstance(cell, PyBaMMCell):
        return given | {names.ELECTROCHEMICAL: cell}
    given |= {names.CAPACITY: cell.capacity, names.RESISTANCE: cell.resistance}
    if cell.ocv is not None:
        given[names.CELL_OCV] = cell.ocv
    for pair, (ohms, farads) in enumerate(cell.rc_pairs, start=1):
        given |= {names.rc_resistance(pair): ohms, names.rc_capacitance(pair): farads}
    return given


def _number(values: pybamm.ParameterValues, quantity: Quantity, number: int = 0) -> Any:
    """Read one checked number, or for a resistance a function."""
    key = quantity.key(number) if number else quantity.name
    value = values.get(key, quantity.default)
    if value is None:
        raise ValueError(f"The parameter values lack {key!r}; add it.")
    if is_function(value) and quantity.may_vary:
        return read_resistance(values, key)
    if isinstance(value, pybamm.Symbol) and (symbol := values.process_symbol(value)).is_constant():
        value = float(symbol.evaluate())
    return quantity.rule.check(repr(key), value)


def from_parameters(values: pybamm.ParameterValues) -> dict[str, Any]:
    """Read the arguments of ``Group`` from a parameter set."""
    families = Families(values)
    shared = read_curve(values, names.OCV.name) if names.OCV.name in values else None
    n_cells = max(families.n_cells, 1)
    cells = [_read_cell(values, families, number) for number in range(1, n_cells + 1)]
    if all(cell.ocv for cell in cells) and shared == cells[0].ocv:
        shared = None
    busbar = _number(values, names.BUSBAR)
    if families[names.LINK]:
        link = dataclasses.replace(names.LINK, default=busbar)
        busbar = [_number(values, link, number) for number in range(1, n_cells)]
    ambient, initial = _number(values, names.AMBIENT), _number(values, names.INITIAL_TEMPERATURE)
    nominal = _number(values, names.NOMINAL_CAPACITY)
    limits = (_number(values, names.LOWER_CUT_OFF), _number(values, names.UPPER_CUT_OFF))
    usual_limits = not curves_of(cells, shared) or limits == _default_limits(cells, shared)
    usual_nominal = math.isclose(nominal, sum(cell.capacity for cell in cells), rel_tol=1e-12)
    return {
        "cells": cells,
        "ocv": shared,
        "busbar_resistance": busbar,
        "terminals": "opposite" if _number(values, names.OPPOSITE) else "same",
        "lead_resistance": _number(values, names.LEAD),
        "thermal_conductance": _number(values, names.CONDUCTANCE),
        "ambient_temperature": None if ambient == _default_ambient(cells) else ambient,
        "initial_temperature": None if initial == ambient else initial,
        "nominal_capacity": None if usual_nominal else nominal,
        "voltage_limits": None if usual_limits else limits,
    }


def _read_cell(values: pybamm.ParameterValues, families: Families, k: int) -> Cell | PyBaMMCell:
    soc = round(_number(values, names.INITIAL_SOC) + _number(values, names.OFFSET, k), 15)
    names.INITIAL_SOC.rule.check(f"'Initial SoC' plus {names.OFFSET.key(k)!r}", soc)
    fields = {
        field: _number(values, quantity, k)
        for field, quantity in _PLAIN_FIELDS.items()
        if k in families[quantity]
    }
    temperature = _number(values, names.AMBIENT) + _number(values, names.TEMPERATURE_OFFSET, k)
    if cell := families[names.ELECTROCHEMICAL].get(k):
        return dataclasses.replace(cell, soc=soc, **fields)
    return Cell(
        _number(values, names.CAPACITY, k),
        _number(values, names.RESISTANCE, k) * _number(values, names.RESISTANCE_SCALE, k),
        soc,
        read_curve(values, names.CELL_OCV.key(k)) if k in families[names.CELL_OCV] else None,
        rc_pairs=[
            (
                _number(values, names.rc_resistance(j), k),
                _number(values, names.rc_capacitance(j), k),
            )
            for j in range(1, families.n_rc_pairs + 1)
            if k in families[names.rc_resistance(j)] or k in families[names.rc_capacitance(j)]
        ],
        temperature=round(temperature, 10) if k in families[names.TEMPERATURE_OFFSET] else None,
        **fields,
    )


def with_parameters(group: "Group", changes: dict[str, float]) -> "Group":
    """Return the group with some parameters changed; its cells keep their names."""
    values = group.parameter_values()
    values.update(changes)
    changed = group.from_parameter_values(values)
    pairs = zip(changed.cells, group.cells, strict=True)
    cells = [dataclasses.replace(new, name=old.name) if old.name else new for new, old in pairs]
    return dataclasses.replace(changed, cells=cells)
