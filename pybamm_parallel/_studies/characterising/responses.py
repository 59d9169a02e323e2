"""How one cell's states follow a known current.

Under a known current every law of a cell is a linear filter, solved exactly from row to row. The
voltage is then linear in the resistances, which is what makes the fit fast and need no guess.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pybamm
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dtbtrs
from scipy.special import exprel

from ..._description.cells.parts.diffusion import MODES
from ..._description.checks import Array
from ..._description.constants import HOUR, ROOM_TEMPERATURE
from ..._description.runs.load import Load

#: The hysteresis rate that is assumed where the tests do not show it.
USUAL_RATE = 20.0


class Start(NamedTuple):
    """What may differ from test to test: the capacity [A.h], and the first SoC and branch."""

    capacity: float
    soc: float
    state: float


@dataclass(frozen=True)
class Rates:
    """What the voltage is not linear in. Times [s] are at room temperature."""

    pair_times: tuple[float, ...]
    diffusion_time: float | None
    hysteresis_rate: float | None
    #: Activation energies [J/mol] of the series resistance, each pair, and diffusion.
    energies: tuple[float, ...]


class Motion(NamedTuple):
    """The SoC, the surface SoC and the hysteresis state, at each time of a load."""

    soc: Array
    surface: Array
    state: Array


@dataclass(frozen=True)
class Test:
    """A load, with the temperature [K] at each of its times and the voltage [V] at each row."""

    load: Load
    temperature: Array
    voltage: Array

    @cached_property
    def weights(self) -> Array:
        """The time [s] that each row stands for. A cap keeps long rests from deciding the fit."""
        time = self.load.time[self.load.rows]
        gaps = np.diff(time).clip(max=3.0)
        weights = (np.r_[0.0, gaps] + np.r_[gaps, 0.0]) / 2
        # Any later run is placed by its opening rest, so the fit must honour this one's.
        loaded = abs(self.load.current[self.load.rows]) > 0.01 * abs(self.load.current).max()
        weights[: loaded.argmax()] += 0.02 * weights.sum() / max(loaded.argmax(), 1)
        return weights

    @cached_property
    def discharged(self) -> Array:
        return self.load.discharged

    def slowing(self, energy: float) -> Any:
        """Return Arrhenius' factor on a resistance or a time."""
        per_joule = (1 / self.temperature - 1 / ROOM_TEMPERATURE) / pybamm.constants.R.value
        return np.exp(energy * per_joule)

    def motion(self, rates: Rates, start: Start) -> Motion:
        soc = start.soc - self.discharged / start.capacity
        surface, state = soc.copy(), np.zeros(len(soc))
        if rates.diffusion_time:
            tau = rates.diffusion_time * self.slowing(rates.energies[-1])
            depth = (tau * self.load.current / (HOUR * start.capacity))[:, None]
            for weight, time in MODES:
                surface -= weight * _lagging(self.load.time, depth, time * tau)[:, 0]
        if rates.hysteresis_rate is not None:
            state = _branch(self.load, rates.hysteresis_rate / start.capacity, start.state)
        return Motion(soc, surface, state)

    def drops(self, rates: Rates, soc: Array, resistances: Sequence[BSpline]) -> list[Array]:
        """Find the voltage [V] lost in the series resistance and in each pair.

        Each result has a column for each column of its spline's coefficients.
        """
        found, inside = [], soc.clip(0, 1)
        for spline, time, energy in zip(
            resistances, (None, *rates.pair_times), rates.energies, strict=False
        ):
            factor = self.slowing(energy)
            settled = spline(inside) * (factor * self.load.current)[:, None]
            # A pair's capacitance is taken not to depend on temperature.
            found.append(_lagging(self.load.time, settled, time * factor) if time else settled)
        return found


def _recurrence(factors: Array, terms: Array, first: float = 0.0) -> Array:
    """Solve x[k + 1] = factors[k] x[k] + terms[k], for each column of terms."""
    bands = np.ones((2, len(factors) + 1), order="F")
    bands[1, :-1] = -factors
    right = np.empty((len(factors) + 1, terms.shape[1]), order="F")
    right[0], right[1:] = first, terms
    return dtbtrs(bands, right, uplo="L", diag="U", overwrite_b=True)[0]


def _lagging(time: Array, settled: Array, tau: Array) -> Array:
    """Solve tau x' = settled - x from zero, with ``settled`` straight between the times."""
    steps = np.diff(time) * (1 / tau[1:] + 1 / tau[:-1]) / 2
    decay, mean = np.exp(-steps), exprel(-steps)
    terms = settled[1:] * (1 - mean)[:, None] + settled[:-1] * (mean - decay)[:, None]
    return _recurrence(decay, terms)


def _branch(load: Load, pace: float, first: float) -> Array:
    """Solve the hysteresis law, for a rate over the capacity [1/(A.h)]."""
    before, after, hours = load.current[:-1], load.current[1:], np.diff(load.time) / HOUR
    # An interval in which the current changes sign is two, each of one direction.
    share = np.where(before * after < 0, before / (before - after + (before == after)), 1.0)
    early = hours * share * (before + after * (share == 1)) / 2
    late = hours * (1 - share) * after / 2
    kept_early, kept_late = np.exp(-pace * abs(early)), np.exp(-pace * abs(late))
    pull = np.sign(early) * (1 - kept_early) * kept_late + np.sign(late) * (1 - kept_late)
    return _recurrence(kept_early * kept_late, -pull[:, None], first)[:, 0]
