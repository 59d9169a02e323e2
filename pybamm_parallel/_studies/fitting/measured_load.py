"""Check a measurement against a pack, and find the current at its terminals."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._description.checks import FINITE, Array
from ..._description.constants import HOUR
from ..._description.packs.measures import current_weights
from ..._description.packs.pack import Pack, in_series, require_pack, usual_nominal
from ..._description.packs.parameters.inputs import own_inputs
from ..._description.remedies import setting
from ..._description.runs.measurement import Measurement, measurements, sign_fault
from ..._description.runs.no_effect import warn_of_no_effect, warn_unless_temperature_matters
from ..._description.runs.rests import unexplained_gap
from ..._description.runs.stale_rows import without_stale_rows

# A current below this C-rate is a rest, give or take the sensors' noise and offset.
_REST = 0.01
# Cells that share a voltage move it less than this [V] by passing charge among themselves.
_UNEXPLAINED = 0.02


def checked_inputs(group: Pack, inputs: Mapping[str, Any] | None) -> dict[str, float]:
    """Raise an error unless these are just the input parameters in the pack's formulas."""
    require_pack(group)
    inputs, needed = dict(inputs or {}), own_inputs(group)
    for name in sorted(needed - inputs.keys()):
        raise ValueError(f"The input parameter {name!r} has no value; give one in inputs=.")
    for name in sorted(inputs.keys() - needed):
        raise ValueError(
            f"inputs names {name!r}, which is in no cell's formula; change the pack itself, or "
            "leave that out."
        )
    return {name: FINITE.check(f"inputs[{name!r}]", value) for name, value in inputs.items()}


def paired_runs(group: Pack, given: Any) -> list[Measurement]:
    """Accept one measurement or several. Raise an error for one that cannot be of this pack."""
    runs, n_cells = measurements("measurement", given), len(group.all_cells)
    warn_of_no_effect(group, stacklevel=3)
    for index, run in enumerate(runs):
        if len(run.currents) not in (1, n_cells):
            raise ValueError(
                f"The measurement has {len(run.currents)} currents and the group {n_cells} cells; "
                "give one current for each cell, or only the total."
            )
        if fault := sign_fault(run):
            raise ValueError(fault)
        if run.charge is None:
            _warn_of_gaps(group, run)
        runs[index], word = without_stale_rows(run, f"measurement {index + 1}")
        if word:
            warnings.warn(word, stacklevel=3)
    if any(run.temperature is not None for run in runs):
        warn_unless_temperature_matters(group, "The measurement's temperature", stacklevel=3)
    return runs


def terminal_current(group: Pack, measurement: Measurement) -> Array:
    """Return the measured current [A] at the pack's terminals."""
    if len(measurement.currents) == 1:
        return measurement.current
    return current_weights(group) @ measurement.currents


def _warn_of_gaps(group: Pack, measurement: Measurement) -> None:
    steps, current = np.diff(measurement.time), terminal_current(group, measurement)
    # A gap matters if much charge may have passed in it unseen.
    unseen = steps * np.maximum(abs(current[1:]), abs(current[:-1])) / HOUR
    gaps = (steps > 20 * np.median(steps[steps > 0])) & (unseen > 0.005 * capacity_of(group))
    if gaps.any():
        longest = np.argmax(steps * gaps)
        warnings.warn(
            f"The measurement has {gaps.sum()} gap(s) under load, the longest of "
            f"{steps[longest]:g} s after {measurement.time[longest]:g} s; the current is taken as "
            "a straight line across.",
            stacklevel=4,
        )
    elif gap := unexplained_gap(measurement, _UNEXPLAINED * in_series(group)):
        warnings.warn(
            f"The measurement's voltage changes across the gap after {gap:g} s, as if the log left "
            f"a step out; read it with {setting('charge')}, the cycler's counter, or cut the gap "
            "out.",
            stacklevel=4,
        )


def capacity_of(group: Pack) -> float:
    """Return the capacity [A.h] of the cells that stand side by side."""
    return usual_nominal(group.all_cells) / in_series(group)


def opening_rest(group: Pack, measurement: Measurement) -> int:
    """Count the samples before the current starts."""
    loaded = abs(terminal_current(group, measurement)) > _REST * capacity_of(group)
    return int(loaded.argmax()) if loaded.any() else len(loaded)
