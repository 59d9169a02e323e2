"""The mesh of the cells: one point for each, and nothing in between."""

import numpy as np
import pybamm
from numpy.typing import NDArray
from pybamm.solvers.grid_interpolation import Basis


class CellMesh(pybamm.Uniform1DSubMesh):
    """Without a basis, ``solution["Cell SoCs"](t)`` can come back with a ghost cell at each end."""

    @property
    def basis(self) -> Basis:
        return Basis(self.nodes, self._nearest, (self.edges[0], self.edges[-1]))

    def _nearest(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        nearest = np.searchsorted(self.edges[1:-1], points)
        return (nearest[:, None] == np.arange(self.npts)).astype(float)
