"""Kirchhoff's laws for groups and strings within one another, or for a netlist."""

import hashlib
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pybamm
from scipy import sparse

from ..._description.names.variables import CURRENTS, WIRING_UNKNOWNS
from ..._description.packs.graph import Graph
from ..._description.packs.tree import Tree
from ..._symbols.deferred import Deferred
from ..parameters import WIRES, ParallelParameters, Request, placeholder
from ..wiring_laws import WiringLaws, laws_of, without_resistors
from .base import Submodel, Variables
from .terminals import Terminals, current_scale, outside_contacts

_DOMAIN = "unknowns of the wiring"


class Network(Terminals):
    """Applies the matrices of ``wiring_laws`` to the cells' voltages."""

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.laws, self.in_series = laws_of(wiring), wiring.in_series
        n_cells = self.laws.cell_currents.shape[0]
        self.unknowns = pybamm.Variable(
            WIRING_UNKNOWNS, domain=_DOMAIN, scale=current_scale(n_cells)
        )
        self.domain_sizes = {_DOMAIN: self.laws.residuals.shape[0]}
        # PyBaMM tells nodes apart by name, so the name must stand for the matrices.
        self.digest = hashlib.sha256(wiring.structure).hexdigest()[:16]

    def get_fundamental_variables(self) -> Variables:
        return {WIRING_UNKNOWNS: self.unknowns}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return self._at_terminals(
            self._apply("terminals", variables, None), variables["Current [A]"]
        )

    def set_algebraic(self, variables: Variables) -> None:
        self.algebraic = {self.unknowns: self._apply("residuals", variables, _DOMAIN)}

    def set_initial_conditions(self, variables: Variables) -> None:
        # From no voltage at all, a power step could not find its current.
        guess = Deferred(
            f"guess of {self.digest}",
            partial(_guess, self.laws),
            self.param.voltage_high_cut,
            domain=_DOMAIN,
        )
        self.initial_conditions = {self.unknowns: guess}

    def _apply(self, matrix: str, variables: Variables, domain: str | None) -> pybamm.Symbol:
        arguments = (
            self.unknowns,
            variables["Current [A]"],
            outside_contacts(self.param, variables),
            placeholder(Request(WIRES)),
        )
        build = partial(_applied, self.laws, getattr(self.laws, matrix))
        return Deferred(f"{matrix} of {self.digest}", build, *arguments, domain=domain)


class OfferedCurrents(Submodel):
    """The first half of a ``Network``, which comes before the cells."""

    def __init__(self, network: Network) -> None:
        super().__init__(network.param)
        self.network = network

    def get_coupled_variables(self, variables: Variables) -> Variables:
        network, load = self.network, variables["Current [A]"]
        build = partial(_cell_currents, network.laws)
        return {CURRENTS: Deferred(f"currents of {network.digest}", build, network.unknowns, load)}


def _guess(laws: WiringLaws, n_cells: int, voltage: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Vector(laws.guess) * voltage


def _with_load(unknowns: pybamm.Symbol, load: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.numpy_concatenation(unknowns, pybamm.Vector([1.0]) * load)


def _cell_currents(
    laws: WiringLaws, n_cells: int, unknowns: pybamm.Symbol, load: pybamm.Symbol
) -> pybamm.Symbol:
    return pybamm.Matrix(laws.cell_currents) @ _with_load(unknowns, load)


def _applied(
    laws: WiringLaws,
    matrix: Any,
    n_cells: int,
    unknowns: pybamm.Symbol,
    load: pybamm.Symbol,
    voltages: pybamm.Symbol,
    ohms: pybamm.Symbol,
) -> pybamm.Symbol:
    currents = _with_load(unknowns, load)
    on_currents, on_voltages, on_drops = (
        matrix[:, start:stop]
        for start, stop in pairwise([0, *np.cumsum([currents.size, n_cells]), None])
    )
    total = pybamm.Matrix(on_voltages) @ voltages
    if laws.wire_currents.shape[0] and ohms.is_constant():
        resistances = sparse.diags(laws.wire_ohms @ np.ravel(ohms.evaluate()))
        on_currents = on_currents + on_drops @ resistances @ laws.wire_currents
        if matrix is laws.residuals and len(laws.of_resistors):
            on_currents = without_resistors(laws, on_currents)
    elif laws.wire_currents.shape[0]:
        drops = (pybamm.Matrix(laws.wire_ohms) @ ohms) * (
            pybamm.Matrix(laws.wire_currents) @ currents
        )
        total += pybamm.Matrix(on_drops) @ drops
    return total + pybamm.Matrix(on_currents.tocsr()) @ currents
