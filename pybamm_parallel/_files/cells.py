"""Read a list of cells."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._description.cells.cell import Cell
from .._description.checks import MAX_CELLS, Array, one_of
from .._description.curves.ocv import Curve, as_curve, plateau_doubt, voltage_range
from . import roles
from .headers import Column, read_header
from .inference import fraction_or_percent, volts_or_millivolts
from .opening import Source, by_roles, open_table
from .table import Choice, Table

_ROLES = (roles.CAPACITY, roles.RESISTANCE, roles.SOC, roles.VOLTAGE)
_SUMMARY_ROW = re.compile(
    r"(totals?|sum(me)?|mean|average|avg|median|mittelwert|(min|max)(imum)?|std? ?(dev)?|sd)[.:]?",
    re.IGNORECASE,
)
# Taken only under exactly these headers.
_EXTRAS = {"contact_resistance": "resistance", "lost_capacity": "charge"}
# Volts lost at 1C. The highest is for a coin cell, the lowest far below the best power cell's.
_LEAST_DROP, _MOST_DROP = 1e-3, 10.0


def read_cells(
    path: Source,
    ocv: Curve | None = None,
    *,
    capacity: Choice | None = None,
    resistance: Choice | None = None,
    soc: Choice | None = None,
    voltage: Choice | None = None,
    name: Choice | None = None,
    defaults: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> list[Cell]:
    """Read cells from a CSV, TSV, text or xlsx file or a DataFrame, a row for each.

    Each needs a capacity, a resistance, and an SoC or a rest voltage. Columns headed "Contact
    resistance" and "Lost capacity" are read too; others are passed over.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The table.
    ocv : Curve, optional
        Turns rest voltages into SoCs at once. Without it each cell keeps its voltage, and the
        group's curve does so.
    capacity, resistance, soc, voltage, name : str or int, optional
        A column's header, or its number from 1, where the headers do not settle it.
    defaults : dict, optional
        Arguments of :class:`Cell`, in its units, for what the table lacks or leaves empty, such
        as ``{"soc": 0.5}``.
    units : dict, optional
        Units that the file does not state, such as ``{"capacity": "Ah", "resistance": "mOhm"}``.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    separator, decimal, encoding : str, optional
        Where the file does not show them.
    verbose : bool
        Print which columns and units were taken.
    """
    if soc is not None and voltage is not None:
        raise ValueError("Give only one of soc= and voltage=.")
    known = [each.name for each in dataclasses.fields(Cell)]
    defaults = {one_of("A key of defaults", key, known): x for key, x in (defaults or {}).items()}
    score = by_roles(_ROLES, (capacity, resistance, soc, voltage, name))
    unit_names = [*(role.name for role in _ROLES), *_EXTRAS]
    options = (units, sheet, separator, decimal, encoding, verbose)
    with open_table(path, score, unit_names, *options) as table:
        if len(table.rows) > MAX_CELLS:
            raise ValueError(f"it has {len(table.rows):,} rows; a group takes {MAX_CELLS:,} cells.")
        columns: dict[str, Any] = _sizes(table, capacity, resistance, defaults)
        columns |= _socs(table, soc, voltage, as_curve("ocv", ocv), "soc" in defaults)
        for field, dimension in _EXTRAS.items():
            for column in table.columns:
                if column.words == tuple(field.split("_")):
                    columns[field] = table.quantity(
                        column, field, dimension, blanks=field in defaults
                    )
        if column_of_names := _names(table, name):
            columns["name"] = [text.strip() or None for text in column_of_names.cells]
        cells = [_cell(table, index, columns, defaults) for index in range(len(table.rows))]
        table.doubts += [
            f"the default {key} has no effect, since every row has its own"
            for key in defaults.keys() & columns.keys()
            if not pd.isna(columns[key]).any()
        ]
        table.doubts += filter(None, [_size_doubt(cells), _encoding_doubt(table, cells)])
    return cells


def _cell(table: Table, index: int, columns: dict[str, Any], defaults: dict[str, Any]) -> Cell:
    row, labels = table.rows[index], (column.cells[index].strip() for column in table.columns[:3])
    for label in filter(_SUMMARY_ROW.fullmatch, labels):
        raise ValueError(f"row {row}, {label!r}, sums up the others; delete it.")
    own = {field: values[index] for field, values in columns.items() if not pd.isna(values[index])}
    try:
        return Cell(**defaults | own)
    except ValueError as error:
        raise ValueError(f"row {row}: {error}") from None


def _size_doubt(cells: list[Cell]) -> str | None:
    """A capacity or a resistance that is a thousand times off shows in the voltage lost at 1C."""
    drops = [c.capacity * c.resistance for c in cells if isinstance(c.resistance, float)]
    for drop in (drop for drop in drops if not _LEAST_DROP < drop < _MOST_DROP):
        return (
            f"a cell would lose {drop:.3g} V at 1C, where real ones lose 0.01 to 1 V; check the "
            "units of the capacity and the resistance"
        )
    return None


def _encoding_doubt(table: Table, cells: list[Cell]) -> str | None:
    odd = [cell.name for cell in cells if cell.name and not cell.name.isascii()]
    if odd and (assumed := table.sheet.assumed_encoding):
        return (
            f"it is not Unicode and was read as {assumed}; if the name {odd[0]!r} looks wrong, "
            "give encoding="
        )
    return None


def _sizes(
    table: Table, capacity: Choice | None, resistance: Choice | None, defaults: Collection[str]
) -> dict[str, Array]:
    wanted = []
    for role, choice in ((roles.CAPACITY, capacity), (roles.RESISTANCE, resistance)):
        if column := table.find(role, choice):
            table.numbers(column, role.name in defaults)
            wanted.append((column, role.name, str(role.dimension)))
        elif role.candidates([read_header(1, text) for text in table.columns[0].cells]):
            raise ValueError("its cells run across the sheet; transpose it, a row for each cell.")
        elif role.name not in defaults:
            raise _missing(table, f"the {role.name}", role.name)
    # Both are reported at once, so that one more try settles the file.
    if doubts := [each for each in wanted if not table.has_unit(*each[:2])]:
        raise table.unit_doubt(doubts)
    return {
        name: table.quantity(column, name, dimension, blanks=name in defaults)
        for column, name, dimension in wanted
    }


def _missing(table: Table, what: str, argument: str) -> ValueError:
    named = table.missing(what, argument)
    key = argument.partition("=")[0]
    return ValueError(f"{named} Or give one value for every cell, with defaults={{{key!r}: ...}}.")


def _socs(
    table: Table, soc: Choice | None, voltage: Choice | None, ocv: Curve | None, has_default: bool
) -> dict[str, Any]:
    if voltage is None and (column := table.find(roles.SOC, soc)):
        return {"soc": table.quantity(column, "soc", "fraction", fraction_or_percent, has_default)}
    column = table.find(roles.VOLTAGE, voltage)
    if column is None:
        if has_default:
            return {}
        raise _missing(table, "the SoC or the rest voltage", "soc= or voltage")
    volts = table.quantity(column, "voltage", "voltage", volts_or_millivolts, has_default)
    if ocv is None:
        return {"soc": [None if np.isnan(each) else f"{each} V" for each in volts]}
    socs, given = volts.copy(), ~np.isnan(volts)
    try:
        socs[given] = ocv.soc_at(volts[given])
    except ValueError as error:
        farthest = int(np.nanargmax(abs(volts - np.mean(voltage_range(ocv)))))
        raise ValueError(f"{table.where(column, farthest)}: {error}") from None
    table.doubts += filter(None, [plateau_doubt(ocv, volts[given])])
    return {"soc": socs}


def _names(table: Table, choice: Choice | None) -> Column | None:
    if choice is not None:
        found = [table.named(choice, "name")]
    else:
        taken = {column.place for role in _ROLES for column in role.candidates(table.columns)}
        found = roles.NAME.candidates([c for c in table.columns if c.place not in taken])
    table.notes += [f"name: {column}" for column in found[:1]]
    return found[0] if found else None
