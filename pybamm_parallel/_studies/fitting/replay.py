"""Compare a group with a measurement of it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._description.checks import Array
from ..._description.packs.pack import Pack
from ..._description.packs.parameters.inputs import with_inputs
from ..._description.runs.measurement import Measurement
from ..compare import Comparison, comparison
from .driven import Driven, Followed, warn_of_a_bms
from .measured_load import checked_inputs, paired_runs, terminal_current
from .starts import (
    CLEARLY_BETTER,
    at_first_temperature,
    at_first_voltage,
    by_the_whole_log,
    in_its_surroundings,
)

_SIDES = ("model", "measured")


def replay(
    group: Pack,
    measurement: Measurement | Sequence[Measurement],
    *,
    keep_soc: bool = False,
    engine: str = "auto",
    inputs: Mapping[str, float] | None = None,
) -> Comparison:
    """Drive a pack with a measurement's total current, and compare it with what was measured.

    Cells follow a measurement's temperature. Those with a heat balance start at it, and get the
    log's surroundings unless the pack has its own.

    Parameters
    ----------
    group : Group, Series or Netlist
        The cells, in the order of the measured currents.
    measurement : Measurement or list of them
        Each run has a current for every cell, or only the total.
    keep_soc : bool
        Start from the cells' own SoCs and hysteresis states. By default they start at rest at the
        first measured voltage, less the load's drop if the run starts under load. They start on
        another branch than their own if the log clearly did.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`simulate`.
    inputs : dict, optional
        The values of the input parameters in the cells' formulas.

    Returns
    -------
    Comparison
        Of the measured currents and the voltage: ``a`` is the model and ``b`` the measurement. The
        RMS is a mean over the rows. Several runs follow one another, and each is in ``runs``.
    """
    group, comparisons = with_inputs(group, checked_inputs(group, inputs)), []
    warn_of_a_bms(group, stacklevel=2)
    for run in paired_runs(group, measurement):
        pack, tried = at_first_temperature(group, run), list[tuple[Any, Driven, Followed]]()
        for start in [pack] if keep_soc else at_first_voltage(pack, run, engine):
            driven = Driven(in_its_surroundings(group, start, run, engine), run, engine)
            followed = driven.follow()
            error = np.linalg.norm(followed.modelled[-1] - run.voltage)
            tried.append((error / (CLEARLY_BETTER if tried else 1), driven, followed))
        _, driven, followed = min(tried, key=lambda each: each[0])
        if not keep_soc and (better := by_the_whole_log(driven, followed.modelled[-1], engine)):
            followed = (driven := Driven(better, run, engine)).follow()
        driven.warn_if_outside(followed)
        comparisons.append(against(driven, followed.modelled))
    return in_turn(comparisons)


def against(driven: Driven, modelled: Array) -> Comparison:
    """Compare the model's values at a measurement's times with that measurement."""
    *amps, volts = zip(modelled, driven.measured, strict=True)
    total = terminal_current(driven.group, driven.measurement)
    currents = {f"Cell {k} current [A]": each for k, each in enumerate(amps, start=1)}
    return side_by_side(
        driven.measurement, (currents or {"Current [A]": (total, total)}) | {"Voltage [V]": volts}
    )


def side_by_side(run: Measurement, columns: Mapping[str, tuple[Array, Array]]) -> Comparison:
    """Compare, for each variable, a model's values at a run's rows with the measured ones."""
    index = pd.Index(run.time, name="Time [s]")
    model, measured = (
        pd.DataFrame({name: pair[side] for name, pair in columns.items()}, index) for side in (0, 1)
    )
    result = comparison(model, measured, np.ones(len(index)), np.full((1, 2), index[-1]))
    return dataclasses.replace(result, _sides=_SIDES)


def in_turn(runs: Sequence[Comparison]) -> Comparison:
    """Join the comparisons of several runs, each starting when the one before ends."""
    if len(runs) == 1:
        return runs[0]
    ends = np.cumsum([np.ptp(run.a.index.to_numpy()) for run in runs])
    model, measured = (
        pd.concat(
            x.set_axis(x.index - x.index[-1] + end) for x, end in zip(tables, ends, strict=True)
        )
        for tables in ([run.a for run in runs], [run.b for run in runs])
    )
    result = comparison(model, measured, np.ones(len(model)), np.column_stack([ends, ends]))
    # Some runs may lack the branch currents, and pandas passes over what is missing.
    misses = model - measured.to_numpy()
    errors = pd.DataFrame({"max": misses.abs().max(), "rms": np.sqrt((misses**2).mean())})
    return dataclasses.replace(result, errors=errors, _sides=_SIDES, _runs=tuple(runs))
