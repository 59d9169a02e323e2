"""Compare a group with a measurement of it."""

import dataclasses

import numpy as np
import pandas as pd
import pybamm

from ..._description.names.variables import CURRENTS
from ..._description.packs.pack import Pack
from ..._description.runs.measurement import Measurement
from ..._engines.solutions import read
from ..compare import Comparison, comparison
from .measured_load import Driven, at_first_voltage, check_pairing


def replay(group: Pack, measurement: Measurement, *, keep_soc: bool = False) -> Comparison:
    """Drive a group with a measurement's total current, and compare it with what was measured.

    Parameters
    ----------
    group : Group
        The cells, in the order of the measured currents.
    measurement : Measurement
        The run.
    keep_soc : bool
        Start from the cells' own SoCs. By default they start at rest at the first measured
        voltage, less the drop across their resistance if the run starts under load.

    Returns
    -------
    Comparison
        Of each cell's current and the voltage: ``a`` is the model and ``b`` the measurement. The
        RMS is a mean over the rows.
    """
    check_pairing(group, measurement)
    driven = Driven(group if keep_soc else at_first_voltage(group, measurement), measurement)
    solution = driven.solve({})
    driven.warn_if_outside(solution)
    return against(measurement, solution)


def against(measurement: Measurement, solution: pybamm.Solution) -> Comparison:
    """Compare a solution at a measurement's times with that measurement."""
    columns = [f"Cell {k} current [A]" for k in range(1, len(measurement.currents) + 1)]
    index = pd.Index(measurement.time, name="Time [s]")
    model, measured = (
        pd.DataFrame(np.vstack(rows).T, index, [*columns, "Voltage [V]"])
        for rows in (
            (read(solution, CURRENTS), read(solution, "Voltage [V]")),
            (measurement.currents, measurement.voltage),
        )
    )
    result = comparison(model, measured, np.ones(len(index)), np.full((1, 2), index[-1]))
    return dataclasses.replace(result, _sides=("model", "measured"))
