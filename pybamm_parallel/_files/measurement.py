"""Read a measured run of a group."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._description.runs.measurement import Measurement, between_rows, sign_fault, unsigned_fault
from . import roles
from .counters import net_discharge
from .cross_checks import (
    check_against_counters,
    check_sign,
    physical_doubts,
    sign_by_voltage,
    signed_by_state,
)
from .inference import amps, volts_or_millivolts
from .numbers import split_number
from .opening import Source, by_roles, open_table
from .table import Choice, Table
from .temperatures import read_kelvin
from .times import read_times

_CURRENT = dataclasses.replace(roles.CURRENT, name="currents")


def read_measurement(
    path: Source,
    *,
    time: Choice | None = None,
    voltage: Choice | None = None,
    currents: Sequence[Choice] | None = None,
    discharge_sign: int | None = None,
    charge: Choice | None = None,
    temperature: Choice | None = None,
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
        numbers, clock times or dates.
    currents : list of str or int, optional
        The column of each cell's current, in the cells' order. Without it the table is taken as
        one cell's test, and its counter and temperature are read too if it has one of each.
    discharge_sign : {+1, -1}, optional
        The sign that a discharge has in the file. By default, the voltage must show it.
    charge : str or int, optional
        The cycler's counter of charge. It tells of what passed in stretches that the log leaves
        out. It may have either sign, and may start again at each step.
    temperature : str or int, optional
        The column of the cell's temperature, in kelvin or Celsius.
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
    named = (time, voltage, *(() if currents is None else currents), charge, temperature)
    score = by_roles([role for role, choice in sought if choice is None], named)
    options = (units, sheet, separator, decimal, encoding, verbose)
    unit_names = ("time", "voltage", "currents", "charge", "temperature")
    with open_table(path, score, unit_names, *options) as whole:
        columns = [whole.required(roles.TIME, time), whole.required(roles.VOLTAGE, voltage)]
        columns += [whole.required(_CURRENT, x) for x in ([None] if currents is None else currents)]
        if currents is None:
            charge = charge or getattr(whole.only(roles.COUNTER), "place", None)
            temperature = temperature or getattr(whole.only(roles.TEMPERATURE), "place", None)
        if len({column.place for column in columns}) < len(columns):
            raise ValueError("one column is named twice; give each cell's current its own.")
        table, (clock, volts, *branches) = whole.where_filled(*columns)
        amperes = [table.quantity(column, "currents", "current", amps) for column in branches]
        measurement = Measurement(
            read_times(table, clock, dayfirst),
            table.quantity(volts, "voltage", "voltage", volts_or_millivolts),
            signed_by_state(
                table, (discharge_sign or 1) * np.array(amperes) + 0.0, bool(discharge_sign)
            ),
        )
        if discharge_sign is None:
            signed = sign_by_voltage(table, measurement) * measurement.currents + 0.0
            measurement = dataclasses.replace(measurement, currents=signed)
        has_unit = table.has_unit(clock, "time") or not split_number(clock.cells[0])
        check_against_counters(table, measurement.time, measurement.current, has_unit)
        table.doubts += physical_doubts(measurement, has_unit)
        extra = _extras(table, measurement, charge, temperature)
        measurement = dataclasses.replace(measurement, **extra)
        if fault := unsigned_fault(measurement) or sign_fault(measurement):
            table.doubts.append(fault.rstrip("."))
        table.note_the_unused()
    return measurement


def _extras(
    table: Table, run: Measurement, charge: Choice | None, temperature: Choice | None
) -> dict[str, Any]:
    found = {}
    if charge is not None:
        counter = table.quantity(table.named(charge, "charge"), "charge", "charge")
        found["charge"] = net_discharge(counter, between_rows(run.time, run.current), run.voltage)
    if temperature is not None:
        found["temperature"] = read_kelvin(table, table.named(temperature, "temperature"))
    return found
