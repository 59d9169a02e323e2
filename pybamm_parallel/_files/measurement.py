"""Read a measured run of a group."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from .._description.runs.measurement import Measurement, between_rows, sign_fault, unsigned_fault
from .logs.clocks import named_clocks, read_finest
from .logs.counters import net_discharge
from .logs.cross_checks import (
    check_sign,
    check_time_unit,
    dropout_doubts,
    sign_by_headers,
    sign_by_voltage,
    signed_by_state,
)
from .logs.times import read_times
from .tables import roles
from .tables.headers import Column, is_blank
from .tables.inference import amps, volts_or_millivolts
from .tables.opening import Source, by_roles, open_table
from .tables.table import Choice, Table, matching
from .tables.temperatures import read_logged_kelvin, stated_kelvin

_CURRENT = dataclasses.replace(roles.CURRENT, name="currents")


def read_measurement(
    path: Source,
    *,
    time: Choice | None = None,
    voltage: Choice | None = None,
    currents: Sequence[Choice] | None = None,
    discharge_sign: int | None = None,
    charge: Choice | None = None,
    temperature: Choice | float | None = None,
    dayfirst: bool | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> Measurement:
    """Read a run from a CSV, TSV, text or xlsx file or a DataFrame.

    Where no unit is stated, a time is in seconds and a current in amps, unless the values or the
    table's other columns cast doubt on that. A sign that contradicts the voltage gets a warning.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The table.
    time, voltage : str or int, optional
        A column's header, or its number from 1, where the headers do not settle it. Times may be
        numbers, clock times or dates. Without ``time``, the finer of two clocks is taken.
    currents : list of str or int, optional
        The column of each cell's current, in the cells' order. Without it the table is taken as
        one cell's test, and its counter and temperature are read too if it has one of each.
        A fault in either is then a warning.
    discharge_sign : {+1, -1}, optional
        The sign that a discharge has in the file. By default, the voltage or else the currents'
        headers must show it.
    charge : str or int, optional
        The cycler's counter of charge. It tells of what passed in stretches that the log leaves
        out. It may have either sign, and may start again at each step.
    temperature : str, int or float, optional
        The column of the cell's temperature, in kelvin or Celsius. Gaps are interpolated. Or the
        chamber's, as kelvin or as words such as ``"10 C"``.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where that matters.
    units : dict, optional
        Units that the file does not state, each under its argument's name, such as ``"currents"``.
    sheet, separator, decimal, encoding, verbose
        As for :func:`read_cells`.
    """
    check_sign(discharge_sign)
    if currents is not None and (isinstance(currents, str | int) or not len(currents)):
        raise ValueError(f"currents is {currents!r}; give a list, with a column for each cell.")
    sought = ((roles.TIME, time), (roles.VOLTAGE, voltage), (_CURRENT, currents))
    chamber = stated_kelvin(temperature)
    column_of_kelvin = cast(Choice | None, None if chamber else temperature)
    named = (time, voltage, *(() if currents is None else currents), charge, column_of_kelvin)
    score = by_roles([role for role, choice in sought if choice is None], named)
    options = (units, sheet, separator, decimal, encoding, verbose)
    unit_names = ("time", "voltage", "currents", "charge", "temperature")
    with open_table(path, score, unit_names, *options) as whole:
        clocks = named_clocks(whole, time)
        columns = [clocks[0], whole.required(roles.VOLTAGE, voltage)]
        columns += [whole.required(_CURRENT, x) for x in ([None] if currents is None else currents)]
        if len({column.place for column in columns}) < len(columns):
            raise ValueError("one column is named twice; give each cell's current its own.")
        table, (clock, volts, *branches) = whole.where_logged(*columns)
        amperes = [table.quantity(column, "currents", "current", amps) for column in branches]
        if time is None:
            clock, seconds = read_finest(table, clocks, dayfirst)
        else:
            seconds = read_times(table, clock, dayfirst)
        measurement = Measurement(
            seconds,
            table.quantity(volts, "voltage", "voltage", volts_or_millivolts),
            signed_by_state(
                table, (discharge_sign or 1) * np.array(amperes) + 0.0, bool(discharge_sign)
            ),
        )
        if discharge_sign is None:
            sign = sign_by_voltage(table, measurement)
            if not (sign or np.array_equal(measurement.currents, amperes)):
                sign = 1  # The column of modes gave it.
            sign = sign or sign_by_headers(table, branches, seconds, measurement.currents)
            signed = sign * measurement.currents + 0.0
            measurement = dataclasses.replace(measurement, currents=signed)
        check_time_unit(table, clock, measurement)
        table.doubts += dropout_doubts(measurement)
        further = {roles.COUNTER: charge, roles.TEMPERATURE: column_of_kelvin}
        if isinstance(temperature, str | int) and matching(whole.columns, temperature):
            further[roles.TEMPERATURE] = temperature  # A header may read like a value.
        elif chamber:
            measurement = dataclasses.replace(
                measurement, temperature=np.full(len(seconds), chamber)
            )
            table.notes.append(f"temperature: {chamber:g} K, as given")
            del further[roles.TEMPERATURE]
        elif isinstance(temperature, int):
            raise ValueError(
                f"there is no column {temperature} for temperature; for the chamber's, write "
                f"'{temperature} C' or give kelvin."
            )
        for role, choice in further.items():
            if column := _further_column(whole, role, choice, is_one_cell=currents is None):
                with table.optional(column, choice is not None or role.name in table.units):
                    measurement = _with(table, measurement, role, table.columns[column.place - 1])
        if fault := unsigned_fault(measurement) or sign_fault(measurement):
            table.doubts.append(fault.rstrip("."))
        table.note_the_unused()
    return measurement


def _further_column(
    table: Table, role: roles.Role, choice: Choice | None, is_one_cell: bool
) -> Column | None:
    if choice is not None:
        return table.named(choice, role.name)
    column = table.only(role) if is_one_cell else None
    return column if column and not is_blank(column.cells) else None


def _with(table: Table, run: Measurement, role: roles.Role, column: Column) -> Measurement:
    """Add the temperature or the counter to a run."""
    if role is roles.TEMPERATURE:
        return dataclasses.replace(run, temperature=read_logged_kelvin(table, column, run.time))
    counter = table.quantity(column, "charge", "charge")
    net = net_discharge(counter, between_rows(run.time, run.current), run.voltage)
    return dataclasses.replace(run, charge=net)
