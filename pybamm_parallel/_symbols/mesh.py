"""The mesh of the cells: one point for each, and nothing in between."""

import numpy as np
import pybamm
from numpy.typing import NDArray
from pybamm.solvers.grid_interpolation import Basis

_MICROMETRE = 1e-6


class CellMesh(pybamm.Uniform1DSubMesh):
    """Without a basis, ``solution["Cell SoCs"](t)`` can come back with a ghost cell at each end."""

    @property
    def plot_points(self) -> NDArray[np.float64]:
        """PyBaMM plots micrometres, so cell k is drawn at k of them, and not between two edges."""
        return self.nodes * _MICROMETRE

    @property
    def basis(self) -> Basis:
        return Basis(self.nodes, self._nearest, (_MICROMETRE / 2, self.edges[-1]))

    def _nearest(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        numbers = np.where(points < self.edges[0], points / _MICROMETRE, points)
        nearest = np.searchsorted(self.edges[1:-1], numbers)
        return (nearest[:, None] == np.arange(self.npts)).astype(float)
