"""A balancer bleeds the parts of a string that are above the lowest."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pybamm

from ..._description.constants import HOUR
from ..._description.equipment import balancer
from ..._description.names import variables as names
from ..._description.packs.equipment import OfString
from ..._description.packs.pack import Pack
from ..._description.packs.topology.paths import paths_of
from ..._description.packs.topology.tree import Tree
from ..._description.runs.cell_steps import OUT_OF_THE_RUNNING
from ..._symbols.deferred import Deferred
from ..parameters import ParallelParameters, Request, placeholder
from ..submodels.base import Variables
from ..submodels.counters import LOOSE_SCALE
from ..submodels.network import digest_of, on_the_wiring
from ..vectors import scatter, selection, total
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

    def _open_parts(self, variables: Variables) -> Any:
        """Mark the parts that no current can pass. They are not bled, and are never the lowest."""
        keys = [x for x in (names.OPEN_GAPS, names.of_switches(names.OPEN_GAPS)) if x in variables]
        if not keys:
            return 0
        first_port = 0 if names.OPEN_GAPS in keys else self.wiring.root.stop
        return Deferred(
            f"open parts of {digest_of(self.wiring)}",
            partial(_open_parts, self.wiring, first_port),
            *(variables[key] for key in keys),
            domain=names.PARTS,
        )

    def set_algebraic(self, variables: Variables) -> None:
        volts, holders = self._voltages(variables), strings_of_parts(self.wiring)
        sizes = [len(branch.members) for branch, _ in self.wiring.balanced]
        aside = OUT_OF_THE_RUNNING * self._open_parts(variables)
        name, build = f"lowest of {sizes}", partial(_lowest, sizes)
        lowest = Deferred(name, build, volts + aside, domain=names.PARTS) + aside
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


def _open_parts(tree: Tree, first_port: int, n_cells: int, *gaps: pybamm.Symbol) -> pybamm.Symbol:
    paths, is_open = paths_of(tree), pybamm.numpy_concatenation(*gaps)
    n_nodes, zero, one = len(paths.needed), pybamm.Scalar(0), pybamm.Scalar(1)
    conducts = 1 - scatter(is_open, range(first_port, first_port + is_open.size), n_nodes)
    for _ in range(paths.depth):
        count = pybamm.Matrix(paths.members) @ conducts
        conducts = between(count - pybamm.Vector(paths.needed - 1.0), zero, one)
    return 1 - pybamm.Matrix(selection(paths.parts, n_nodes)) @ conducts
