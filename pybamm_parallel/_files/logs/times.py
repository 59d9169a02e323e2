"""Read a column of times: numbers, clock times or dates."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.remedies import setting
from ..tables.headers import Column
from ..tables.inference import seconds
from ..tables.numbers import cleaned, split_number
from ..tables.table import Table
from ..tables.units import find_unit

_DAY = 86_400.0
_SECONDS = r"\d\d?(?:[.:]\d*)?"
_CLOCK = re.compile(
    rf"(?:(\d+)\s*(?:days?,?|d|[- .])\s*)?(\d+):(\d\d?(?:\.\d*)?)(?::({_SECONDS}))?\s*([ap]m)?",
    re.IGNORECASE,
)
# A date in numbers with the year last, whose order is in doubt, and its time of day.
_STAMP = re.compile(
    r"(\d\d?)[./-](\d\d?)[./-](\d\d(?:\d\d)?)(?:[ T,]+(\d+:[\d:.]+\s*(?:[apAP][mM])?))?"
)


def holds_numbers(column: Column) -> bool:
    """Whether a column of times holds numbers, and not clock times or dates."""
    return bool(split_number(column.cells[0])) and column.cells[0].count(".") < 2


def read_times(table: Table, column: Column, dayfirst: bool | None) -> Array:
    """Return seconds that never go back. Clock times and dates count from the first row."""
    if holds_numbers(column):
        time = _elapsed(table, column, dayfirst)
    else:
        time = _stamps(table, column, column.cells, dayfirst)
        table.note(column, f"time: {column}, as clock times or dates")
        steps = np.diff(time)
        usual = np.median(steps) if len(steps) else np.inf
        for index in np.flatnonzero((abs(steps - HOUR - usual) <= usual) & (usual < 300))[:1]:
            table.doubts.append(
                f"{table.where(column, index + 1)} jumps by an hour, as when the clocks change; if "
                "no hour passed, choose a column of elapsed time"
            )
    if dayfirst is not None and not any(
        _STAMP.fullmatch(cleaned(c.cells[0])) for c in table.columns
    ):
        table.doubts.append(
            f"{setting('dayfirst')} has no effect, since no column holds dates like 01/02/2024"
        )
    for index in np.flatnonzero(np.diff(time) < 0)[:1]:
        raise ValueError(
            f"{table.where(column, index + 1)} goes back to {column.cells[index + 1]!r}; choose "
            "the column of the whole test's time, not of each step's, or sort the rows."
        )
    # A load that jumps at every time repeats half of them.
    if len(time) > 10 and time[-1] > time[0] and (share := np.mean(np.diff(time) == 0)) > 0.6:
        table.doubts.append(
            f"{column} is too coarse for the rows, of which {share:.0%} repeat the time before; "
            f"export it with more digits, or choose a finer clock with {setting('time')}"
        )
    return time


def _stamps(table: Table, column: Column, cells: Sequence[str], dayfirst: bool | None) -> Array:
    texts = [re.sub(r"(?<=\d),(?=\d)", ".", cleaned(text)) for text in cells]
    if _CLOCK.fullmatch(texts[0]):
        time = _clock_times(table, column, texts)
    else:
        time = _dates(table, column, texts, dayfirst)
    return time - time[0]


def _elapsed(table: Table, column: Column, dayfirst: bool | None) -> Array:
    """Read numbers, in the unit that the file's own clock bears out, if it has one."""
    written = table.numbers(column)[0]
    shown, clock = _unit_by_the_clock(table, written, dayfirst)
    time = table.quantity(column, "time", "time", lambda values: shown or seconds(values))
    if shown and not np.isclose(np.ptp(time), np.ptp(written) * find_unit(shown).factor):  # type: ignore[union-attr]
        doubt = f"{column} runs in {shown} by the clock in {clock}, not in the unit that is stated"
        if "time" not in table.units:
            remedy = setting("units", {"time": shown})
            raise ValueError(f"{doubt}; give the right one, as in {remedy}.")
        table.doubts.append(doubt)
    return time


