"""Open a file, and choose the sheet and the header that hold what a reader wants."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..._description.checks import one_of
from ..._description.remedies import setting
from .grids import frame_sheet, workbook_sheets
from .headers import Column, find_header, is_blank, read_header
from .layers import innermost_layer
from .notes import FileNotes, handed_over
from .roles import Role
from .sheets import (
    HEAD_ROWS,
    MAX_BYTES,
    MAX_COLUMNS,
    Row,
    Sheet,
    refuse_large,
    text_sheet,
)
from .table import Choice, Table, matching
from .units import plain

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Score = Callable[[list[Column]], int]


@contextmanager
def open_table(
    source: Source,
    score: Score,
    unit_names: Sequence[str],
    units: Mapping[str, str] | None,
    sheet: Choice | None,
    separator: str | None,
    decimal: str | None,
    encoding: str | None,
    verbose: bool,
    stacklevel: int = 4,
) -> Iterator[Table]:
    """Read a table. Each ValueError raised while it is in use, and each doubt, gets its name."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise ValueError(f"path is a {type(source).__name__}; give a file's path or a DataFrame.")
    name = "The DataFrame" if isinstance(source, pd.DataFrame) else os.fspath(source)
    try:
        table = _read(source, score, sheet, separator, encoding)
        table.decimal = decimal and one_of("decimal", decimal, ".,")
        table.units = {
            one_of("A key of units", key, unit_names): unit for key, unit in (units or {}).items()
        }
        yield table
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for option, value in (("separator", separator), ("encoding", encoding)):
        if value is not None and table.sheet.separator is None:
            table.doubts.append(f"{setting(option)} has no effect, since this is not a text file")
    for key in sorted(set(table.units) - table.units_asked):
        table.doubts.append(f"the unit of {key!r} has no effect, since no column was read as that")
    lines = [f"{name}: {len(table.rows):,} rows", *(f"  {note}" for note in table.notes)]
    notes = FileNotes(name, lines, [f"{name}: {doubt}." for doubt in table.doubts])
    if handed_over(notes):
        return
    for doubt in notes.doubts:
        warnings.warn(doubt, stacklevel=stacklevel)
    if verbose:
        print(*notes.lines, sep="\n")


def _read(
    source: Source, score: Score, sheet: Choice | None, separator: str | None, encoding: str | None
) -> Table:
    if isinstance(source, pd.DataFrame):
        if sheet is not None or source.empty:
            raise ValueError("it is empty." if source.empty else "it has no sheets; drop sheet=.")
        headers, only = frame_sheet(source)
        return Table(only, [read_header(k, text) for k, text in enumerate(headers, 1)], only.rows)
    # A file is opened by what it holds, whatever its name ends in.
    data = _bytes_of(Path(source))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or password-protected workbook; save it as xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        sheets = [text_sheet(data, encoding, separator)]
        del data
        return _best_table(sheets, score, sheet)
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        return _best_table(workbook_sheets(data), score, sheet)


def _bytes_of(path: Path) -> bytes:
    try:
        refuse_large(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be opened ({error.strerror}); check the path.") from None
    refuse_large(len(data))
    return data


def _best_table(sheets: list[Sheet], score: Score, choice: Choice | None) -> Table:
    if choice is not None:
        titles = [sheet.name for sheet in sheets if sheet.name]
        numbered = enumerate(sheets, start=1)
        sheets = [
            s for k, s in numbered if k == choice or plain(s.name or "") == plain(str(choice))
        ][:1]
        if not sheets:
            raise ValueError(f"there is no sheet {choice!r}; its sheets are {titles}.")
    found, fault = [], ValueError("it is empty; check that it was saved or copied whole.")
    for sheet in sheets:
        head = list(
            itertools.islice(map(_not_too_wide, (r for r in sheet.rows if r[1])), HEAD_ROWS)
        )
        if not all(is_blank(cells) for _, cells in head):
            try:
                columns, start = find_header(head, score)
                found.append((score(columns), sheet, columns, head[:start], head[start:]))
            except ValueError as error:
                fault = error
    if not found:
        raise fault
    best = [each for each in found if each[0] == max(points for points, *_ in found)]
    if len(best) > 1:
        titles = [str(sheet.name) for _, sheet, *_ in best]
        raise ValueError(
            f"the sheets {titles} each hold a table; choose one, as in "
            f"{setting('sheet', titles[0])}."
        )
    _, sheet, columns, above, head = best[0]
    rows = itertools.chain(head, sheet.rows)
    return Table(sheet, columns, innermost_layer(rows, above, head))


def _not_too_wide(row: Row) -> Row:
    if len(row[1]) > MAX_COLUMNS:
        raise ValueError(
            f"row {row[0]} has {len(row[1]):,} values, over the limit of {MAX_COLUMNS:,} columns; "
            "save the table with a line for each row."
        )
    return row


def by_roles(roles: Sequence[Role], choices: Sequence[Choice | None]) -> Score:
    """Score a header by the roles that it fills, and above all by the names that the user gave."""

    def score(columns: list[Column]) -> int:
        named = sum(
            bool(matching(columns, choice)) for choice in choices if isinstance(choice, str)
        )
        places = {found[0].place for role in roles if (found := role.candidates(columns))}
        return 2 * named + len(places)

    return score
