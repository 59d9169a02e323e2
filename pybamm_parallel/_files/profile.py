"""Read a load against time."""

from collections.abc import Mapping

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.runs.load import distinct_times
from .._description.runs.measurement import Measurement
from . import roles
from .cross_checks import check_sign, sign_by_voltage, signed_by_state, unclear_sign
from .headers import Column
from .inference import volts_or_millivolts
from .numbers import split_number
from .opening import Source, by_roles, open_table
from .table import Choice, Table
from .times import read_times

_WATTS = {"W": 1.0, "kW": 1e3, "mW": 1e-3, "MW": 1e6}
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
        The sign that a discharge has in the file. It is needed unless the load's header has the
        word "discharge", or a column of voltages shows it.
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
        clock = whole.required(roles.TIME, time)
        role, column = _find_the_load(whole, choices)
        table, (clock, column) = whole.where_filled(clock, column)
        seconds = _read_seconds(table, clock, dayfirst, durations)
        load = _read_load(table, role, column)
        if seconds[-1] == (0 if durations else seconds[0]) or not load.any():
            raise ValueError("it holds no load over any time; check that this is the right file.")
        signed = signed_by_state(table, (discharge_sign or 1) * load[None], bool(discharge_sign))[0]
        if discharge_sign is None and np.array_equal(signed, load):
            signed = load * _sign(table, column, seconds, load)
        elif discharge_sign == -1 and _is_a_discharge(column, seconds, load):
            table.doubts.append(
                f"{column} holds a discharge by its header, but a charge with discharge_sign=-1"
            )
        table.note_the_unused()
    if durations:
        seconds, signed = np.r_[0, seconds.repeat(2)[:-1]], signed.repeat(2)
    return _STEPS[role](np.column_stack([distinct_times(seconds - seconds[0]), signed + 0.0]))


def _read_seconds(
    table: Table, clock: Column, dayfirst: bool | None, durations: bool | None
) -> Array:
    """Return each row's time, or with ``durations`` the time at which its load ends."""
    if durations is None and {"duration", "dauer"} & set(clock.words):
        raise ValueError(
            f"{clock} may say how long each row lasts, or when it is reached; give durations=True "
            "for the first, or durations=False."
        )
    # Nothing else in a profile would show that minutes were taken for seconds.
    if (
        split_number(clock.cells[0])
        and not table.has_unit(clock, "time")
        and "seconds" not in clock.words
    ):
        raise table.unit_doubt([(clock, "time", "time")])
    if not durations:
        return read_times(table, clock, dayfirst)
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
    free = [column for column in table.columns if column.place not in table.taken]
    if not found and len(free) == 1 and free[0].unit_text.lower() in map(str.lower, _WATTS):
        return roles.POWER, free[0]
    if not found:
        raise table.missing("a current, a power or a C-rate", "current= or power")
    if len(found) > 1:
        (role, column), (_, other) = found[:2]
        raise ValueError(
            f"{column} and {other} could each be the load; choose one, as in "
            f"{role.name}={column.place}."
        )
    return found[0]


def _read_load(table: Table, role: roles.Role, column: Column) -> Array:
    if role == roles.CURRENT:
        return table.quantity(column, "current", "current")
    if role == roles.POWER:
        return table.in_own_units(column, "power", _WATTS)
    table.note(column, f"C-rate: {column}")
    return table.numbers(column)[0]


def _sign(table: Table, column: Column, seconds: Array, load: Array) -> int:
    if voltage := table.only(roles.VOLTAGE):
        volts = table.quantity(voltage, "voltage", "voltage", volts_or_millivolts)
        return sign_by_voltage(table, Measurement(seconds, volts, load[None]))
    if _is_a_discharge(column, seconds, load):
        table.notes.append("a discharge is positive, by the header")
        return 1
    raise unclear_sign()


def _is_a_discharge(column: Column, seconds: Array, load: Array) -> bool:
    """A header such as "Discharge current" over negative numbers settles nothing."""
    is_named = "discharge" in column.words and "charge" not in column.words
    return is_named and bool((np.trapezoid(load, seconds) or load.sum()) > 0)
