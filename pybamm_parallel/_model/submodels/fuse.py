"""A wire that heats and cools, and opens for good."""

from typing import Any

import pybamm

from ..._description.cells.parts.fuse import FUSE_I2T, FUSE_RATING, Fused
from ..._description.names.variables import CURRENTS, FUSE_HEATS, FUSE_TIMES, OPEN_FUSES
from ..._description.packs.parameters.families import Families
from ..parameters import ParallelParameters
from .base import Latch, PartLaw, Submodel, Variables, require_together
from .schedules import ContactChanges

# The opening time [s] of a fuse that is closed.
_NOT_YET = -1.0
# A fuse's heat matters to nothing while it, and where it tends to, are below this.
_FAR_FROM_OPENING = 0.6
# At its rating the heat would tend to 1, and rounding would open the fuse. So it tends to this much
# less, and the law is exact again where the current's square is so far from the rating's.
_SHORTFALL, _NEAR_THE_RATING = 1e-3, 0.01


class FuseWire(PartLaw):
    """i2t dx/dt = I^2 - rating^2 x, and it opens at x = 1."""

    part, option, precedes_cell = Fused, "fuse", True

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: Any) -> dict[str, Submodel]:
        own = super().submodels(param, setting)
        return own and own | {"contact changes": ContactChanges(param, 0)}

    @classmethod
    def check_parameters(cls, families: Families, setting: Any) -> None:
        super().check_parameters(families, setting)
        if families[FUSE_RATING] or families[FUSE_I2T]:
            require_together(families, (FUSE_RATING, FUSE_I2T))

    def get_fundamental_variables(self) -> Variables:
        heat, time = self.param.state(FUSE_HEATS, 100), self.param.state(FUSE_TIMES, 1e4)
        return {FUSE_HEATS: heat, FUSE_TIMES: time, OPEN_FUSES: time > _NOT_YET / 2}

    def _settled_heat(self, variables: Variables) -> pybamm.Symbol:
        rating = self.param.where_given(FUSE_RATING, 1.0)
        return self.param.is_given(FUSE_RATING) * (variables[CURRENTS] / rating) ** 2

    def set_rhs(self, variables: Variables) -> None:
        rating, i2t = (self.param.where_given(each, 1.0) for each in (FUSE_RATING, FUSE_I2T))
        heat = variables[FUSE_HEATS]
        settled = self._settled_heat(variables)
        settled -= _SHORTFALL * pybamm.maximum(1 - abs(settled - 1) / _NEAR_THE_RATING, 0)
        self.rhs = {
            heat: rating**2 / i2t * (settled - heat),
            variables[FUSE_TIMES]: pybamm.Scalar(0),
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {
            variables[FUSE_HEATS]: pybamm.Scalar(0),
            variables[FUSE_TIMES]: pybamm.Scalar(_NOT_YET),
        }

    def latches(self, variables: Variables) -> list[Latch]:
        heat, is_open = variables[FUSE_HEATS], variables[OPEN_FUSES]
        nearest = pybamm.maximum(heat, self._settled_heat(variables))
        leeway = 1 + 2000 * pybamm.maximum(_FAR_FROM_OPENING - nearest, 0) ** 2
        margins = 1 - heat + 2 * is_open
        return [
            Latch("opened its fuse", margins, {variables[FUSE_TIMES]: pybamm.t}, {heat: leeway})
        ]
