"""The parameter set Weng2022_Chen2020."""

from typing import Any

from pybamm_parallel import ocv

from ._paper import FIGURE_4_CELLS, parameter_set


def get_parameter_values() -> dict[str, Any]:
    """The pair of Figure 4 in Weng et al. 2022 (arXiv 2211.04961), on the OCV of Chen2020.

    An aged cell (5 A.h, 50 mOhm, SoC 0.85) beside a fresh one (6.25 A.h, 40 mOhm, SoC 0.80).
    """
    return parameter_set(FIGURE_4_CELLS, ocv.from_pybamm("Chen2020"))
