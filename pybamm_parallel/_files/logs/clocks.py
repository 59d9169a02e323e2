"""Choose among a table's clocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._description.checks import Array
from ..._description.remedies import setting
from ..tables import roles
from ..tables.headers import Column, is_blank
from ..tables.table import Choice, Table
from .times import holds_numbers, read_times

_CLOCK_WORDS = ("time", "timestamp", "zeit", "date", "clock", "elapsed", "duration", "dauer")
_WHOLE_TEST = {"test", "total", "elapsed", "prog", "program", "programm", "run", "runtime"}
# What a last digit is worth [s], in seconds, minutes, hours or days, from the coarsest down.
_TICKS = sorted(
    {unit / 10**k for unit in (1, 60, 3600, 86400) for k in range(9) if 1e-4 < unit / 10**k <= 360},
    reverse=True,
)


class _Reading(NamedTuple):
    """A column's times, and a copy of the table that holds what was noted in reading them."""

    column: Column
    time: Array
    table: Table


def named_clocks(table: Table, choice: Choice | None) -> list[Column]:
    """Find the column that the user named, or else those whose headers fit a time best."""
    found = table.fitting(roles.TIME) if choice is None else []
    if found and is_blank(found[0].cells):
        by_name = [x for x in table.columns if " ".join(x.words) in roles.TIME.names]
        found = roles.TIME.candidates([x for x in by_name if not is_blank(x.cells)]) or found
    found = found or [table.required(roles.TIME, choice)]
    table.taken.update(column.place for column in found)
    return found


def read_finest(
    table: Table, named: Sequence[Column], dayfirst: bool | None
) -> tuple[Column, Array]:
    """Read the first of the ``named`` clocks, or a finer one that keeps the same time."""
    first, *equals = (table.columns[column.place - 1] for column in named)
    others = [x for x in table.columns if x.place not in table.taken and _is_a_clock(x)]
    try:
        best = _read(table, first, dayfirst)
    except ValueError:
        if equals:
            raise table.doubt_between(roles.TIME, named) from None
        # Dates may be in doubt, or go back in autumn, where the test's own clock does neither.
        spares = [x for x in others if _WHOLE_TEST & set(x.words) and not holds_numbers(first)]
        spares = [x for x in spares if table.has_unit(x, "time") or not holds_numbers(x)]
        if not (spare := next(filter(None, (_tried(table, x, dayfirst) for x in spares)), None)):
            raise
        best = spare
    for column in equals:
        other = _tried(table, column, dayfirst)
        if other is None or (pauses := _pauses(best.time, other.time)) is None or len(pauses):
            raise table.doubt_between(roles.TIME, [first, column])
        best = other if _is_finer(other.time, best.time) else best
    for column in others:
        # The jitter of a computer's clock does not better elapsed times that all differ.
        if holds_numbers(best.column) and not holds_numbers(column) and np.diff(best.time).all():
            continue
        if (other := _tried(table, column, dayfirst)) and _is_finer(other.time, best.time):
            best = _in_place_of(best, other)
    table.adopt(best.table)
    return best.column, best.time


def _is_a_clock(column: Column) -> bool:
    is_timed = column.unit is not None and column.unit.dimension == "time"
    is_named = any(word.endswith(_CLOCK_WORDS) for word in column.words)
    return (is_timed or is_named) and not set(roles.TIME.unless) & set(column.words)


def _read(table: Table, column: Column, dayfirst: bool | None) -> _Reading:
    trial = table.trial()
    return _Reading(column, read_times(trial, column, dayfirst), trial)


def _tried(table: Table, column: Column, dayfirst: bool | None) -> _Reading | None:
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _read(table, column, dayfirst)
    except (ValueError, FloatingPointError):
        return None


def _in_place_of(coarse: _Reading, fine: _Reading) -> _Reading:
    """Return the finer reading if it keeps the other's time."""
    if (pauses := _pauses(coarse.time, fine.time)) is None:
        return coarse
    fine.table.notes.append(f"{fine.column} is a finer clock than {coarse.column}")
    for index in pauses[:1]:
        own, other = (each.time[index + 1] - each.time[index] for each in (fine, coarse))
        fine.table.doubts.append(
            f"{fine.table.where(fine.column, index + 1)} moves on by {own:g} s, but "
            f"{coarse.column} by {other:g} s, as if the test was paused; the first is finer and "
            f"was taken, so give {setting('time', coarse.column.place)} for the other"
        )
    return fine


def _tick(time: Array) -> float:
    """Find the coarsest grid that holds the times. One above 36 s shows only by repeats."""
    passed, repeats = time - time[0], not np.diff(time).all()
    for tick in _TICKS:
        if (repeats or tick <= 36) and all(
            abs(part / tick - np.round(part / tick)).max() < 1e-3 for part in (passed[:50], passed)
        ):
            return tick
    return _TICKS[-1]


def _is_finer(time: Array, other: Array) -> bool:
    steps, other_steps = np.diff(time), np.diff(other)
    if not other_steps.all():
        return bool(np.count_nonzero(steps) > np.count_nonzero(other_steps))
    # Even steps show no rounding.
    if len(steps) < 2 or not steps.all() or np.ptp(other_steps) < 1e-6:
        return False
    return bool(2 * (tick := _tick(time)) < _tick(other) and np.ptp(time - other) > 2 * tick)


def _pauses(time: Array, other: Array) -> Array | None:
    """Find the few rows after which one clock stood still. None if the clocks do not agree."""
    tick, parting = max(_tick(time), _tick(other)), np.diff(time - other)
    jumps = abs(parting) > 2 * tick
    drift = np.ptp(np.r_[0.0, np.cumsum(parting * ~jumps)])
    allowed = tick * (1.5 + jumps.sum()) + 1e-3 * np.ptp(time)
    return np.flatnonzero(jumps) if jumps.sum() <= 0.05 * len(jumps) and drift <= allowed else None
