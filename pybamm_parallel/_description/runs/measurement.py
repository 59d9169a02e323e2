"""A measured run of a group."""

from dataclasses import dataclass

import numpy as np

from ..._stored_names import public
from ..checks import Array, vector


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """The voltage and each branch's current against time. :func:`read_measurement` makes one.

    Parameters
    ----------
    time : array
        [s]. It never goes back, but a time may repeat.
    voltage : array
        At the terminals [V].
    currents : array
        A row for each cell [A], positive on discharge.
    """

    time: Array
    voltage: Array
    currents: Array

    def __post_init__(self) -> None:
        time, voltage = vector("time", self.time), vector("voltage", self.voltage)
        currents = [vector(f"currents[{k}]", row) for k, row in enumerate(self.currents)]
        if not currents or any(len(row) != len(time) for row in (voltage, *currents)):
            raise ValueError(
                f"There are {len(time)} times, {len(voltage)} voltages and currents of shape "
                f"{np.shape(self.currents)}; give a row of currents for each cell, all that long."
            )
        for index in np.flatnonzero(np.diff(time) < 0)[:1]:
            raise ValueError(
                f"time goes back after time[{index}], {time[index]:g} s; sort the rows."
            )
        if len(time) < 2 or time[0] == time[-1]:
            raise ValueError("A measurement needs at least two different times.")
        for name, values in (
            ("time", time),
            ("voltage", voltage),
            ("currents", np.array(currents)),
        ):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    @property
    def current(self) -> Array:
        """The group's current [A], the sum of the branches'."""
        return self.currents.sum(axis=0)

    def __repr__(self) -> str:
        size = f"{len(self.currents)} cells, {len(self.time):,} rows"
        return f"<measurement of {size}, {np.ptp(self.time) / 3600:.3g} h>"


def sign_fault(measurement: Measurement) -> str | None:
    """Say so if the voltage rises with what is called discharge."""
    time, current = measurement.time, measurement.current
    if abs(current).max() < max(0.05 * abs(measurement.currents).max(), 0.02):
        return None  # A rest: what flows at the terminals is the sensors' offset.
    discharged = np.r_[0.0, np.cumsum(current[1:] * np.diff(time))]
    causes = np.column_stack([discharged - discharged.mean(), current - current.mean()])
    voltage = measurement.voltage - measurement.voltage.mean()
    # Discharge lowers the voltage twice over: by the charge taken, and by the resistance.
    scale = causes.std(axis=0) + 1e-9 * abs(causes).max() + 1e-300
    effects = np.linalg.lstsq(causes / scale, voltage)[0]
    if effects.sum() > max(0.5 * voltage.std(), 1e-3):
        return (
            "The voltage rises while the current says discharge, so the current's sign is the "
            "wrong way round; give the opposite discharge_sign."
        )
    return None
