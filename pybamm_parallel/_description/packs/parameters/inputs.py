"""Input parameters inside a pack's formulas and its PyBaMMCells' own values."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pybamm

from ...cells.cell import Cell, functions_of, part_arguments, part_parameters
from ...cells.pybamm_cell import PyBaMMCell, with_own_values
from ...curves.formula import symbols_in
from ...curves.ocv import FormulaCurve, curve_of
from ...curves.varying import Varying, parts
from ..pack import Pack, placed_cells, shared_curve
from .families import identify
from .own_parameters import own_parameter
from .storable import with_parameters


def formula_inputs(pack: Pack) -> set[str]:
    """Name those in the curves and the functions of the circuit cells."""
    cells = [cell for cell in placed_cells(pack) if isinstance(cell, Cell)]
    curves = {shared_curve(pack), *(cell.ocv for cell in cells)}
    formulas = {curve.formula for curve in curves if isinstance(curve, FormulaCurve)}
    formulas |= {parts(each)[0] for cell in cells for each in functions_of(cell).values()}
    return set().union(*(each.inputs for each in formulas))


def own_inputs(pack: Pack) -> set[str]:
    """Name them all."""
    cells = [cell for cell in pack.all_cells if isinstance(cell, PyBaMMCell)]
    values = [x for c in cells for x in c.parameter_values.values() if isinstance(x, pybamm.Symbol)]
    named = {node.name for each in values for node in symbols_in(each, pybamm.InputParameter)}
    return named | formula_inputs(pack)


def with_inputs(pack: Pack, inputs: Mapping[str, Any]) -> Pack:
    """Return the pack that is run with these inputs, checked as any other."""
    numbers = {name: float(np.ravel(x)[0]) for name, x in inputs.items() if np.size(x) == 1}
    if own_inputs(pack) & set(numbers):
        pack = _filled(pack, numbers)
    changes = {x: numbers[x] for x in numbers if identify(x) or own_parameter(pack, x)}
    return with_parameters(pack, changes) if changes else pack


def _filled(value: Any, numbers: Mapping[str, float]) -> Any:
    """Put the numbers into a pack, a cell, a curve or a function."""
    if isinstance(value, Pack):
        members = [_filled(each, numbers) for each in value._members]
        return value._with_members(members, ocv=_filled(value.ocv, numbers))
    if isinstance(value, PyBaMMCell):
        own = {x: y for x, y in value.parameter_values.items() if isinstance(y, pybamm.Symbol)}
        given = {pybamm.InputParameter(x): pybamm.Scalar(y) for x, y in numbers.items()}
        found = {name: pybamm.replace(symbol, given) for name, symbol in own.items()}
        known = {x: float(y.evaluate()) for x, y in found.items() if y.is_constant()}
        return with_own_values(value, known)
    if isinstance(value, Cell):
        own = {x: _filled(y, numbers) for x, y in part_parameters(value).items()}
        fields = {name: _filled(getattr(value, name), numbers) for name in ("resistance", "ocv")}
        return dataclasses.replace(value, **fields, **part_arguments(own, own.__getitem__))
    if isinstance(value, FormulaCurve) and value.formula.inputs:
        return curve_of(value.formula.with_inputs(numbers))
    if isinstance(value, Varying):
        shape, scale = parts(value)
        return type(value)(shape.with_inputs(numbers), scale)
    return value
