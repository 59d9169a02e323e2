"""A measured run of a group."""

import dataclasses
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._stored_names import public
from ..checks import FINITE, KELVIN, Array, is_number, vector
from ..constants import HOUR
from ..remedies import argument

# A current below this share of a log's largest is a rest, give or take the sensor's offset.
_RESTING = 0.003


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
        A row for each cell [A], positive on discharge, or one row for the terminals alone.
    charge : array, optional
        The net discharge by the cycler's counter [A.h], which includes stretches left out.
    temperature : array or float, optional
        Of the cells [K]. One number is that of the chamber.
    """

    time: Array
    voltage: Array
    currents: Array
    charge: Array | None = None
    temperature: Array | None = None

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
        checked = {"time": time, "voltage": voltage, "currents": np.array(currents)}
        if is_number(self.temperature):
            chamber = KELVIN.check("temperature", self.temperature)
            object.__setattr__(self, "temperature", np.full(len(time), chamber))
        for name, rule in (("charge", FINITE), ("temperature", KELVIN)):
            if getattr(self, name) is not None:
                checked[name] = vector(name, getattr(self, name), rule)
                if len(checked[name]) != len(time):
                    raise ValueError(
                        f"{name} has {len(checked[name])} values for {len(time)} times; give one "
                        "for each."
                    )
        for name, values in checked.items():
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    @property
    def current(self) -> Array:
        """The group's current [A], the sum of the branches'."""
        return self.currents.sum(axis=0)

    def between(self, start: float | None = None, end: float | None = None) -> "Measurement":
        """Take the rows from one time to another, such as one of several tests in a file.

        Parameters
        ----------
        start, end : float, optional
            On the log's own clock [s], which the part keeps. By default, the log's ends.
        """
        first, last = self.time[[0, -1]]
        start = first if start is None else FINITE.check("start", start)
        end = last if end is None else FINITE.check("end", end)
        asked, whole = f"{start:.10g} to {end:.10g} s", f"{first:.10g} to {last:.10g} s"
        # A rounded time may lie a little beyond the last row.
        slack = max(0.01 * (last - first), np.diff(self.time).max())
        if not first - slack <= start < end <= last + slack:
            raise ValueError(
                f"The stretch from {asked} is not within the log, which runs from {whole}; give "
                "two rising times in that range, in seconds."
            )
        rows = np.flatnonzero((start <= self.time) & (self.time <= end))
        loaded = abs(self.current) > _RESTING * abs(self.current).max()
        if not loaded[rows].any() or not np.ptp(self.time[rows]):
            near = np.flatnonzero(loaded)
            near = self.time[near[np.argsort(abs(self.time[near] - (start + end) / 2))[:1]]]
            raise ValueError(
                f"The stretch from {asked} has no load in it. The log runs from {whole}"
                + "".join(f", and its nearest load is at {each:.10g} s" for each in near)
                + "; give a stretch that holds a charge or a discharge."
            )
        return with_rows(self, rows)

    def __repr__(self) -> str:
        size = f"{len(self.currents)} cells, {len(self.time):,} rows"
        return f"<measurement of {size}, {np.ptp(self.time) / 3600:.3g} h>"


def with_rows(run: Measurement, rows: Any) -> Measurement:
    """Keep some of a measurement's rows."""
    given = {name: x[..., rows] for name, x in vars(run).items() if x is not None}
    return dataclasses.replace(run, **given)


def sign_fault(measurement: Measurement) -> str | None:
    """Say so if the voltage rises with what is called discharge."""
    current = measurement.current
    if abs(current).max() < max(0.05 * abs(measurement.currents).max(), 0.02):
        return None  # A rest: what flows at the terminals is the sensors' offset.
    discharged = discharge_of(measurement)
    varying = (current - current.mean()) * (current.std() > 1e-3 * abs(current).max())
    causes = np.column_stack([discharged - discharged.mean(), varying])
    voltage = measurement.voltage - measurement.voltage.mean()
    # Discharge lowers the voltage twice over: by the charge taken, and by the resistance.
    scale = causes.std(axis=0) + 1e-9 * abs(causes).max() + 1e-300
    effects = np.linalg.lstsq(causes / scale, voltage)[0]
    if effects.sum() > max(0.5 * voltage.std(), 1e-3):
        return (
            "The voltage rises while the current says discharge, so the current's sign is the "
            f"wrong way round; give the opposite {argument('discharge_sign')}."
        )
    return None


def between_rows(time: Array, current: Array) -> Array:
    """Return the discharge [A.h] from each row to the next, with the current a straight line."""
    return (current[1:] + current[:-1]) / 2 * np.diff(time) / HOUR


def discharge_of(measurement: Measurement) -> Array:
    """Return the net discharge [A.h] since the first row: by the counter, if there is one."""
    if measurement.charge is not None:
        return measurement.charge - measurement.charge[0]
    return np.r_[0.0, np.cumsum(between_rows(measurement.time, measurement.current))]


def unsigned_fault(measurement: Measurement) -> str | None:
    """Say so if a current of one sign drives the voltage both ways, as if logged unsigned."""
    current, voltage = measurement.current, measurement.voltage
    loaded = abs(current) > max(0.05 * abs(current).max(), 1e-6)
    if len(set(np.sign(current[loaded]))) != 1:
        return None
    level = abs(voltage).mean()
    # The jump as a load sets in, and the drift among rows of much the same current.
    onsets = np.flatnonzero(np.diff(abs(current)) > 0.25 * abs(current).max())
    jumps = np.r_[0.0, np.diff(voltage)[onsets]]
    alike = voltage[
        np.isclose(current, np.quantile(current[loaded], 0.5, method="lower"), rtol=0.1)
    ]
    drifts = (
        (alike - np.minimum.accumulate(alike)).max(),
        (np.maximum.accumulate(alike) - alike).max(),
    )
    if (
        min(jumps.max(), -jumps.min()) > max(0.003 * level, 0.2 * abs(jumps).max())
        or min(drifts) > 0.15 * level
    ):
        return (
            "The current has one sign, but the voltage both rises and falls under it, as if the "
            "cycler logged no sign; give each row's current its sign, or keep the column that says "
            "whether it is a charge or a discharge."
        )
    return None


def measurements(what: str, given: Any) -> list[Measurement]:
    """Accept one measurement or a list of them."""
    found = list(given) if isinstance(given, list | tuple) else [given]
    if not found or not all(isinstance(each, Measurement) for each in found):
        raise ValueError(
            f"{what} is {reprlib.repr(given)}; give what read_measurement returns, or a list of "
            "those."
        )
    return found
