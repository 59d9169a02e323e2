"""The cells' OCV curves as tables, which can be read for all the cells at once."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._description.checks import Array
from ..._description.curves.ocv import Curve

_PIECES = 1000


class CurveTables:
    """``shape`` lays the curves out by cell and case. SoCs have that shape, after other axes."""

    def __init__(self, curves: Sequence[Curve], shape: tuple[int, int]) -> None:
        distinct = {curve: index for index, curve in enumerate(dict.fromkeys(curves))}
        starts = (_PIECES + 1) * np.array([distinct[curve] for curve in curves])
        self._starts = np.broadcast_to(starts.reshape(shape[0], -1), shape)
        socs = np.linspace(0, 1, _PIECES + 1)
        self._volts = np.array([curve(socs.clip(*curve.window)) for curve in distinct])
        self._integrals = [
            np.cumsum(np.c_[0 * own[:, 0], own[:, 1:] + own[:, :-1]], axis=1) / (2 * _PIECES)
            for own in (self._volts, self._volts**2)
        ]

    def at(self, cases: Any) -> "CurveTables":
        own = copy.copy(self)
        own._starts = self._starts[:, cases]
        return own

    def volts(self, socs: Array) -> Array:
        return _read(self._volts, self._starts, socs)

    def energy(self, lowest: Array, highest: Array) -> Array:
        """Integrate the OCV between two SoCs [V]."""
        return np.subtract(*(_read(self._integrals[0], self._starts, x) for x in (highest, lowest)))

    def rms(self, places: Array, middles: Array, depths: Array) -> Array:
        """Find the root mean square of the OCV over some swings, each of one cell in one case."""
        half = np.maximum(depths, 2 / _PIECES) / 2
        ends = (middles + half).clip(0, 1), (middles - half).clip(0, 1)
        squares = (_read(self._integrals[1], self._starts.ravel()[places], x) for x in ends)
        return np.sqrt(np.subtract(*squares) / np.subtract(*ends))


def _read(table: Array, starts: Array, socs: Array) -> Array:
    places = (_PIECES * socs).clip(0, _PIECES * (1 - 1e-12))
    whole = places.astype(np.intp)
    before, after = table.take(starts + whole), table.take(starts + whole + 1)
    return before + (places - whole) * (after - before)
