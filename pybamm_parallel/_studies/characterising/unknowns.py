"""The values that the fit searches, in one vector, with what is usual for each.

Each is scaled so that a step of one is large. Resistances, times and the capacity are logarithms.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._description.checks import Array
from .descent import Mask, Priors
from .splines import FINE_KNOTS, KNOTS, Knots, count_coefficients, roughness

#: The parts that a cell may be given or not. The RC pairs are ``pair(1)`` and so on.
SERIES, TRANSFER, DIFFUSION, BY_SOC = (
    "series resistance",
    "charge transfer",
    "diffusion",
    "diffusion by SoC",
)
ENERGIES, HYSTERESIS, CORRECTION = "activation energies", "hysteresis", "a correction to the OCV"
CAPACITY, RATE = "capacity", "the hysteresis rate"

#: A step of one in an energy [J/mol], a voltage [V], an SoC and the capacity's logarithm.
JOULES, VOLTS, SOC, SIZE = 3e4, 0.03, 0.1, 0.1
#: The hysteresis rate that is assumed where the tests do not show it.
USUAL_RATE = 20.0
# Neighbouring coefficients of a logarithm differ by about so much, and more near empty.
_SMOOTH = np.interp(np.arange(len(KNOTS) + 1), [2, 6], [1.0, 0.3])


def pair(number: int) -> str:
    return f"RC pair {number}"


def start_of(test: int) -> str:
    return f"start of test {test}"


class Block(NamedTuple):
    """One value, or the coefficients of a spline. It is free if the cell has all that it needs."""

    needs: tuple[str, ...]
    usual: float | Array
    spread: float
    low: float = -math.inf
    high: float = math.inf
    knots: Knots | None = None
    #: How far neighbouring coefficients differ.
    steps: float | Array = _SMOOTH


class Scales(NamedTuple):
    """What the tests suggest before any fit."""

    #: Of a step in the current [Ohm].
    resistance: float
    capacity: float
    #: The shortest and the longest time [s] that the tests can show.
    times: tuple[float, float]
    #: Whether the curve that is corrected was drawn through a few rests only.
    has_rough_ocv: bool


class Unknowns:
    """A block is found by its part and its role, such as ``(SERIES, "energy")``."""

    def __init__(self, n_pairs: int, n_tests: int, scales: Scales, has_hysteresis: bool) -> None:
        self.pairs = [pair(number) for number in range(1, n_pairs + 1)]
        self.has_hysteresis, self.scales = has_hysteresis, scales
        ohms, (shortest, longest) = math.log(scales.resistance), np.log(scales.times)
        size = math.log(scales.capacity) / SIZE
        blocks = _resistance(SERIES, ohms, 1.5e4) | _resistance(TRANSFER, ohms - 1, 5e4)
        blocks[TRANSFER, "time"] = Block((TRANSFER,), shortest, 4.0, shortest - 7, longest)
        blocks[TRANSFER, "voltage"] = Block((TRANSFER,), math.log(0.07), 0.7, *np.log([0.02, 0.5]))
        for part in self.pairs:
            blocks |= _resistance(part, ohms - 1, 3e4)
            blocks[part, "time"] = Block((part,), math.log(30), 6.0, shortest - 0.7, longest)
            blocks[part, "capacitance's energy"] = Block((part, ENERGIES), 0.0, 0.4, -3, 3)
        blocks |= {
            (DIFFUSION, "level"): Block((DIFFUSION,), math.log(100), 3.0, 0.0, math.log(1e5)),
            (DIFFUSION, "shape"): Block((DIFFUSION, BY_SOC), 0.0, 3.0, -7, 7, KNOTS),
            (DIFFUSION, "energy"): Block((DIFFUSION, ENERGIES), 1.0, 0.3, 0, 5),
            (CORRECTION, "shape"): Block(
                (CORRECTION,),
                0.0,
                10.0 if scales.has_rough_ocv else 0.5,
                knots=FINE_KNOTS,
                steps=3.0 if scales.has_rough_ocv else 0.15,
            ),
            (CAPACITY, "level"): Block((CAPACITY,), size, 0.5, size - 7, size + 7),
            (HYSTERESIS, "shape"): Block((HYSTERESIS, RATE), 0.0, 0.1, 1e-6, 30, KNOTS, 0.1),
            (HYSTERESIS, "rate"): Block((HYSTERESIS, RATE), math.log(USUAL_RATE), 1.0, 0, 7),
        }
        for number in range(n_tests):
            blocks[start_of(number), "soc"] = Block((start_of(number),), 0.0, math.inf, -0.5, 10.5)
            blocks[start_of(number), "state"] = Block(
                (start_of(number), HYSTERESIS), 0.0, 1.0, -1, 1
            )
        self.blocks = blocks
        sizes = [count_coefficients(x.knots) if x.knots else 1 for x in blocks.values()]
        ends = np.cumsum(sizes).tolist()
        self._places = {
            k: slice(end - n, end) for k, n, end in zip(blocks, sizes, ends, strict=True)
        }
        self._sizes = sizes

    def __getitem__(self, key: tuple[str, str]) -> slice:
        return self._places[key]

    def _spread_out(self, by_block: Iterable[object]) -> Array:
        pairs = zip(by_block, self._sizes, strict=True)
        return np.concatenate([np.broadcast_to(value, size) for value, size in pairs])  # type: ignore[call-overload]

    def free(self, parts: Collection[str]) -> Mask:
        """Mark the values that a cell with these parts has."""
        return self._spread_out({*x.needs} <= {*parts} for x in self.blocks.values()).astype(bool)

    def priors(self) -> Priors:
        rows = []
        for block, size in zip(self.blocks.values(), self._sizes, strict=True):
            steps = roughness(block.knots).T / block.steps if block.knots else np.empty((1, 0))
            rows.append(np.vstack([np.eye(size) / block.spread, steps.T]))
        columns = zip(*((x.low, x.high, x.usual) for x in self.blocks.values()), strict=True)
        low, high, usual = (self._spread_out(each).astype(float) for each in columns)
        return Priors(low, high, usual, block_diag(*rows))


def _resistance(part: str, level: float, energy: float) -> dict[tuple[str, str], Block]:
    return {
        (part, "level"): Block((part,), level, 4.0, level - 8, level + 5),
        (part, "shape"): Block((part,), 0.0, 3.0, -7, 7, KNOTS),
        (part, "energy"): Block((part, ENERGIES), energy / JOULES, 0.6, 0, 5),
    }
