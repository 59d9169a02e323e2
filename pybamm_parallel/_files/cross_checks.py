"""Hold a measurement's current to what the file's other columns say of it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .._description.checks import Array
from .._description.runs.measurement import Measurement, between_rows, discharge_of, sign_fault
from .counters import direction_in
from .numbers import is_value
from .table import Table
from .units import plain

_SIGNS = "give discharge_sign=1 if it is positive in the file, or discharge_sign=-1 if negative."
_LETTERS = {"d": 1, "c": -1}
# Units differ by 60 or more. A counter of one branch among several differs by less.
_WRONG_UNIT = 25
# Hardly any cell is half emptied in less time [s].
_SHORTEST_SWEEP = 240


def check_sign(discharge_sign: int | None) -> None:
    """Raise an error unless this is a sign, or None."""
    if isinstance(discharge_sign, bool) or discharge_sign not in (1, -1, None):
        raise ValueError(f"discharge_sign is {discharge_sign!r}; {_SIGNS}")


def unclear_sign() -> ValueError:
    """Make the error for a load whose sign nothing settles."""
    return ValueError(f"nothing shows which sign a discharge has; {_SIGNS}")


def sign_by_voltage(table: Table, run: Measurement) -> int:
    """Find the factor on a run's currents with which a discharge lowers the voltage."""
    fits = [
        x for x in (1, -1) if not sign_fault(dataclasses.replace(run, currents=x * run.currents))
    ]
    if len(fits) != 1:
        raise unclear_sign()
    table.notes.append(
        f"a discharge is {'positive' if fits[0] > 0 else 'negative'}, by the voltage"
    )
    return fits[0]


def signed_by_state(table: Table, branches: Array, was_told: bool) -> Array:
    """Give currents that were logged with no sign that of the column of each row's mode."""
    total = branches.sum(axis=0)
    loaded = abs(total) > 0.02 * abs(total).max()
    if len(set(np.sign(total[loaded]))) != 1:
        return branches
    for column in table.columns:
        if is_value(column.cells[0]) or len(words := set(column.cells)) > 30:
            continue
        meaning = {word: _LETTERS.get(plain(word)) or direction_in(word) for word in words}
        states = np.array([meaning[word] for word in column.cells])
        # A row at the border between two steps may carry either one's name.
        is_named = (states[loaded] != 0).mean() > 0.9
        if is_named and (states[loaded] * total[loaded] < 0).mean() > 0.01:
            if was_told and len(set(states[loaded]) - {0}) == 1:
                table.doubts.append(f"{column} contradicts discharge_sign, and was followed")
            table.note(column, f"the currents have no sign, so they take that of {column}")
            return branches * np.where(states, states * np.sign(total[loaded][0]), 1) + 0.0
    return branches


def check_against_counters(table: Table, time: Array, current: Array, time_has_unit: bool) -> None:
    """Compare the charge that the current moves with each counter's, which a wrong unit spoils."""
    moved = abs(between_rows(time, current))
    loaded = moved > 0.1 * np.quantile(moved, 0.99)
    for column in table.columns:
        if not (column.unit and column.unit.dimension == "charge" and loaded.any()):
            continue
        try:
            counted = abs(np.diff(table.numbers(column)[0])) * column.unit.factor
        except ValueError:
            continue
        ratios = counted[loaded & (counted > 0)] / moved[loaded & (counted > 0)]
        if len(ratios) < max(2, 0.2 * loaded.sum()):
            continue
        if not 1 / _WRONG_UNIT < (ratio := float(np.median(ratios))) < _WRONG_UNIT:
            doubt = (
                f"{column} counts {ratio:.3g} times the charge that the current moves; check the "
                "units of the time and the currents, and give them with units="
            )
            if not time_has_unit:
                raise ValueError(f"{doubt}.")
            table.doubts.append(doubt)
            return


def physical_doubts(run: Measurement, time_has_unit: bool) -> Iterator[str]:
    """Find what no cell does: a voltage that drops out for a row, or a sweep in no time."""
    volts, level = run.voltage, float(np.median(abs(run.voltage)))
    for index in np.flatnonzero(abs(volts) < 0.05 * level)[:1]:
        yield (
            f"the voltage is {volts[index]:g} V at {run.time[index]:g} s, among values near "
            f"{level:.3g} V, as if the sensor dropped out; delete such rows"
        )
    discharged, current = discharge_of(run), run.current
    causes = np.column_stack([discharged, current, np.ones(len(volts))])
    swept = abs(np.linalg.lstsq(causes, volts)[0][0]) * np.ptp(discharged)
    if not time_has_unit and np.ptp(run.time) < _SHORTEST_SWEEP and swept > 0.06 * level:
        yield (
            f"the charge moves the voltage by {swept:.2g} V in a run of {np.ptp(run.time):.3g} s, "
            "which is very fast; if the time is in minutes or hours, say so with units="
        )
