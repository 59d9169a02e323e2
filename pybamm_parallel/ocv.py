"""Open-circuit voltage curves."""

from ._description.curves.electrodes import from_pybamm
from ._description.curves.ocv import Curve, affine, from_function, from_table, piecewise_affine
from ._description.curves.piecewise_fit import fit_piecewise
from ._files.ocv import read, read_branches

__all__ = [
    "Curve",
    "affine",
    "fit_piecewise",
    "from_function",
    "from_pybamm",
    "from_table",
    "piecewise_affine",
    "read",
    "read_branches",
]