def _unit_by_the_clock(
    table: Table, written: Array, dayfirst: bool | None
) -> tuple[str | None, Column | None]:
    """Compare stretches of a column of numbers with each column of dates or clock times."""
    rows = np.unique(np.linspace(0, len(written) - 1, 12).astype(int))
    steps = np.diff(written[rows])
    for column in table.columns:
        if ":" not in column.cells[0] or len(rows) < 2:
            continue
        for order in (False, True) if dayfirst is None else (dayfirst,):
            try:
                passed = np.diff(_stamps(table, column, [column.cells[k] for k in rows], order))
            except ValueError:
                continue
            for text in ("s", "min", "h", "d", "ms"):
                expected = steps * find_unit(text).factor  # type: ignore[union-attr]
                # A clock shows whole seconds, and runs on while a test is paused.
                agrees = (abs(passed - expected) <= 0.05 * expected + 1) & (passed > 0)
                if agrees.mean() > 0.6 and passed.sum() > 5:
                    return text, column
    return None, None


def _unreadable(table: Table, column: Column, index: int) -> ValueError:
    return ValueError(
        f"{table.where(column, index)} holds {column.cells[index][:40]!r}, which is not a time "
        "like the others; correct it or delete the row."
    )


def _seconds(clock: re.Match[str], last_field: float) -> float:
    """Convert a clock time. With only two fields, the last is ``last_field`` seconds long."""
    days, hours, minutes, secs = (float((x or "0").replace(":", ".")) for x in clock.groups()[:4])
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5].lower() == "pm")
    scale = 1.0 if clock[4] else last_field / 60
    return days * _DAY + scale * (3600 * hours + 60 * minutes + secs)


def _clock_times(table: Table, column: Column, texts: list[str]) -> Array:
    time, last_unit = np.empty(len(texts)), find_unit(table.units.get("time") or "min")
    table.units_asked.add("time")
    for index, text in enumerate(texts):
        clock = _CLOCK.fullmatch(text)
        if clock is None:
            raise _unreadable(table, column, index)
        if last_unit is None or not (clock[4] or clock[5] or "time" in table.units):
            raise ValueError(
                f"{table.where(column, index)} holds {text!r}, which may end in minutes or in "
                f"seconds; give {setting('units', {'time': 'min'})} or "
                f"{setting('units', {'time': 's'})}."
            )
        time[index] = _seconds(clock, last_unit.factor)
    # A time of day starts again at midnight.
    return time + _DAY * np.r_[0, np.cumsum(np.diff(time) < -_DAY / 2)] * (time.max() < _DAY)


def _stamp_seconds(text: str, dayfirst: bool) -> float:
    """Convert a date with the year last. NaN if it is none, or none in this order."""
    stamp = _STAMP.fullmatch(text)
    clock = stamp and _CLOCK.fullmatch(stamp[4] or "0:00")
    if not (stamp and clock):
        return np.nan
    day, month = (int(stamp[1]), int(stamp[2]))[:: 1 if dayfirst else -1]
    try:
        date = datetime.date(int(stamp[3]) + 2000 * (len(stamp[3]) == 2), month, day)
    except ValueError:
        return np.nan
    return (date - datetime.date(2000, 1, 1)).days * _DAY + _seconds(clock, 60.0)


def _dates(table: Table, column: Column, texts: list[str], dayfirst: bool | None) -> Array:
    if _STAMP.fullmatch(texts[0]):
        orders = (False, True) if dayfirst is None else (dayfirst,)
        tries = [np.array([_stamp_seconds(text, order) for text in texts]) for order in orders]
    elif re.match(r"\d{4}|.*[a-z]{3}", texts[0], re.IGNORECASE):
        # The year comes first or the month is a word, so the order is not in doubt.
        pattern = "ISO8601" if re.match(r"\d{4}-[\d\-T :.+Z]+$", texts[0]) else "mixed"
        stamps = pd.to_datetime(pd.Series(texts), format=pattern, errors="coerce", utc=True)
        tries = [(stamps - stamps.min()).dt.total_seconds().to_numpy()]
    else:
        raise _unreadable(table, column, 0)
    readings = [time - time[0] for time in tries if not np.isnan(time).any()]
    if not readings:
        raise _unreadable(table, column, max(int(np.isnan(time).argmax()) for time in tries))
    if not np.allclose(readings[0], readings[-1], rtol=0, atol=1e-3):
        raise ValueError(
            f"{table.where(column, 0)} holds {texts[0]!r}, in which the day or the month may come "
            f"first; give {setting('dayfirst', True)} or {setting('dayfirst', False)}."
        )
    return readings[0]
