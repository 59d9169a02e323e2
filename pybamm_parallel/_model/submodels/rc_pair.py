"""A resistor and a capacitor side by side, in series with the cell."""

import itertools
from collections.abc import Sequence
from typing import Any

import pybamm

from ..._description.cells.parts.rc_pairs import RcPairs, pair_numbers, rc_quantities
from ..._description.checks import whole_number
from ..._description.names.variables import CURRENTS, HEAT, SOCS, TEMPERATURES, VOLTAGES
from ..._description.packs.families import Families
from ..._description.packs.pack import AnyCell
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters, is_given, where_given
from .base import REBUILD, PartLaw, Submodel, Variables


class RcPair(PartLaw):
    """C dv/dt = I - v / R. The cell's voltage falls by v, which stays zero if it lacks the pair."""

    part, option, settings = RcPairs, "number of rc elements", (0, 1)

    def __init__(self, param: ParallelParameters, pair: int) -> None:
        super().__init__(param)
        self.pair = pair
        self.drop = pybamm.Variable(f"Cell RC {pair} overpotentials [V]", domain=CELLS)

    @classmethod
    def setting_for(cls, cells: Sequence[AnyCell]) -> int:
        return max(len(getattr(cell, "rc_pairs", ())) for cell in cells)

    @classmethod
    def check_setting(cls, setting: Any) -> None:
        whole_number(f"The option {cls.option!r}", setting, 0)

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: int) -> dict[str, Submodel]:
        return {f"rc pair {pair}": cls(param, pair) for pair in range(1, setting + 1)}

    @classmethod
    def check_parameters(cls, families: Families, setting: int) -> None:
        if (last := max(pair_numbers(families.given), default=0)) > setting:
            raise ValueError(
                f"The parameter values hold RC pair {last}, which the model lacks; set its option "
                f"{cls.option!r}, or {REBUILD}."
            )
        for pair in range(1, setting + 1):
            for has, lacks in itertools.permutations(rc_quantities(pair)):
                for number in sorted(set(families[has] or [1]) - set(families[lacks]))[:1]:
                    raise ValueError(f"The parameter values lack {lacks.key(number)!r}; add it.")

    def get_fundamental_variables(self) -> Variables:
        return {self.drop.name: self.drop}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {
            VOLTAGES: variables[VOLTAGES] - self.drop,
            HEAT: variables[HEAT] + self.drop * self._resistor_current(variables),
        }

    def set_rhs(self, variables: Variables) -> None:
        resistance, capacitance = rc_quantities(self.pair)
        charging = variables[CURRENTS] - self._resistor_current(variables)
        self.rhs = {self.drop: is_given(resistance) * charging / where_given(capacitance, 1.0)}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {self.drop: pybamm.Scalar(0)}

    def _resistor_current(self, variables: Variables) -> pybamm.Symbol:
        resistance = rc_quantities(self.pair)[0]
        return self.drop / where_given(resistance, 1.0, variables[SOCS], variables[TEMPERATURES])
