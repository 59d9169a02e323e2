"""Check a table of cases before any of them is solved."""

import numpy as np
import pandas as pd
import pybamm

from .._description import parameters as names
from .._description.checks import FINITE, NON_NEGATIVE, Array, Rule, is_number, nearest
from .._description.group import Group, curves
from .._description.limits import can_start
from .._description.protocol import input_names
from .._description.pybamm_cell import PyBaMMCell

# What a cell can have without its parameter values saying so.
_ANY_CELL = (names.CONTACT, names.TEMPERATURE_OFFSET)
_CIRCUIT_CELL = (*_ANY_CELL, names.RESISTANCE_SCALE)
# An electrochemical cell has these too, but the group's take their place.
_THE_GROUPS = (
    names.LOWER_CUT_OFF.name,
    names.UPPER_CUT_OFF.name,
    names.NOMINAL_CAPACITY.name,
    "Current function [A]",
)


def own_parameter(group: Group, name: str) -> tuple[int, str] | None:
    """Find "Cell k <name>" among an electrochemical cell's own parameters: its index, the name."""
    owner, number, own_name = names.split_numbered(name) or ("", 0, "")
    if owner == "Cell" and 1 <= number <= len(group.cells):
        cell = group.cells[number - 1]
        if (
            isinstance(cell, PyBaMMCell)
            and own_name in cell.parameter_values
            and own_name not in _THE_GROUPS
        ):
            return number - 1, own_name
    return None


def variable_parameters(group: Group) -> set[str]:
    """List the parameters of a group that a number can be given to."""
    known = {
        key
        for key, value in group.parameter_values().items()
        if (found := names.identify(key)) and (is_number(value) or found[0].may_vary)
    }
    for number, cell in enumerate(group.cells, start=1):
        extras = _ANY_CELL if isinstance(cell, PyBaMMCell) else _CIRCUIT_CELL
        known.update(quantity.key(number) for quantity in extras)
        if getattr(cell, "thermal_mass", None):
            known.add(names.COOLING.key(number))
    return known | {names.LINK.key(number) for number in range(1, len(group.cells))}


def checked_columns(
    group: Group, experiment: pybamm.Experiment, cases: pd.DataFrame
) -> dict[str, Array]:
    """Return the columns as numbers, or raise an error that names a bad column or row."""
    for name in cases.columns[cases.columns.duplicated()][:1]:
        raise ValueError(f"cases has two columns named {name!r}; keep one.")
    inputs, known = input_names(experiment), variable_parameters(group)
    columns = {}
    for name in cases.columns:
        rule = _rule(group, name, known, inputs)
        values = columns[name] = pd.to_numeric(cases[name], errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        good = np.isin(values, (0, 1)) if name == names.OPPOSITE.name else rule.holds(values)
        for row in np.flatnonzero(~good)[:1]:
            raise rule.error(f"In row {_row_label(cases, row)}, {name!r}", cases[name].iloc[row])
    for name in sorted(inputs - set(columns)) if len(cases) else ():
        raise ValueError(f"The experiment has the input parameter {name!r}; add it as a column.")
    _check_starts(group, cases, columns)
    return columns


def _row_label(cases: pd.DataFrame, row: int) -> str:
    return repr(cases.index[row : row + 1].tolist()[0])


def _rule(group: Group, name: object, known: set[str], inputs: set[str]) -> Rule:
    if isinstance(name, str):
        if name in known and (found := names.identify(name)):
            return found[0].rule
        if name in inputs:
            return FINITE
        if own := own_parameter(group, name):
            usual = group.cells[own[0]].parameter_values[own[1]]  # type: ignore[union-attr]
            return NON_NEGATIVE if is_number(usual) and usual > 0 else FINITE
    own_names = [
        f"Cell {number} {key}"
        for number, cell in enumerate(group.cells[:8], start=1)
        for key in getattr(cell, "parameter_values", {}).keys()  # noqa: SIM118
        if key not in _THE_GROUPS
    ]
    raise ValueError(
        f"The column {name!r} is neither a parameter of this group nor an input parameter of the "
        f"experiment; the best matches are {nearest(name, [*known, *inputs, *own_names])}."
    )


def _check_starts(group: Group, cases: pd.DataFrame, columns: dict[str, Array]) -> None:
    fullest = max(cell.soc for cell in group.cells)
    initial = columns.get(names.INITIAL_SOC.name, fullest)
    for number, (cell, curve) in enumerate(zip(group.cells, curves(group), strict=True), start=1):
        soc = np.atleast_1d(initial + columns.get(names.OFFSET.key(number), cell.soc - fullest))
        low, high = curve.window
        for row in np.flatnonzero(~can_start(soc, curve.window))[:1]:
            raise ValueError(
                f"In row {_row_label(cases, row)}, cell {number} would start at SoC {soc[row]:g} "
                f"('Initial SoC' plus its offset); keep that from {low:g} to {high:g}."
            )
