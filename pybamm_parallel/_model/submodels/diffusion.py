"""Diffusion in a slab, by its modes."""

import pybamm

from ..._description.cells.parts.diffusion import DIFFUSION_TIME, MODES, Diffusion
from ..._description.constants import HOUR
from ..._description.names.variables import INNER_CURRENTS, MODE_STATE, OCVS, SOCS, SURFACE_SOCS
from ..._symbols.deferred import CELLS
from ..parameters import is_given
from .base import PartLaw, Variables, value_of, with_drop

_STATES = [MODE_STATE.format(number) for number in range(1, len(MODES) + 1)]


class SlabDiffusion(PartLaw):
    """Each mode d follows (w tau i / Q - d) / (theta tau), and the surface SoC is z - sum(d)."""

    part, option = Diffusion, "diffusion"

    def get_fundamental_variables(self) -> Variables:
        return {name: pybamm.Variable(name, domain=CELLS) for name in _STATES}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        surface = variables[SOCS] - sum(variables[name] for name in _STATES)
        drop = variables[OCVS] - self.param.open_circuit_voltage(surface)
        own = {SURFACE_SOCS: surface, "Cell diffusion overpotentials [V]": drop}
        return own | with_drop(variables, drop)

    def set_rhs(self, variables: Variables) -> None:
        tau = value_of(DIFFUSION_TIME, 1.0, variables)
        drain = is_given(DIFFUSION_TIME) * variables[INNER_CURRENTS] / (HOUR * self.param.capacity)
        self.rhs = {
            variables[name]: (weight * drain - variables[name] / tau) / time
            for name, (weight, time) in zip(_STATES, MODES, strict=True)
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {state: pybamm.Scalar(0) for state in self.rhs}
