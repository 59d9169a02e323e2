"""Open-circuit voltage curves."""

from ._description.curves import Curve, affine, from_function, from_table, piecewise_affine
from ._description.electrodes import from_pybamm
from ._description.piecewise_fit import fit_piecewise
from ._files.ocv import read

__all__ = [
    "Curve",
    "affine",
    "fit_piecewise",
    "from_function",
    "from_pybamm",
    "from_table",
    "piecewise_affine",
    "read",
]
