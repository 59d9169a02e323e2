"""The parameter set Weng2022."""

from typing import Any

from pybamm_parallel import Cell, ocv

from ._paper import parameter_set


def get_parameter_values() -> dict[str, Any]:
    """The pair of Figure 2 in Weng et al. 2022 (arXiv 2211.04961), on U = 3.0 + 1.2 z.

    An aged cell (5 A.h, 50 mOhm, SoC 0.80) beside a fresh one (5.6 A.h, 33 mOhm, SoC 0.85).
    """
    return parameter_set((Cell(5.0, 0.050, 0.80), Cell(5.6, 0.033, 0.85)), ocv.affine(3.0, 1.2))
