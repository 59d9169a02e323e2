"""A balancer bleeds the parts of a string that are above the lowest."""

import itertools
from functools import partial

import numpy as np
import pybamm

from ..._description.constants import HOUR
from ..._description.equipment import balancer
from ..._description.names import variables as names
from ..._description.packs.equipment import OfString
from ..._description.packs.pack import Pack
from ..._description.packs.topology.tree import Tree
from ..._symbols.deferred import Deferred
from ..parameters import ParallelParameters, Request, placeholder
from ..submodels.base import Variables
from ..submodels.counters import LOOSE_SCALE
from ..submodels.network import on_the_wiring
from ..vectors import total
from .base import PieceLaw, between

#: What ``bleed`` takes after the two voltages.
SETTINGS = (balancer.BLEED_RESISTANCE, balancer.BLEEDS_ABOVE, balancer.THRESHOLD)
# The duty goes from none to full over this many volts. So it is the average of a real switch's,
# and cannot chatter.
_BAND = 0.005


def bleed(
    volts: pybamm.Symbol,
    lowest: pybamm.Symbol,
    resistance: pybamm.Symbol,
    above: pybamm.Symbol,
    threshold: pybamm.Symbol,
) -> pybamm.Symbol:
    """Return a part's bleed [A], from its voltage and the lowest. The kernel generates this."""
    excess = volts - pybamm.maximum(above, lowest + threshold)
    return between(excess, pybamm.Scalar(0), pybamm.Scalar(_BAND)) * volts / resistance


def strings_of_parts(tree: Tree) -> tuple[OfString, ...]:
    """Name the string of each part that can be bled."""
    return tuple(OfString(number) for branch, number in tree.balanced for _ in branch.members)


class Bleeding(PieceLaw):
    """The wiring takes each bleed as one more load, across its part."""

    piece = balancer.Balanced
    wiring: Tree

    def __init__(self, param: ParallelParameters, pack: Pack) -> None:
        super().__init__(param, pack)
        self.domain_sizes = {names.PARTS: len(strings_of_parts(self.wiring))}

    def get_fundamental_variables(self) -> Variables:
        return {
            names.BLEEDS: pybamm.Variable(names.BLEEDS, domain=names.PARTS, scale=1000),
            names.BALANCING: pybamm.Variable(names.BALANCING, scale=LOOSE_SCALE),
        }

    def _voltages(self, variables: Variables) -> pybamm.Symbol:
        return on_the_wiring(self.param, self.wiring, "across_parts", variables, names.PARTS)

    def set_algebraic(self, variables: Variables) -> None:
        volts, holders = self._voltages(variables), strings_of_parts(self.wiring)
        sizes = [len(branch.members) for branch, _ in self.wiring.balanced]
        lowest = Deferred(f"lowest of {sizes}", partial(_lowest, sizes), volts, domain=names.PARTS)
        settings = (placeholder(Request(x, holders=holders), domain=names.PARTS) for x in SETTINGS)
        bleeds = variables[names.BLEEDS]
        self.algebraic = {bleeds: bleeds - bleed(volts, lowest, *settings)}

    def set_rhs(self, variables: Variables) -> None:
        watts = total(variables[names.BLEEDS] * self._voltages(variables))
        self.rhs = {variables[names.BALANCING]: watts / HOUR}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = dict.fromkeys([*self.rhs, *self.algebraic], pybamm.Scalar(0))


def _lowest(sizes: list[int], n_cells: int, volts: pybamm.Symbol) -> pybamm.Symbol:
    spans = itertools.pairwise(np.cumsum([0, *sizes]).tolist())
    own = [pybamm.min(pybamm.Index(volts, slice(*span), check_size=False)) for span in spans]
    return pybamm.numpy_concatenation(
        *(pybamm.Vector(np.zeros(size) + 1e-300) + x for size, x in zip(sizes, own, strict=True))
    )
