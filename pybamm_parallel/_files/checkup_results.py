"""Read the capacities and the resistances of check-ups, as shares of the new cell's."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._description.checks import Array
from .._description.names import checkups as names
from .._description.remedies import setting
from .tables import roles
from .tables.headers import Column
from .tables.numbers import is_missing, split_number
from .tables.roles import Role
from .tables.table import Choice, Table
from .tables.units import find_unit

_CHANGES = {
    "capacity": ("loss", "lost", "fade"),
    "resistance": ("increase", "growth", "gain", "gained", "rise"),
}
_RELATIVE = {
    "capacity": ("relative capacity", "soh", "state of health", "retention", "capacity", "q"),
    "resistance": ("relative resistance", "resistance", "dcir", "dcr", "r"),
}
#: For each result, its role as a share, and that in its own unit.
RESULTS = {
    role.name: (Role(role.name, "fraction", _RELATIVE[role.name], ("std", "error")), role)
    for role in (roles.CAPACITY, roles.RESISTANCE)
}
_COLUMNS = {"capacity": names.CAPACITY, "resistance": names.RESISTANCE}
# At a test's start, a share of the new cell's is this near to one.
_NEAR_ONE = 0.1


def read_result(
    table: Table, name: str, choice: Choice | None, found: Mapping[str, Array], new: float | None
) -> dict[str, Array]:
    """``found`` has the tests and their times. ``new`` is a new cell's value, if that is known."""
    relative, absolute = RESULTS[name]
    column = table.find(relative, choice) or table.find(absolute, None)
    if column is None or all(is_missing(x) or not x.strip() for x in column.cells):
        if name == "capacity":
            raise table.missing("the capacity", name)
        return {_COLUMNS[name]: np.full(len(table.rows), np.nan)}
    column = dataclasses.replace(column, cells=["" if is_missing(x) else x for x in column.cells])
    is_first, is_a_change = found[names.DAYS] == 0, bool({*column.words} & {*_CHANGES[name]})
    if _dimension_of(table, column, name) == absolute.dimension and not is_a_change:
        values = table.quantity(column, name, str(absolute.dimension), blanks=True)
        shares = values / _new_values(table, column, np.where(is_first, values, np.nan), found, new)
    else:
        infer = None if is_a_change else lambda _: _unit_of_shares(table, column, is_first)
        shares = table.quantity(column, name, "fraction", infer, blanks=True)
        shares = 1 + (shares if name == "resistance" else -shares) if is_a_change else shares
        table.doubts += [
            "nominal_capacity has no effect, since the capacities are relative"
        ] * bool(new)
    highest = 1 + 2 * _NEAR_ONE if name == "capacity" else 10.0
    for index in np.flatnonzero((shares <= 0) | (shares > highest))[:1]:
        raise ValueError(
            f"{table.where(column, index)} would be {shares[index]:.1%} of the new cell's {name}; "
            f"correct it, or give the unit in {setting('units', {name: ...})}."
        )
    return {_COLUMNS[name]: shares}


def _dimension_of(table: Table, column: Column, name: str) -> str | None:
    first = split_number(next(filter(str.strip, column.cells)))
    unit = find_unit(table.units[name]) if name in table.units else column.unit
    unit = unit or (first and first[1])
    return unit.dimension if unit else None


def _unit_of_shares(table: Table, column: Column, is_first: Array) -> str | None:
    """Shares begin at 1 or at 100. Anything else is in some unit that must be stated."""
    values = table.trial().numbers(column, blanks=True)[0]
    known = values[is_first & np.isfinite(values)]
    starts = known if len(known) else np.nanmedian(values, keepdims=True)
    for unit, whole in (("fraction", 1), ("%", 100)):
        if (abs(starts / whole - 1) < (_NEAR_ONE if len(known) else 3 * _NEAR_ONE)).all():
            return unit
    return None


def _new_values(
    table: Table, column: Column, firsts: Array, found: Mapping[str, Array], new: float | None
) -> Array:
    own = pd.Series(firsts).groupby(found[names.TEST]).transform("mean")
    lacking = own.isna().to_numpy() & np.array([bool(x.strip()) for x in column.cells])
    for index in np.flatnonzero(lacking & (new is None))[:1]:
        raise ValueError(
            f"{column} has no value at the start of {found[names.TEST][index]!r}; add a row for "
            "time 0, or make the values relative. For capacities, "
            f"{setting('nominal_capacity')} serves too."
        )
    if new and not lacking.any():
        table.doubts.append("nominal_capacity has no effect, since every test has its own start")
    return own.fillna(new or np.nan).to_numpy()
