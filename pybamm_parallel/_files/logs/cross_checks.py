"""Hold a measurement's current to what the file's other columns say of it."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ..._description.checks import Array
from ..._description.remedies import argument, setting
from ..._description.runs.measurement import Measurement, between_rows, sign_fault
from ..tables.headers import Column
from ..tables.numbers import is_value
from ..tables.table import Table
from ..tables.units import plain
from .counters import direction_in
from .signs import sign_by_header
from .time_scale import time_scale_doubt
from .times import holds_numbers

_LETTERS = {"d": 1, "c": -1}
_MODE_WORDS = {"mode", "md", "state", "status", "step", "type", "direction", "modus", "zustand"}
# Units differ by 60 or more. A counter of one branch among several differs by less.
_WRONG_UNIT = 25


def _either_sign() -> str:
    positive, negative = (setting("discharge_sign", sign) for sign in (1, -1))
    return f"give {positive} if it is positive in the file, or {negative} if negative."


def check_sign(discharge_sign: int | None) -> None:
    """Raise an error unless this is a sign, or None."""
    if isinstance(discharge_sign, bool) or discharge_sign not in (1, -1, None):
        raise ValueError(f"discharge_sign is {discharge_sign!r}; {_either_sign()}")


def sign_by_voltage(table: Table, run: Measurement) -> int | None:
    """Find the factor on a run's currents with which a discharge lowers the voltage, if any."""
    fits = [
        x for x in (1, -1) if not sign_fault(dataclasses.replace(run, currents=x * run.currents))
    ]
    return _noted(table, fits[0], "voltage") if len(fits) == 1 else None


def sign_by_headers(table: Table, columns: Sequence[Column], time: Array, loads: Array) -> int:
    """Take the sign that all these headers show, as the last resort."""
    signs = {sign_by_header(x, time, load) for x, load in zip(columns, loads, strict=True)}
    if len(signs) > 1 or (sign := signs.pop()) is None:
        raise ValueError(f"nothing shows which sign a discharge has; {_either_sign()}")
    return _noted(table, sign, "header")


def _noted(table: Table, sign: int, source: str) -> int:
    table.notes.append(f"a discharge is {'positive' if sign > 0 else 'negative'}, by the {source}")
    return sign


def signed_by_state(table: Table, branches: Array, was_told: bool) -> Array:
    """Give currents that were logged with no sign that of the column of each row's mode."""
    total = branches.sum(axis=0)
    loaded = abs(total) > 0.02 * abs(total).max()
    if len(set(np.sign(total[loaded]))) != 1:
        return branches
    for column in table.columns:
        if is_value(column.cells[0]) or len(words := set(column.cells)) > 30:
            continue
        # One letter in every row may be the name of a channel or of a unit.
        if (
            len(words) == 1
            and len(column.cells[0].strip()) == 1
            and not _MODE_WORDS & {*column.words}
        ):
            continue
        meaning = {word: _LETTERS.get(plain(word)) or direction_in(word) for word in words}
        states = np.array([meaning[word] for word in column.cells])
        # A row at the border between two steps may carry either one's name.
        is_named = (states[loaded] != 0).mean() > 0.9
        if is_named and (states[loaded] * total[loaded] < 0).mean() > 0.01:
            if was_told and len(set(states[loaded]) - {0}) == 1:
                table.doubts.append(
                    f"{column} contradicts {argument('discharge_sign')}, and was followed"
                )
            table.note(column, f"the currents have no sign, so they take that of {column}")
            return branches * np.where(states, states * np.sign(total[loaded][0]), 1) + 0.0
    return branches


def check_time_unit(table: Table, clock: Column, run: Measurement) -> None:
    """Hold the unit of the time to the file's counters, or without one to the voltage."""
    has_unit = table.has_unit(clock, "time") or not holds_numbers(clock)
    is_counted = _check_against_counters(table, run.time, run.current, has_unit)
    if holds_numbers(clock) and not is_counted and "time" not in table.units:
        doubt = time_scale_doubt(run, has_unit)
        table.doubts += [f"by {clock}, {doubt}"] if doubt else []


def _check_against_counters(table: Table, time: Array, current: Array, time_has_unit: bool) -> bool:
    """Compare the charge that the current moves with each counter's. False if none can tell."""
    is_counted = False
    moved = abs(between_rows(time, current))
    loaded = moved > 0.1 * np.quantile(moved, 0.99)
    for column in table.columns:
        if not (column.unit and column.unit.dimension == "charge" and loaded.any()):
            continue
        try:
            counted = abs(np.diff(table.trial().quantity(column, "counter", "charge")))
        except ValueError:
            continue
        ratios = counted[loaded & (counted > 0)] / moved[loaded & (counted > 0)]
        if len(ratios) < max(2, 0.2 * loaded.sum()):
            continue
        is_counted = True
        if not 1 / _WRONG_UNIT < (ratio := float(np.median(ratios))) < _WRONG_UNIT:
            doubt = (
                f"{column} counts {ratio:.3g} times the charge that the current moves; check the "
                f"units of the time and the currents, and give them with {setting('units')}"
            )
            if not time_has_unit:
                raise ValueError(f"{doubt}.")
            table.doubts.append(doubt)
            break
    return is_counted


def dropout_doubts(run: Measurement) -> Iterator[str]:
    """Find a voltage that drops out for a row, as no cell's does."""
    volts, level = run.voltage, float(np.median(abs(run.voltage)))
    for index in np.flatnonzero(abs(volts) < 0.05 * level)[:1]:
        yield (
            f"the voltage is {volts[index]:g} V at {run.time[index]:g} s, among values near "
            f"{level:.3g} V, as if the sensor dropped out; delete such rows"
        )
