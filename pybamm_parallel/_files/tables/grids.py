"""Rows of text from what is a grid already: a workbook's sheets, or a DataFrame."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ..._description.checks import is_number
from .numbers import StoredNumber
from .sheets import Row, Sheet, refuse_large


def workbook_sheets(data: bytes) -> list[Sheet]:
    """Open the sheets of an xlsx file."""
    import openpyxl  # slow to import, and rarely needed

    with _damaged():
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    refuse_large(size)
    with _damaged():
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets
            for data_only in (True, False)
        )
    pairs = zip(values, formulas, strict=True)
    return [Sheet(_workbook_rows(sheet, twin), sheet.title) for sheet, twin in pairs]


@contextmanager
def _damaged() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged archive fails in the zip, the XML or the sheet.
        raise ValueError(
            f"it is a damaged or truncated workbook, or no workbook ({type(error).__name__}); "
            "save it again as xlsx or CSV."
        ) from None


def _workbook_rows(sheet: Any, with_formulas: Any) -> Iterator[Row]:
    # Some programs state too small a size for the sheet, which would drop rows.
    sheet.reset_dimensions()
    with_formulas.reset_dimensions()
    # Read only as far as a row with an empty cell needs it.
    formulas = enumerate(with_formulas.iter_rows(values_only=True), start=1)
    with _damaged():
        for number, row in enumerate(sheet.iter_rows(), start=1):
            texts = [_text_of(cell.value, cell.number_format or "") for cell in row]
            # A formula that was never calculated looks empty. One that gave no text is a "str".
            if empty := [k for k, x in enumerate(row) if x.value is None and x.data_type == "n"]:
                written = next(cells for index, cells in formulas if index == number)
                for place in empty:
                    texts[place] = "" if written[place] is None else str(written[place])
            yield number, texts


def frame_sheet(frame: pd.DataFrame) -> tuple[list[str], Sheet]:
    """Return a DataFrame's headers and its rows. An index that has a meaning is a column too."""
    if any(is_number(label) for label in frame.columns):
        raise ValueError(
            "its columns are labelled by numbers, which count from 0 where ours count from 1; "
            "give them names."
        )
    labels = [x if isinstance(x, tuple) else (x,) for x in frame.columns]
    headers = [" ".join(map(str, label)).strip() for label in labels]
    columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is not None or level.dtype.kind in "mM":
            headers.append("Time" if level.name is None else str(level.name))
            columns.append(level)
    texts = [["" if pd.isna(x) is True else _text_of(x) for x in each.tolist()] for each in columns]
    return headers, Sheet(enumerate(map(list, zip(*texts, strict=True)), start=1))


def _text_of(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.17e} s"
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if not is_number(value):
        return "" if value is None else str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{value} fraction"
    return StoredNumber(value)
