"""From a file to rows of text: one sheet for a text file, several for a workbook."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .decoding import decode
from .numbers import is_value

#: The most that a file, or a workbook when unpacked, may hold.
MAX_BYTES = 2**30
#: A header is looked for in this many rows.
HEAD_ROWS = 500

Row = tuple[int, list[str]]

# In order of preference. Two spaces stand for lined-up columns, and one for any run of spaces.
_SEPARATORS = ("\t", ";", "|", "  ", " ", ",")
_SPACES = {
    "  ": re.compile(r"(?<![# ])(?: {2,}|\t)[ \t]*"),
    " ": re.compile(r"(?<![# ])[ \t]++(?![\[(%])"),
}


@dataclass
class Sheet:
    """Numbered rows of text. A workbook's sheet has a ``name``, a text file a ``separator``."""

    rows: Iterator[Row]
    name: str | None = None
    separator: str | None = None
    assumed_encoding: str | None = None
    ends_mid_line: bool = False


@contextmanager
def open_sheets(path: Path, encoding: str | None, separator: str | None) -> Iterator[list[Sheet]]:
    """Open a file by what it holds, whatever its name ends in."""
    try:
        _refuse_large(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be opened ({error.strerror}); check the path.") from None
    _refuse_large(len(data))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or password-protected workbook; save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield _workbook_sheets(data)
        return
    text, assumed = decode(data, encoding)
    del data
    if declared := re.match('"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if separator is not None and len(separator) != 1:
        raise ValueError(f"separator is {separator!r}; give one character, such as ';' or ' '.")
    separator = separator or _find_separator(text)
    yield [Sheet(_text_rows(text, separator), None, separator, assumed, not text.endswith("\n"))]


def _refuse_large(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES / 2**30:g} GiB; "
            "export fewer rows or columns."
        )


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer("[^\n]*\n|[^\n]+", text))


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = _lines(text)
    if separator in _SPACES:
        lines = (_SPACES[separator].sub("\t", line.strip()) for line in lines)
    delimiter = "\t" if separator in _SPACES else separator
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    unclosed = "has a quotation mark that is never closed; close or remove it."
    try:
        for row in reader:
            if reader.line_num > number and _hides_rows(row, delimiter):
                raise ValueError(f"row {number} {unclosed}")
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"row {number} is too long for a table, or {unclosed}") from None


def _hides_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell that spans lines has swallowed rows of numbers."""
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(sum(map(is_value, line.split(delimiter))) > 1 for line in later_lines)


def _find_separator(text: str) -> str:
    """Choose the separator that leaves the most whole numbers, and the fewest broken ones."""
    sample = "\n".join(text[:200_000].split("\n")[:HEAD_ROWS][-60:])

    counts = {mark: _count_numbers(sample, mark) for mark in _SEPARATORS if mark in sample}
    # Spaces also occur inside names and dates, so they separate only if nothing else does well.
    n_lines = len(re.findall(r"(?m)^.*\d", sample))
    sound = [
        m for m, (whole, broken) in counts.items() if 2 * whole >= n_lines and whole > 2 * broken
    ]
    sound = [m for m in sound if m not in _SPACES] or [
        m for m in sound if m == "  " and not counts[m][1]
    ]
    return max(sound or counts, key=lambda mark: counts[mark][0] - counts[mark][1], default="\t")


def _count_numbers(sample: str, separator: str) -> tuple[int, int]:
    """Count the cells that are values, and those that only start like one."""
    try:
        cells = [cell.strip() for _, row in _text_rows(sample, separator) for cell in row]
    except ValueError:
        cells = re.split(f"[\n{separator}]", sample)
    # Any text round a clock time passes for a value, so such a cell must hold no separator.
    whole = [is_value(c) and not (":" in c and re.search("[;|\t]|,.*[,.]", c)) for c in cells]
    return sum(whole), sum(c[:1].isdigit() for c, ok in zip(cells, whole, strict=True) if not ok)


def _workbook_sheets(data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and rarely needed

    with _damaged():
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    _refuse_large(size)
    with _damaged():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [Sheet(_workbook_rows(sheet), sheet.title) for sheet in book.worksheets]


@contextmanager
def _damaged() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged archive fails in the zip, the XML or the sheet.
        raise ValueError(
            f"it is a damaged or truncated workbook, or no workbook ({type(error).__name__}); "
            "save it again as xlsx or CSV."
        ) from None


def _workbook_rows(sheet: Any) -> Iterator[Row]:
    # Some programs state too small a size for the sheet, which would drop rows.
    sheet.reset_dimensions()
    with _damaged():
        for number, row in enumerate(sheet.iter_rows(), start=1):
            yield number, [_cell_text(cell) for cell in row]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.17e} s"
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{value} fraction"
    return repr(value)
