"""A BMS clips the current that a step asks for."""

from collections.abc import Container
from functools import reduce

import pybamm

from ..._description.constants import HOUR
from ..._description.equipment import bms
from ..._description.names import variables as names
from ..._description.packs.measures import balanced_side_by_side
from ..._symbols.extreme import shared_smallest, smallest
from ..parameters import ParallelParameters
from ..submodels.base import Variables
from ..submodels.counters import LOOSE_SCALE
from ..submodels.terminals import current_scale
from .base import PieceLaw, between, setting

# The window is this much [V] wider, so that a step can reach a limit of its own at the same value.
_LEEWAY = 2e-7
# Added to the amps that a cell allows, if it is cut off.
_FAR = 1e5
# IDAKLU's sparse solver keeps its first pivots, so every bound leaves a trace in the equation.
_TRACE = 1e-13
# By the sign of the current: the limit, the cells' values of it, the pack's, and the window's end.
_SIDES = {
    1: (bms.DISCHARGE_LIMIT, names.DISCHARGE_LIMITS, names.ALLOWED_DISCHARGE, names.LOWER_EDGE),
    -1: (bms.CHARGE_LIMIT, names.CHARGE_LIMITS, names.ALLOWED_CHARGE, names.UPPER_EDGE),
}


class Clipping(PieceLaw):
    """I = clip(asked, -max(0, min(I_high, s L_charge)), max(0, min(I_low, s L_discharge)))."""

    piece = bms.Managed

    @classmethod
    def in_each_cell(
        cls, param: ParallelParameters, given: Container[str], variables: Variables
    ) -> Variables:
        soc, kelvin = variables[names.SENSED_SOCS], variables[names.SENSED_TEMPERATURES]
        found = {
            vector: pybamm.maximum(setting(limit, soc, kelvin), 0)
            for limit, vector, _, _ in _SIDES.values()
            if limit.name in given
        }
        if bms.DERATING_END.name in given:
            ends = map(setting, (bms.DERATING_END, bms.DERATING_START))
            found[names.DERATINGS] = between(kelvin, *ends)
        if bms.LOWEST_VOLTS.name in given:
            found[names.LOWER_EDGE] = setting(bms.LOWEST_VOLTS) - _LEEWAY
            found[names.UPPER_EDGE] = setting(bms.HIGHEST_VOLTS) + _LEEWAY
        return found

    def get_fundamental_variables(self) -> Variables:
        given, asked = (
            pybamm.Variable(name, scale=current_scale(self.n_cells))
            for name in (names.GIVEN_CURRENT, names.ASKED_CURRENT)
        )
        return {
            names.GIVEN_CURRENT: given,
            names.ASKED_CURRENT: asked,
            "Current [A]": given,
            "Total current density [A.m-2]": given / self.param.A_cc,
            "C-rate": given / self.param.Q,
            **{x: pybamm.Variable(x, scale=LOOSE_SCALE) for x in (names.UNSERVED, names.CURTAILED)},
        }

    def get_coupled_variables(self, variables: Variables) -> Variables:
        found = self.in_each_cell(self.param, self.given, variables)
        given, asked = variables[names.GIVEN_CURRENT], variables[names.ASKED_CURRENT]
        found[names.ASKED_POWER] = asked * variables["Voltage [V]"]
        derating = found.get(names.DERATINGS)
        found[names.DERATING] = pybamm.Scalar(1) if derating is None else smallest(derating)
        for _, vector, allowed, _ in _SIDES.values():
            if vector in found:
                least = smallest(found[vector] + _FAR * variables[names.CUT_OFF])
                found[allowed] = found[names.DERATING] * least
        floor = names.LEAST_C_RATE * self.param.Q
        if names.BLEEDS in variables:
            most = -smallest(-variables[names.BLEEDS]) * balanced_side_by_side(self.wiring)
            floor = pybamm.maximum(floor, names.NEARLY_THE_BLEED * most)
        is_free = names.LEAST_SHORTFALL - abs(asked - given)
        return found | {names.REACH: pybamm.maximum(abs(given) - floor, is_free)}

    def set_algebraic(self, variables: Variables) -> None:
        given, asked = variables[names.GIVEN_CURRENT], variables[names.ASKED_CURRENT]
        clipped, traces = asked, asked
        for sign, (_, _, allowed, edge) in _SIDES.items():
            bounds = [variables[allowed]] if allowed in variables else []
            if edge in variables:
                bounds.append(sign * given + amps_to(variables, variables[edge], sign))
            if bounds:
                most = pybamm.maximum(reduce(pybamm.minimum, bounds), 0)
                clipped, traces = sign * pybamm.minimum(sign * clipped, most), sum(bounds, traces)
        self.algebraic = {
            given: given - clipped + _TRACE * (traces + given),
            asked: asked - variables["Current variable [A]"],
        }

    def set_rhs(self, variables: Variables) -> None:
        short = variables[names.ASKED_POWER] - variables["Power [W]"]
        self.rhs = {
            variables[names.UNSERVED]: pybamm.maximum(short, 0) / HOUR,
            variables[names.CURTAILED]: pybamm.maximum(-short, 0) / HOUR,
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = dict.fromkeys([*self.rhs, *self.algebraic], pybamm.Scalar(0))


def amps_to(variables: Variables, volts: pybamm.Symbol, sign: int) -> pybamm.Symbol:
    """Find how much more discharge [A] takes a first cell to a voltage, or with -1, charge."""
    cut_off = variables[names.CUT_OFF]
    amps = sign * (variables[names.VOLTAGES] - volts) / variables[names.VOLTS_PER_AMP]
    return shared_smallest(amps * (1 - cut_off) + _FAR * cut_off)
