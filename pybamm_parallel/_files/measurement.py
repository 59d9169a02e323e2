"""Read a measured run of a group."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from .._description.runs.measurement import Measurement, sign_fault
from .inference import amps, volts_or_millivolts
from .opening import PathLike, by_roles, open_table
from .table import Choice
from .times import read_times


def read_measurement(
    path: PathLike,
    *,
    time: Choice,
    voltage: Choice,
    currents: Sequence[Choice],
    discharge_sign: int,
    dayfirst: bool | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> Measurement:
    """Read a run from a CSV, TSV, text or xlsx file.

    Where no unit is stated, a time is in seconds and a current in amps, unless the values cast
    doubt on that. A sign that contradicts the voltage gets a warning.

    Parameters
    ----------
    path : str or path
        The file.
    time, voltage : str or int
        A column's header, or its number from 1. Times may be numbers, clock times or dates.
    currents : list of str or int
        The column of each cell's current, in the cells' order.
    discharge_sign : {+1, -1}
        The sign that a discharge has in the file.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where that matters.
    units : dict, optional
        Units that the file does not state, under ``"time"``, ``"voltage"`` and ``"currents"``.
    sheet, separator, decimal, encoding, verbose
        As for :func:`read_cells`.
    """
    if isinstance(discharge_sign, bool) or discharge_sign not in (1, -1):
        raise ValueError(
            f"discharge_sign is {discharge_sign!r}; give +1 if a discharge is positive in the "
            "file, or -1 if it is negative."
        )
    if isinstance(currents, str | int) or not len(currents):
        raise ValueError(f"currents is {currents!r}; give a list, with a column for each cell.")
    score = by_roles((), (time, voltage, *currents))
    options = (units, sheet, separator, decimal, encoding, verbose)
    with open_table(path, score, ("time", "voltage", "currents"), *options) as table:
        columns = [table.named(time, "time"), table.named(voltage, "voltage")]
        columns += [table.named(choice, "currents") for choice in currents]
        if len({column.place for column in columns}) < len(columns):
            raise ValueError("one column is named twice; give each cell's current its own.")
        branches = [table.quantity(column, "currents", "current", amps) for column in columns[2:]]
        measurement = Measurement(
            read_times(table, columns[0], dayfirst),
            table.quantity(columns[1], "voltage", "voltage", volts_or_millivolts),
            discharge_sign * np.array(branches) + 0.0,
        )
    if fault := sign_fault(measurement):
        warnings.warn(f"{path}: {fault}", stacklevel=2)
    return measurement
