"""Read a list of cells."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from .._description.cells.cell import Cell
from .._description.checks import MAX_CELLS, Array
from .._description.curves.ocv import Curve, as_curve
from . import roles
from .headers import Column, read_header
from .inference import fraction_or_percent, volts_or_millivolts
from .opening import PathLike, by_roles, open_table
from .table import Choice, Table

_ROLES = (roles.CAPACITY, roles.RESISTANCE, roles.SOC, roles.VOLTAGE)
_SUMMARY_ROW = re.compile(
    r"(totals?|sum(me)?|mean|average|avg|median|mittelwert|(min|max)(imum)?|std? ?(dev)?|sd)[.:]?",
    re.IGNORECASE,
)
# Taken only under exactly these headers.
_EXTRAS = {"contact_resistance": "resistance", "lost_capacity": "charge"}


def read_cells(
    path: PathLike,
    ocv: Curve | None = None,
    *,
    capacity: Choice | None = None,
    resistance: Choice | None = None,
    soc: Choice | None = None,
    voltage: Choice | None = None,
    name: Choice | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> list[Cell]:
    """Read cells from a CSV, TSV, text or xlsx file, a row for each.

    Each needs a capacity, a resistance, and an SoC or a rest voltage. Columns headed "Contact
    resistance" and "Lost capacity" are read too; others are passed over.

    Parameters
    ----------
    path : str or path
        The file.
    ocv : Curve, optional
        Turns rest voltages into SoCs. The cells do not keep it; give it to the group too.
    capacity, resistance, soc, voltage, name : str or int, optional
        A column's header, or its number from 1, where the headers do not settle it.
    units : dict, optional
        Units that the file does not state, such as ``{"capacity": "Ah", "resistance": "mOhm"}``.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    separator, decimal, encoding : str, optional
        Where the file does not show them.
    verbose : bool
        Print which columns and units were taken.
    """
    score = by_roles(_ROLES, (capacity, resistance, soc, voltage, name))
    unit_names = [*(role.name for role in _ROLES), *_EXTRAS]
    options = (units, sheet, separator, decimal, encoding, verbose)
    with open_table(path, score, unit_names, *options) as table:
        if len(table.rows) > MAX_CELLS:
            raise ValueError(f"it has {len(table.rows):,} rows; a group takes {MAX_CELLS:,} cells.")
        fields: dict[str, Any] = _sizes(table, capacity, resistance)
        fields["soc"] = _socs(table, soc, voltage, as_curve("ocv", ocv))
        for field, dimension in _EXTRAS.items():
            for column in table.columns:
                if column.words == tuple(field.split("_")):
                    fields[field] = table.quantity(column, field, dimension)
        if column_of_names := _names(table, name):
            fields["name"] = [text.strip() or None for text in column_of_names.cells]
        cells = []
        for index, row in enumerate(table.rows):
            labels = (column.cells[index].strip() for column in table.columns[:3])
            for label in filter(_SUMMARY_ROW.fullmatch, labels):
                raise ValueError(f"row {row}, {label!r}, sums up the others; delete it.")
            try:
                cells.append(Cell(**{field: values[index] for field, values in fields.items()}))
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
    odd = [cell.name for cell in cells if cell.name and not cell.name.isascii()]
    if odd and table.sheet.assumed_encoding:
        warnings.warn(
            f"{path} is not Unicode and was read as {table.sheet.assumed_encoding}; if the name "
            f"{odd[0]!r} looks wrong, give encoding=.",
            stacklevel=2,
        )
    return cells


def _sizes(table: Table, capacity: Choice | None, resistance: Choice | None) -> dict[str, Array]:
    wanted = []
    for role, choice in ((roles.CAPACITY, capacity), (roles.RESISTANCE, resistance)):
        column = table.find(role, choice)
        if column is None:
            if role.candidates([read_header(1, text) for text in table.columns[0].cells]):
                raise ValueError(
                    "its cells run across the sheet; transpose it, a row for each cell."
                )
            raise table.missing(f"the {role.name}", role.name)
        table.numbers(column)
        wanted.append((column, role.name, str(role.dimension)))
    # Both are reported at once, so that one more try settles the file.
    if doubts := [each for each in wanted if not table.has_unit(*each[:2])]:
        raise table.unit_doubt(doubts)
    return {name: table.quantity(column, name, dimension) for column, name, dimension in wanted}


def _socs(table: Table, soc: Choice | None, voltage: Choice | None, ocv: Curve | None) -> Any:
    if voltage is None and (column := table.find(roles.SOC, soc)):
        return table.quantity(column, "soc", "fraction", fraction_or_percent)
    column = table.find(roles.VOLTAGE, voltage)
    if column is None:
        raise table.missing("the SoC or the rest voltage", "soc= or voltage")
    if ocv is None:
        raise ValueError(f"{column} gives rest voltages, not SoCs; give ocv=, the cells' curve.")
    volts = table.quantity(column, "voltage", "voltage", volts_or_millivolts)
    try:
        return ocv.soc_at(volts)
    except ValueError as error:
        low, high = ocv(ocv.window)
        raise ValueError(
            f"{table.where(column, int(abs(volts - (low + high) / 2).argmax()))}: {error}"
        ) from None


def _names(table: Table, choice: Choice | None) -> Column | None:
    if choice is not None:
        found = [table.named(choice, "name")]
    else:
        taken = {column.place for role in _ROLES for column in role.candidates(table.columns)}
        found = roles.NAME.candidates([c for c in table.columns if c.place not in taken])
    table.notes += [f"name: {column}" for column in found[:1]]
    return found[0] if found else None
