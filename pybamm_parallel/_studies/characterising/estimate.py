"""A cell as the fit holds it, and that as a ``Cell``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.cells.parts.hysteresis import Hysteresis
from ..._description.checks import Array
from ..._description.curves.ocv import Curve, pieces_of
from ..._description.curves.resistance import arrhenius
from ..._description.curves.varying import Varying
from .responses import Motion, Rates, Start, Test
from .splines import KNOTS, as_function, spline


@dataclass(frozen=True)
class Estimate:
    """The resistances [Ohm] and the hysteresis voltage [V] are coefficients of splines."""

    ocv: Curve
    rates: Rates
    #: A row for the series resistance, and one for each pair.
    resistances: Array
    half_gap: Array | None
    starts: tuple[Start, ...]

    def overpotential(self, test: Test, motion: Motion) -> Array:
        """Return how far the voltage [V] is below the OCV at the surface, at each measured row."""
        splines = [spline(KNOTS, each) for each in self.resistances]
        lost = np.sum(test.drops(self.rates, motion.soc, splines), axis=0)[:, 0]
        if self.half_gap is not None:
            lost -= spline(KNOTS, self.half_gap)(motion.soc.clip(0, 1))[:, 0] * motion.state
        return lost[test.load.rows]

    def voltage(self, test: Test, start: Start) -> Array:
        """Return the voltage [V] at each measured row."""
        motion = test.motion(self.rates, start)
        ocv = pieces_of(self.ocv)(motion.surface[test.load.rows])
        return ocv - self.overpotential(test, motion)

    def cell(self, start: Start) -> Cell:
        """Make the cell as one of its tests found it."""
        rates = self.rates

        def warmed(value: Any, energy: float) -> Any:
            return arrhenius(value, energy) if energy else value

        series, *pairs = map(as_function, self.resistances)
        hysteresis = None
        if self.half_gap is not None and rates.hysteresis_rate is not None:
            # The floor keeps rounding from taking the voltage below zero.
            half_gap = as_function(self.half_gap.clip(1e-9))
            hysteresis = Hysteresis(
                half_gap, rates.hysteresis_rate, float(np.clip(start.state, -1, 1))
            )
        return Cell(
            start.capacity,
            warmed(series, rates.energies[0]),
            float(np.clip(start.soc, 0, 1)),
            self.ocv,
            rc_pairs=[
                (warmed(ohms, energy), _capacitance(ohms, time))
                for ohms, time, energy in zip(
                    pairs, rates.pair_times, rates.energies[1:], strict=False
                )
            ],
            hysteresis=hysteresis,
            diffusion_time=rates.diffusion_time
            and warmed(rates.diffusion_time, rates.energies[-1]),
        )


def _capacitance(ohms: Varying, time: float) -> Callable[[Any], Any]:
    return lambda soc: time / ohms(soc)
