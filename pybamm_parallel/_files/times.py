"""Read a column of times: numbers, clock times or dates."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .._description.checks import Array
from .headers import Column
from .inference import seconds
from .numbers import cleaned, split_number
from .table import Table
from .units import find_unit

_DAY = 86_400.0
_CLOCK = re.compile(
    r"(?:(\d+)\s*(?:days?,?|d|[- .])\s*)?(\d+):(\d\d?(?:\.\d*)?)(?::(\d\d?(?:\.\d*)?))?\s*([ap]m)?",
    re.I,
)


def read_times(table: Table, column: Column, dayfirst: bool | None) -> Array:
    """Return seconds that never go back. Clock times and dates count from the first row."""
    if split_number(column.cells[0]) and column.cells[0].count(".") < 2:
        time = table.quantity(column, "time", "time", seconds)
    else:
        texts = [re.sub(r"(?<=\d),(?=\d)", ".", cleaned(text)) for text in column.cells]
        is_clock = _CLOCK.fullmatch(texts[0])
        time = (
            _clock_times(table, column, texts)
            if is_clock
            else _dates(table, column, texts, dayfirst)
        )
        time = time - time[0]
        table.notes.append(f"time: {column}, as {'clock times' if is_clock else 'dates'}")
    for index in np.flatnonzero(np.diff(time) < 0)[:1]:
        raise ValueError(
            f"{table.where(column, index + 1)} goes back to {column.cells[index + 1]!r}; choose "
            f"the "
            "column of the whole test's time, not of each step's, or sort the rows."
        )
    return time


def _unreadable(table: Table, column: Column, index: int) -> ValueError:
    return ValueError(
        f"{table.where(column, index)} holds {column.cells[index][:40]!r}, which is not a time "
        f"like "
        "the others; correct it or delete the row."
    )


def _clock_times(table: Table, column: Column, texts: list[str]) -> Array:
    time = np.empty(len(texts))
    has_seconds = any(text.count(":") == 2 for text in texts)
    last_unit = find_unit(table.units.get("time", ""))
    if not has_seconds and "time" not in table.units:
        raise ValueError(
            f"{table.where(column, 0)} holds {texts[0]!r}, which may end in minutes or in seconds; "
            "give units={'time': 'min'} or units={'time': 's'}."
        )
    scale = 1.0 if has_seconds or last_unit is None else last_unit.factor / 60
    for index, text in enumerate(texts):
        match = _CLOCK.fullmatch(text)
        if match is None:
            raise _unreadable(table, column, index)
        days, hours, minutes, secs = (float(part or 0) for part in match.groups()[:4])
        if match[5]:
            hours = hours % 12 + 12 * (match[5].lower() == "pm")
        time[index] = days * _DAY + scale * (3600 * hours + 60 * minutes + secs)
    # A time of day starts again at midnight.
    return time + _DAY * np.r_[0, np.cumsum(np.diff(time) < -_DAY / 2)] * (time.max() < _DAY)


def _dates(table: Table, column: Column, texts: list[str], dayfirst: bool | None) -> Array:
    if re.match(r"\d{4}-", texts[0]):
        formats = {"ISO8601"}
    else:
        orders = (
            [False]
            if re.match(r"\d{4}", texts[0])
            else [False, True]
            if dayfirst is None
            else [dayfirst]
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # It warns of the order that does not fit.
            formats = {guess_datetime_format(texts[0], dayfirst=order) for order in orders} - {None}
    readings, first_fault = [], 0
    for pattern in formats:
        stamps = pd.to_datetime(pd.Series(texts), format=pattern, errors="coerce", utc=True)
        if stamps.isna().any():
            first_fault = max(first_fault, int(stamps.isna().argmax()))
        else:
            readings.append((stamps - stamps[0]).dt.total_seconds().to_numpy())
    if not readings:
        raise _unreadable(table, column, first_fault)
    if not np.array_equal(readings[0], readings[-1]):
        raise ValueError(
            f"{table.where(column, 0)} holds {texts[0]!r}, in which the day or the month may come "
            "first; give dayfirst=True or dayfirst=False."
        )
    return readings[0]
