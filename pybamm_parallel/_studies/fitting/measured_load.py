"""Drive a group with a measurement's current."""

import warnings
from collections.abc import Sequence

import numpy as np
import pybamm

from ..._description.cells.cell import label
from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.curves.tables import straight_pieces
from ..._description.names import variables as names
from ..._description.packs.conversion import values_with_inputs
from ..._description.packs.pack import Pack, curves, require_pack, usual_nominal
from ..._description.runs.measurement import Measurement, sign_fault
from ..._description.runs.no_effect import warn_of_no_effect
from ..._engines.solutions import read
from ..._model.parallel_cells import ParallelCells, without_limits
from ..._symbols.lookup import Lookup

# Far below any sensor's noise, and several times faster than the model's default.
_TOLERANCE = 1e-7
# The currents follow from the SoCs, and would otherwise cut the step at every bend of the noise.
_OPTIONS = {"suppress_algebraic_error": True}
# A current below this C-rate is a rest, give or take the sensors' noise and offset.
_REST = 0.01
#: So many samples of rest fix the starting voltage well.
ENOUGH_REST = 10


def check_pairing(group: Pack, measurement: Measurement) -> None:
    """Raise an error if the measurement cannot be of this group, and warn of its gaps."""
    require_pack(group)
    if not isinstance(measurement, Measurement):
        raise ValueError(f"measurement is {measurement!r}; give what read_measurement returns.")
    if len(measurement.currents) != len(group.all_cells):
        raise ValueError(
            f"The measurement has {len(measurement.currents)} currents and the group "
            f"{len(group.all_cells)} cells; give one current for each cell."
        )
    warn_of_no_effect(group, stacklevel=3)
    if fault := sign_fault(measurement):
        raise ValueError(fault)
    steps, current = np.diff(measurement.time), measurement.current
    # A gap matters if much charge may have passed in it unseen.
    unseen = steps * np.maximum(abs(current[1:]), abs(current[:-1])) / HOUR
    gaps = (steps > 20 * np.median(steps[steps > 0])) & (unseen > 0.005 * _capacity(group))
    if gaps.any():
        longest = np.argmax(steps * gaps)
        warnings.warn(
            f"The measurement has {gaps.sum()} gap(s) under load, the longest of "
            f"{steps[longest]:g} s "
            f"after {measurement.time[longest]:g} s; the current is taken as a straight line "
            f"across.",
            stacklevel=3,
        )


def _capacity(group: Pack) -> float:
    return usual_nominal(group.all_cells)


def opening_rest(group: Pack, measurement: Measurement) -> int:
    """Count the samples before the current starts."""
    loaded = abs(measurement.current) > _REST * _capacity(group)
    return int(loaded.argmax()) if loaded.any() else len(loaded)


def at_first_voltage(group: Pack, measurement: Measurement) -> Pack:
    """Put the group at rest at the first voltage: less its noise, and less any drop under load."""
    n_resting = min(opening_rest(group, measurement), ENOUGH_REST)
    voltage = float(np.median(measurement.voltage[: max(n_resting, 1)]))
    if not n_resting:
        first = Measurement([0.0, 1e-3], [voltage] * 2, measurement.currents[:, [0, 0]])  # type: ignore[arg-type]
        solution = Driven(_at_nearest(group, voltage), first).solve({})
        voltage += read(solution, names.OCVS)[:, 0].mean() - read(solution, "Voltage [V]")[0, 0]
    return _at_nearest(group, voltage, within=0.02)


def _at_nearest(group: Pack, voltage: float, within: float = np.inf) -> Pack:
    """Allow a voltage just off the curves, as that of a full cell often is."""
    ends = np.array([curve(curve.window) for curve in set(curves(group))])
    nearest = float(np.clip(voltage, ends[:, 0].max(), ends[:, 1].min()))
    return group.at_voltage(nearest if abs(nearest - voltage) <= within else voltage)


class Driven:
    """The model under the measured current, built once, with some parameters as inputs.

    It does not stop at empty or full, since a comparison needs the whole run.
    """

    def __init__(self, group: Pack, measurement: Measurement, inputs: Sequence[str] = ()) -> None:
        self.group, self.time = group, _distinct(measurement.time - measurement.time[0])
        values = values_with_inputs(group, inputs)
        current = Lookup(straight_pieces(self.time, measurement.current), pybamm.t)
        values["Current function [A]"] = current
        self._simulation = pybamm.Simulation(
            without_limits(ParallelCells.from_group(group)),
            parameter_values=values,
            solver=pybamm.IDAKLUSolver(rtol=_TOLERANCE, atol=_TOLERANCE, options=_OPTIONS),
        )
        # The solver restarts wherever the current bends, so that it steps over no pulse.
        slopes = np.diff(measurement.current) / np.diff(self.time)
        self._corners = self.time[np.r_[True, np.diff(slopes) != 0, True]]

    def solve(self, inputs: dict[str, float], sensitivities: bool = False) -> pybamm.Solution:
        return self._simulation.solve(
            self._corners, t_interp=self.time, inputs=inputs, calculate_sensitivities=sensitivities
        )

    def warn_if_outside(self, solution: pybamm.Solution) -> None:
        """Warn of the first cell that the run takes clearly past its curve."""
        socs = read(solution, names.SOCS)
        for number, (curve, soc) in enumerate(zip(curves(self.group), socs, strict=True), start=1):
            low, high = curve.window
            if soc.min() < low - 1e-3 or soc.max() > high + 1e-3:
                warnings.warn(
                    f"{label(number, self.group.all_cells[number - 1])} runs from SoC "
                    f"{soc.min():.3f} to "
                    f"{soc.max():.3f}, past its OCV curve, which is extrapolated there; check its "
                    "capacity and the current's unit.",
                    stacklevel=3,
                )
                return


def _distinct(time: Array) -> Array:
    """Move each repeat of a time on by a sliver, so that a jump in current is kept."""
    steps = np.diff(time)
    run_start = np.maximum.accumulate(np.where(np.r_[True, steps > 0], np.arange(len(time)), 0))
    repeat = np.arange(len(time)) - run_start
    return time + repeat * 1e-3 * steps[steps > 0].min() / max(repeat.max(), 1)
