"""A piecewise polynomial that stays fast on a vector of thousands of cells."""

import hashlib
from typing import Any

import casadi
import numpy as np
import pybamm
from scipy.interpolate import PPoly


class Lookup(pybamm.Function):
    """A SciPy piecewise polynomial, applied to each entry of a symbol."""

    __slots__ = ()
    _serialise_derived_params = frozenset({"pieces"})

    def __init__(self, pieces: PPoly, child: pybamm.Symbol) -> None:
        # PyBaMM tells functions apart by name, so the name must stand for the data.
        digest = hashlib.sha256(pieces.x.tobytes() + pieces.c.tobytes()).hexdigest()[:16]
        super().__init__(pieces, child, name=f"function (table_{digest})")

    @property
    def data_range(self) -> tuple[float, float]:
        """Where the table has data. A cubic one has a straight piece added at each end."""
        breaks = self.function.x[1:-1] if len(self.function.c) == 4 else self.function.x
        return round(float(breaks[0]), 9), round(float(breaks[-1]), 9)

    def create_copy(
        self, new_children: list[pybamm.Symbol] | None = None, perform_simplifications: bool = True
    ) -> pybamm.Symbol:
        return Lookup(self.function, (new_children or self.children)[0])

    def _function_diff(self, children: list[pybamm.Symbol], idx: int) -> pybamm.Symbol:
        return Lookup(self.function.derivative(), children[0])

    def _casadi_evaluate(self, x: casadi.MX) -> casadi.MX:
        pieces = self.function
        breaks, x = casadi.MX(casadi.DM(pieces.x)), casadi.MX(x)
        piece = casadi.low(breaks, x, {"lookup_mode": "binary"})
        offset = x - breaks.nz[piece]
        value = casadi.MX.zeros(x.shape)
        for coefficients in pieces.c:
            value = value * offset + casadi.densify(casadi.MX(casadi.DM(coefficients))).nz[piece]
        return value

    def to_json(self) -> dict[str, Any]:
        pieces = self.function
        return {"name": self.name, "breaks": pieces.x.tolist(), "powers": pieces.c.tolist()}

    @classmethod
    def _from_json(cls, snippet: dict[str, Any]) -> "Lookup":
        pieces = PPoly(np.array(snippet["powers"]), np.array(snippet["breaks"]))
        return cls(pieces, snippet["children"][0])
