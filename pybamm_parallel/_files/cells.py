"""Read a list of cells."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._description.cells.cell import Cell
from .._description.checks import MAX_PACK_CELLS, Array, one_of
from .._description.curves.ocv import Curve, as_curve, plateau_doubt, voltage_range
from .._description.remedies import setting
from . import cell_extras
from .tables import roles
from .tables.footers import SUMMARY_LABEL, is_an_end_mark, text_of
from .tables.headers import Column, is_blank, read_header
from .tables.inference import fraction_or_percent, volts_or_millivolts
from .tables.opening import Source, by_roles, open_table
from .tables.table import Choice, Table, matching

#: The arguments that name a column.
CHOICES = ("capacity", "resistance", "soc", "voltage", "name")
_ROLES = (roles.CAPACITY, roles.RESISTANCE, roles.SOC, roles.VOLTAGE)
# Volts lost at 1C. The highest is for a coin cell, the lowest far below the best power cell's.
_LEAST_DROP, MOST_DROP = 1e-3, 10.0


class CellSheet(NamedTuple):
    """The cells, each one's fields as the sheet gives them, and each named group's indices."""

    cells: list[Any]
    rows: list[dict[str, Any]]
    groups: dict[str, list[int]] | None
    #: The header and the entries of each column that was not read.
    others: tuple[tuple[str, list[str]], ...] = ()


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
    like: Cell | None = None,
    pulse: float = 0.0,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> list[Cell]:
    """Read cells from a CSV, TSV, text or xlsx file or a DataFrame, a row for each.

    Each needs a capacity, a resistance, and an SoC or a rest voltage. Columns for its weld, its
    temperature, RC pairs and lost capacity are read too; ``verbose`` names any others.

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
    like : Cell, optional
        A characterised cell, which is scaled to each row as by :meth:`Cell.scaled`.
    pulse : float
        With ``like``, how long the pulse lasted that measured the table's resistances [s].
    units : dict, optional
        Units that the file does not state, such as ``{"capacity": "Ah", "resistance": "mOhm"}``.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    separator, decimal, encoding : str, optional
        Where the file does not show them.
    verbose : bool
        Print which columns and units were taken.
    """
    choices = {
        "capacity": capacity,
        "resistance": resistance,
        "soc": soc,
        "voltage": voltage,
        "name": name,
    }
    options = (units, sheet, separator, decimal, encoding, verbose)
    return read_cell_sheet(path, ocv, choices, defaults or {}, like, pulse, options).cells


def read_cell_sheet(
    path: Source,
    ocv: Curve | None,
    choices: Mapping[str, Choice | None],
    defaults: Mapping[str, Any],
    like: Cell | None,
    pulse: float,
    options: tuple[Any, Any, Any, Any, Any, bool],
) -> CellSheet:
    """Do the work of ``read_cells``. With the key "group" in ``choices``, read the groups too."""
    capacity, resistance, soc, voltage, name = map(choices.get, CHOICES)
    if soc is not None and voltage is not None:
        raise ValueError(f"Give only one of {setting('soc')} and {setting('voltage')}.")
    if like is None and pulse:
        raise ValueError("pulse has no effect without like=, a cell to scale; leave it out.")
    if not isinstance(like, Cell | None):
        raise ValueError(f"like is a {type(like).__name__}; give a Cell, such as a fit's .cell.")
    known = [each.name for each in dataclasses.fields(Cell)]
    defaults = {one_of("A key of defaults", key, known): x for key, x in defaults.items()}
    score = by_roles(_ROLES, list(choices.values()))
    unit_names = [*(role.name for role in _ROLES), *cell_extras.UNIT_NAMES]
    with open_table(path, score, unit_names, *options, stacklevel=5) as whole:
        table = _without_remarks(whole, choices, defaults)
        if len(table.rows) > MAX_PACK_CELLS:
            raise ValueError(
                f"it has {len(table.rows):,} rows; a pack takes {MAX_PACK_CELLS:,} cells."
            )
        groups = cell_extras.read_groups(table, choices["group"]) if "group" in choices else None
        extras, halves = cell_extras.reserve(table, list(choices.values()))
        _refuse_summaries(table, name)
        columns: dict[str, Any] = _sizes(table, capacity, resistance, defaults, like is not None)
        columns |= _socs(table, soc, voltage, as_curve("ocv", ocv), "soc" in defaults)
        columns |= cell_extras.read_extras(table, extras, defaults)
        table.doubts += [
            f"{column} was not used; an RC pair needs both columns, such as R1 and C1 or Tau1"
            for column in halves
            if column.place not in table.taken
        ]
        if column_of_names := _names(table, name):
            table.note(column_of_names, f"name: {column_of_names}")
            columns["name"] = [
                cell_extras.as_it_was(x.strip()) or None for x in column_of_names.cells
            ]
        rows = [_fields(index, columns, defaults) for index in range(len(table.rows))]
        if pulse and not any("resistance" in row for row in rows):
            raise ValueError(
                "it has no resistances, so the pulse's length has no use; leave that out."
            )
        cells = [
            _cell(number, row, like, pulse) for number, row in zip(table.rows, rows, strict=True)
        ]
        table.doubts += [
            setting("defaults", {key: ...}, python=f"the default {key}")
            + " has no effect, since every row has its own"
            for key in defaults.keys() & columns.keys()
            if not any(map(_is_empty, columns[key]))
        ]
        sizes = [
            (cell.capacity, row.get("resistance")) for cell, row in zip(cells, rows, strict=True)
        ]
        table.doubts += filter(
            None, [_size_doubt(sizes), _extras_doubt(rows, cells), _encoding_doubt(table, cells)]
        )
        table.note_the_unused()
    others = tuple(
        (x.header or f"Column {x.place}", [cell_extras.as_it_was(entry) for entry in x.cells])
        for x in table.columns
        if x.place not in table.used and not is_blank(x.cells)
    )
    return CellSheet(cells, rows, groups, others)


def _is_empty(value: Any) -> bool:
    return value is None or value != value


def _without_remarks(
    table: Table, choices: Mapping[str, Choice | None], defaults: Collection[str]
) -> Table:
    """Leave out rows that hold nothing but an entry of a longer column, such as one of notes."""
    # A remark under a list of cells may be a cell that lacks its values.
    for number, cells in [row for row in table.footer if not is_an_end_mark(row[1])][:1]:
        table.doubts.append(
            f"row {number}, {text_of(cells)[:60]!r}, was taken for a footer and passed over; "
            "delete it, or fill in its values if it is a cell"
        )
    if not any(role.candidates(table.columns) for role in _ROLES[:2] if role.name not in defaults):
        return table  # A cell needs no value of its own.
    own = [x for role in (*_ROLES, roles.NAME) for x in role.candidates(table.columns)]
    own += [x for each in filter(None, choices.values()) for x in matching(table.columns, each)]
    # The first column may name the cells under any header.
    first = next(column for column in table.columns if not is_blank(column.cells))
    return table.where_filled(first, *own)[0]


def _refuse_summaries(table: Table, name: Choice | None) -> None:
    names = _names(table, name)
    # In a full column of its own beside the names, "Average" is a grade.
    labels = [
        column.cells
        for column in table.columns[:3]
        if not (names and column.place > names.place and column.header)
        or roles.NAME.candidates([column])
        or not all(map(str.strip, (*column.cells, *names.cells)))
    ]
    rows = [*zip(table.rows, zip(*labels, strict=True), strict=False), *table.footer]
    for number, cells in rows:
        for label in filter(SUMMARY_LABEL.fullmatch, map(str.strip, cells[:3])):
            raise ValueError(f"row {number}, {label!r}, sums up the others; delete it.")


def _fields(index: int, columns: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return defaults | {field: x[index] for field, x in columns.items() if not _is_empty(x[index])}


def _cell(row: int, fields: dict[str, Any], like: Cell | None, pulse: float) -> Cell:
    try:
        return like.scaled(pulse=pulse, **fields) if like else Cell(**fields)
    except ValueError as error:
        raise ValueError(f"row {row}: {error}") from None


def _size_doubt(sizes: list[tuple[float, Any]]) -> str | None:
    """A capacity or a resistance that is a thousand times off shows in the voltage lost at 1C."""
    drops = [capacity * ohms for capacity, ohms in sizes if isinstance(ohms, float)]
    for drop in (drop for drop in drops if not _LEAST_DROP < drop < MOST_DROP):
        return (
            f"a cell would lose {drop:.3g} V at 1C, where real ones lose 0.01 to 1 V; check the "
            "units of the capacity and the resistance"
        )
    return None


def _extras_doubt(rows: list[dict[str, Any]], cells: list[Cell]) -> str | None:
    """A weld or an RC pair in milliohms, read as ohms, takes much of the cell's voltage."""
    for row, cell in zip(rows, cells, strict=True):
        parts = [("an RC pair", pair[0]) for pair in row.get("rc_pairs", ())]
        for what, ohms in (("its weld", row.get("contact_resistance")), *parts):
            if isinstance(ohms, float) and 1 < cell.capacity * ohms < np.inf:
                return (
                    f"a cell would lose {cell.capacity * ohms:.3g} V at 1C in {what} of {ohms:g} "
                    "Ohm; check whether that column is in mOhm"
                )
    return None


