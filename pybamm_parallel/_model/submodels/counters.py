"""What has passed through the terminals."""

from collections.abc import Mapping

import pybamm

from ..._description.constants import HOUR
from ..._description.names.variables import DISCHARGED, ENERGY, ENERGY_BOTH_WAYS
from ..parameters import ParallelParameters
from .base import Submodel, Variables

#: These feed back into nothing, and a stored model of format 1 lacks them.
THROUGHPUTS_AND_ENERGY = ("Throughput capacity [A.h]", ENERGY, ENERGY_BOTH_WAYS)
# A throughput's error is held loosely, or each change of the current's sign would cut the step.
# PyBaMM also logs an error for any state above 1e5 of its scale.
LOOSE_SCALE = 10_000


class Counters(Submodel):
    """The charge and the energy: net, and in both directions together."""

    # A stored model that is not yet built lacks its own.
    _scales: Mapping[str, float] = dict.fromkeys(THROUGHPUTS_AND_ENERGY, LOOSE_SCALE)

    def __init__(self, param: ParallelParameters, n_cells: int) -> None:
        super().__init__(param)
        # The net energy has no corners, and of a large cell it is a thousand W.h.
        self._scales = {**self._scales, ENERGY: n_cells / 2}

    def get_fundamental_variables(self) -> Variables:
        later = {name: pybamm.Variable(name, scale=x) for name, x in self._scales.items()}
        return {DISCHARGED: pybamm.Variable(DISCHARGED), **later}

    def set_rhs(self, variables: Variables) -> None:
        current, power = variables["Current [A]"], variables["Power [W]"]
        rates = zip(
            (DISCHARGED, *THROUGHPUTS_AND_ENERGY),
            (current, abs(current), power, abs(power)),
            strict=True,
        )
        self.rhs = {variables[name]: rate / HOUR for name, rate in rates}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {state: pybamm.Scalar(0) for state in self.rhs}
