"""The parameter set Weng2022_piecewise."""

from typing import Any

from pybamm_parallel import ocv

from ._paper import FIGURE_4_CELLS, parameter_set


def get_parameter_values() -> dict[str, Any]:
    """The pair of Figure 4 in Weng et al. 2022 (arXiv 2211.04961), on four straight segments.

    The segments join the OCV of Chen2020 at the SoCs that the paper's authors chose.
    """
    knots = [0.0, 0.14, 0.835, 0.936, 1.0]
    segments = ocv.piecewise_affine(knots, ocv.from_pybamm("Chen2020")(knots))
    return parameter_set(FIGURE_4_CELLS, segments)