def _encoding_doubt(table: Table, cells: list[Cell]) -> str | None:
    odd = [cell.name for cell in cells if cell.name and not cell.name.isascii()]
    if odd and (assumed := table.sheet.assumed_encoding):
        return (
            f"it is not Unicode and was read as {assumed}; if the name {odd[0]!r} looks wrong, "
            f"give {setting('encoding')}"
        )
    return None


def _sizes(
    table: Table,
    capacity: Choice | None,
    resistance: Choice | None,
    defaults: Collection[str],
    may_lack: bool,
) -> dict[str, Array]:
    wanted = []
    for role, choice in ((roles.CAPACITY, capacity), (roles.RESISTANCE, resistance)):
        if column := table.find(role, choice):
            table.numbers(column, role.name in defaults)
            wanted.append((column, role.name, str(role.dimension)))
        elif role.candidates([read_header(1, text) for text in table.columns[0].cells]):
            raise ValueError("its cells run across the sheet; transpose it, a row for each cell.")
        elif role.name not in defaults and not (
            may_lack and (wanted or table.only(roles.RESISTANCE))
        ):
            raise _missing(table, f"the {role.name}", role.name)
    # Both are reported at once, so that one more try settles the file.
    if doubts := [each for each in wanted if not table.has_unit(*each[:2])]:
        raise table.unit_doubt(doubts)
    return {
        name: table.quantity(column, name, dimension, blanks=name in defaults)
        for column, name, dimension in wanted
    }


def _missing(table: Table, what: str, *choices: str) -> ValueError:
    named, default = table.missing(what, *choices), setting("defaults", {choices[0]: ...})
    return ValueError(f"{named} Or give one value for every cell, with {default}.")


def _socs(
    table: Table, soc: Choice | None, voltage: Choice | None, ocv: Curve | None, has_default: bool
) -> dict[str, Any]:
    column = table.find(roles.SOC, soc) if voltage is None else None
    is_spare = soc is None and not has_default and table.only(roles.VOLTAGE)
    if column and not (is_spare and is_blank(column.cells)):
        return {"soc": table.quantity(column, "soc", "fraction", fraction_or_percent, has_default)}
    column = table.find(roles.VOLTAGE, voltage)
    if column is None:
        if has_default:
            return {}
        raise _missing(table, "the SoC or the rest voltage", "soc", "voltage")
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
        taken |= table.taken
        found = roles.NAME.candidates([c for c in table.columns if c.place not in taken])
    return found[0] if found else None
