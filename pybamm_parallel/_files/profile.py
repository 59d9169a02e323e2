"""Read a load against time."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.remedies import setting
from .._description.runs.load import distinct_times
from .._description.runs.measurement import Measurement
from .logs.clocks import named_clocks, read_finest
from .logs.cross_checks import (
    check_sign,
    check_time_unit,
    sign_by_headers,
    sign_by_voltage,
    signed_by_state,
)
from .logs.signs import sign_by_header
from .logs.times import read_times
from .tables import roles
from .tables.headers import Column, is_blank
from .tables.inference import volts_or_millivolts
from .tables.numbers import split_number
from .tables.opening import Source, by_roles, open_table
from .tables.table import Choice, Table

_WATTS = {"W": 1.0, "kW": 1e3, "mW": 1e-3, "MW": 1e6}
_ENOUGH_VOLTAGES = 10
_STEPS = {
    roles.CURRENT: pybamm.step.current,
    roles.POWER: pybamm.step.power,
    roles.C_RATE: pybamm.step.c_rate,
}


def read_profile(
    path: Source,
    *,
    time: Choice | None = None,
    current: Choice | None = None,
    power: Choice | None = None,
    c_rate: Choice | None = None,
    discharge_sign: int | None = None,
    durations: bool | None = None,
    dayfirst: bool | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> pybamm.step.BaseStep:
    """Read a current, a power or a C-rate against time, as a step for any experiment.

    The load is a straight line from each row to the next, and jumps where a time repeats.
    :func:`step` adds limits to it.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The table.
    time, current, power, c_rate : str or int, optional
        A column's header, or its number from 1, where the headers do not settle it.
    discharge_sign : {+1, -1}, optional
        The sign that a discharge has in the file. It is needed unless the load's header shows
        it, as "Discharge power" and "Charging current" do, or a column of voltages does.
    durations : bool, optional
        Whether the times say how long each row's load lasts, and not when it is reached. It is
        needed if their header has the word "duration".
    units : dict, optional
        Units that the file does not state, such as ``{"power": "kW"}``.
    dayfirst, sheet, separator, decimal, encoding, verbose
        As for :func:`read_measurement`.
    """
    check_sign(discharge_sign)
    choices = dict(zip(_STEPS, (current, power, c_rate), strict=True))
    score = by_roles((roles.TIME, *_STEPS), (time, *choices.values()))
    options = (units, sheet, separator, decimal, encoding, verbose)
    with open_table(path, score, ("time", "current", "power"), *options) as whole:
        clocks = named_clocks(whole, time)
        role, column = _find_the_load(whole, choices)
        table, (clock, column) = whole.where_logged(clocks[0], column)
        if durations and len(clocks) > 1:
            raise table.doubt_between(roles.TIME, clocks)
        _refuse_unclear_times(table, clock, durations)
        if durations:
            seconds = _read_ends(table, clock)
        elif time is None:
            clock, seconds = read_finest(table, clocks, dayfirst)
        else:
            seconds = read_times(table, clock, dayfirst)
        load = _read_load(table, role, column)
        if seconds[-1] == (0 if durations else seconds[0]) or not load.any():
            raise ValueError("it holds no load over any time; check that this is the right file.")
        signed = signed_by_state(table, (discharge_sign or 1) * load[None], bool(discharge_sign))[0]
        if discharge_sign is None and np.array_equal(signed, load):
            run = _with_voltage(table, seconds, load)
            sign = sign_by_voltage(table, run) if run else None
            signed = load * (sign or sign_by_headers(table, [column], seconds, load[None]))
            if run and sign and role == roles.CURRENT and not durations:
                check_time_unit(
                    table, clock, dataclasses.replace(run, currents=sign * run.currents)
                )
        elif discharge_sign and sign_by_header(column, seconds, load) == -discharge_sign:
            said, given = ("discharge", "charge")[::-discharge_sign]
            table.doubts.append(
                f"{column} holds a {said} by its header, but a {given} with "
                f"{setting('discharge_sign', discharge_sign)}"
            )
        table.note_the_unused()
    if durations:
        seconds, signed = np.r_[0, seconds.repeat(2)[:-1]], signed.repeat(2)
    return _STEPS[role](np.column_stack([distinct_times(seconds - seconds[0]), signed + 0.0]))


def _refuse_unclear_times(table: Table, clock: Column, durations: bool | None) -> None:
    if durations is None and {"duration", "dauer"} & set(clock.words):
        raise ValueError(
            f"{clock} may say how long each row lasts, or when it is reached; give "
            f"{setting('durations', True)} for the first, or {setting('durations', False)}."
        )
    # Nothing else in a profile would show that minutes were taken for seconds.
    if (
        split_number(clock.cells[0])
        and not table.has_unit(clock, "time")
        and "seconds" not in clock.words
    ):
        raise table.unit_doubt([(clock, "time", "time")])


def _read_ends(table: Table, clock: Column) -> Array:
    """Return the time at which each row's load ends."""
    lengths = table.quantity(clock, "time", "time", lambda _: "s")
    if lengths.min() <= 0:
        raise ValueError(
            f"{table.where(clock, int(lengths.argmin()))} is no duration; give one above 0."
        )
    return lengths.cumsum()


def _find_the_load(
    table: Table, choices: Mapping[roles.Role, Choice | None]
) -> tuple[roles.Role, Column]:
    named = {role: choice for role, choice in choices.items() if choice is not None}
    columns = {role: table.find(role, choice) for role, choice in (named or choices).items()}
    found = [(role, column) for role, column in columns.items() if column]
    found = [each for each in found if named or not is_blank(each[1].cells)] or found
    free = [column for column in table.columns if column.place not in table.taken]
    if not found and len(free) == 1 and free[0].unit_text.lower() in map(str.lower, _WATTS):
        return roles.POWER, free[0]
    if not found:
        raise table.missing("a current, a power or a C-rate", "current", "power")
    if len(found) > 1:
        (role, column), (_, other) = found[:2]
        raise ValueError(
            f"{column} and {other} could each be the load; choose one, as in "
            f"{setting(role.name, column.place)}."
        )
    return found[0]


def _read_load(table: Table, role: roles.Role, column: Column) -> Array:
    if role == roles.CURRENT:
        return table.quantity(column, "current", "current")
    if role == roles.POWER:
        return table.in_own_units(column, "power", _WATTS)
    table.note(column, f"C-rate: {column}")
    return table.numbers(column)[0]


def _with_voltage(table: Table, seconds: Array, load: Array) -> Measurement | None:
    """Pair the load with the voltage in the rows that have one. Nobody asked for that column."""
    column = table.only(roles.VOLTAGE)
    if column and not is_blank(column.cells):
        with table.optional(column):
            volts = table.quantity(column, "voltage", "voltage", volts_or_millivolts, blanks=True)
            logged = ~np.isnan(volts)
            # Rows that are far apart hide what the load did between them.
            if 2 * logged.sum() >= len(logged) or logged.sum() >= _ENOUGH_VOLTAGES:
                return Measurement(seconds[logged], volts[logged], load[None, logged])
    return None
