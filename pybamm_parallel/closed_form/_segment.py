"""The exact motion of the cells while each stays on one straight piece of its curve.

With I = G U + b, U' = S z' and Q z' = -I, let D = sqrt(S / Q). Then w = D I obeys w' = -D G D w,
a symmetric eigenproblem. Everything else is an integral of w, so nothing divides by a slope and
flat pieces need no special case. For two cells this is the paper's equations 14 and 29.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._description.checks import Array
from .._description.constants import HOUR
from ._network import Pieces, Port, Response


def decay_modes(conductance: Array, slope: Array, capacity: Array) -> tuple[Array, Array, Array]:
    """Return the rates [1/s] in rising order, their mode shapes, and D."""
    weight = np.sqrt(slope / (HOUR * capacity))
    rates, shapes = np.linalg.eigh(weight[:, None] * conductance * weight)
    rounding = 1e-15 * len(rates) * abs(rates).max()
    return np.where(rates > rounding, rates, 0.0), shapes, weight


@dataclass(frozen=True)
class Signal:
    """Rows of start + ramp t + once . E1(t) + twice . E2(t).

    E1 and E2 are each mode's exp(-rate t), integrated from zero once and twice.
    """

    rates: Array
    start: Array
    ramp: Array
    once: Array
    twice: Array

    def __call__(self, time: Array) -> Array:
        _, once, twice = self._integrals(time)
        return (
            self.start[:, None] + np.outer(self.ramp, time) + self.once @ once + self.twice @ twice
        )

    def derivative(self, time: Array) -> Array:
        """Evaluate the rows' rates of change."""
        decay, once, _ = self._integrals(time)
        return self.ramp[:, None] + self.once @ decay + self.twice @ once

    def mixed(self, matrix: Array, offset: Array | float = 0.0) -> "Signal":
        """Return matrix @ self + offset."""
        ramp, once, twice = (matrix @ part for part in (self.ramp, self.once, self.twice))
        return Signal(self.rates, matrix @ self.start + offset, ramp, once, twice)

    def margins(self, bounds: Array | float, upper: bool) -> "Signal":
        """Return how far each row is below an upper bound, or above a lower one."""
        sign = -1.0 if upper else 1.0
        parts = (self.start - bounds, self.ramp, self.once, self.twice)
        return Signal(self.rates, *(sign * part for part in parts))

    def row(self, index: int) -> "Signal":
        """Keep one row."""
        parts = (self.start, self.ramp, self.once, self.twice)
        return Signal(self.rates, *(part[index : index + 1] for part in parts))

    @staticmethod
    def stacked(signals: list["Signal"]) -> "Signal":
        """Put the rows of several signals under one another."""
        parts = zip(*((s.start, s.ramp, s.once, s.twice) for s in signals), strict=True)
        return Signal(signals[0].rates, *(np.concatenate(part) for part in parts))

    def _integrals(self, time: Array) -> tuple[Array, Array, Array]:
        x = np.outer(self.rates, time)
        first = exprel(-x)
        # The series keeps the digits that 1 - exprel would cancel.
        series = 1 / 2 - x / 6 + x**2 / 24 - x**3 / 120
        second = np.where(x < 1e-3, series, (1 - first) / np.maximum(x, 1e-3))
        return np.exp(-x), time * first, time**2 * second


@dataclass(frozen=True)
class Segment:
    """The state against the time since ``start`` [s]."""

    start: float
    soc: Signal
    ocv: Signal
    currents: Signal
    voltage: Signal
    #: The load [A], the discharge so far [A.h] and the open contacts, unless the cells are one
    #: group.
    load: Signal | None = None
    discharged: Signal | None = None
    is_open: Array | None = None

    def with_load(self, port: Port, discharged: float, is_open: Array) -> "Segment":
        """Add what the cells' currents do not simply sum to."""
        load = Signal.stacked([self.ocv, self.voltage]).mixed(np.r_[port.column, -port.total][None])
        passed = Signal(
            load.rates, np.array([discharged]), load.start / HOUR, 0 * load.once, load.once / HOUR
        )
        return dataclasses.replace(self, load=load, discharged=passed, is_open=is_open)


def begin_segment(
    start: float, soc: Array, capacity: Array, pieces: Pieces, response: Response
) -> Segment:
    """Expand the state at one moment in the modes."""
    rates, shapes, weight = decay_modes(response.conductance, pieces.slope, capacity)
    first_currents = response.conductance @ pieces.ocv + response.bias
    fall = weight[:, None] * shapes * (shapes.T @ (weight * first_currents))
    zero, none = np.zeros_like(soc), np.zeros_like(fall)
    ocv = Signal(rates, pieces.ocv, zero, -fall, none)
    currents = ocv.mixed(response.conductance, response.bias)
    charge = HOUR * capacity
    return Segment(
        start,
        Signal(rates, soc, -currents.start / charge, none, -currents.once / charge[:, None]),
        ocv,
        currents,
        ocv.mixed(response.weights[None], response.offset),
    )
