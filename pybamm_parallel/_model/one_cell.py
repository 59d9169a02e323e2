"""The laws of one cell, without any wiring. The kernel is generated from these."""

from collections.abc import Mapping
from typing import Any

import pybamm

from .._description.names.variables import CURRENTS, HEAT_FROM_OTHERS
from .._symbols.deferred import CELLS
from .parameters import ParallelParameters
from .submodels.base import Submodel, Variables
from .submodels.laws import cell_submodels
from .submodels.terminals import outside_contacts

_OFFERED = "Current from the wiring [A]"
#: What the wiring, and the other cells, give the cell.
OFFERED_CURRENT, OFFERED_HEAT = (
    pybamm.Variable(name, domain=CELLS) for name in (_OFFERED, HEAT_FROM_OTHERS)
)


class _Port(Submodel):
    def get_fundamental_variables(self) -> Variables:
        return {
            CURRENTS: OFFERED_CURRENT,
            _OFFERED: OFFERED_CURRENT,
            HEAT_FROM_OTHERS: OFFERED_HEAT,
        }


class OneCell(pybamm.BaseModel):
    """It takes the options of ``ParallelCells``. Its placeholders are never filled."""

    def __init__(self, options: Mapping[str, Any], all_circuits: bool) -> None:
        super().__init__("One cell")
        self.param = ParallelParameters()
        self.submodels = {
            "port": _Port(self.param),
            **cell_submodels(self.param, options, all_circuits),
        }
        self.build_fundamental()
        self.build_coupled_variables()
        self.build_model_equations()
        self.outer_voltage = outside_contacts(self.param, self.variables)
