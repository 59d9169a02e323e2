"""What the paper's parameter sets share."""

from typing import Any

from pybamm_parallel import Cell, Group
from pybamm_parallel.ocv import Curve

#: Figure 4's pair, (q, r) = (0.8, 1.25). Its caption gives other SoCs than the figure shows.
FIGURE_4_CELLS = (Cell(5.0, 0.050, 0.85), Cell(6.25, 0.040, 0.80))


def parameter_set(cells: tuple[Cell, Cell], ocv: Curve) -> dict[str, Any]:
    """Describe a pair, discharged by default at the paper's 1.67 A."""
    values = dict(Group(cells, ocv).parameter_values().items())
    return values | {"chemistry": "ecm", "Current function [A]": 1.67}
