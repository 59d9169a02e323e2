"""Kirchhoff's laws for any wiring."""

import hashlib
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pybamm
from scipy import sparse

from ..._description.names import variables as names
from ..._description.names.parameters import OPPOSITE
from ..._description.packs.topology.graph import Graph
from ..._description.packs.topology.tree import Tree
from ..._symbols.deferred import CELLS, Deferred
from ..parameters import WIRES, ParallelParameters, Request, placeholder
from ..wiring_laws import WiringLaws, has_either_end, laws_of, without_resistors
from .base import Submodel, Variables
from .terminals import Terminals, current_scale, outside_contacts

UNKNOWNS = "unknowns of the wiring"


class Network(Terminals):
    """Applies the matrices of ``wiring_laws`` to the cells' voltages."""

    #: None in a stored model, which is then built already or gets a new network.
    wiring: Any = None

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.wiring, self.in_series = wiring, wiring.in_series
        self.domain_sizes = {UNKNOWNS: laws_of(wiring).residuals.shape[0]}

    def get_fundamental_variables(self) -> Variables:
        scale = current_scale(laws_of(self.wiring).cell_currents.shape[0])
        name = names.WIRING_UNKNOWNS
        return {name: pybamm.Variable(name, domain=UNKNOWNS, scale=scale)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        voltage = on_the_wiring(self.param, self.wiring, "terminals", variables, None)
        return self._at_terminals(voltage, variables["Current [A]"]) | rails_of(
            self.wiring, variables
        )

    def set_algebraic(self, variables: Variables) -> None:
        residuals = on_the_wiring(self.param, self.wiring, "residuals", variables, UNKNOWNS)
        self.algebraic = {variables[names.WIRING_UNKNOWNS]: residuals}

    def set_initial_conditions(self, variables: Variables) -> None:
        # From no voltage at all, a power step could not find its current.
        name, build = f"guess of {digest_of(self.wiring)}", partial(_guess, laws_of(self.wiring))
        guess = Deferred(name, build, self.param.voltage_high_cut, domain=UNKNOWNS)
        self.initial_conditions = {variables[names.WIRING_UNKNOWNS]: guess}


class OfferedCurrents(Submodel):
    """The first half of a ``Network``, which comes before the cells."""

    def __init__(self, param: ParallelParameters, wiring: Tree | Graph) -> None:
        super().__init__(param)
        self.wiring = wiring

    def get_coupled_variables(self, variables: Variables) -> Variables:
        given = (self.wiring, variables[names.WIRING_UNKNOWNS], loads_in(variables))
        found = {names.CURRENTS: through_ports(*given, CELLS)}
        if names.of_switches(names.GAP_STATE) in variables:
            found[names.SWITCH_CURRENTS] = through_ports(*given, names.SWITCHES)
        return found


def digest_of(wiring: Tree | Graph) -> str:
    """PyBaMM tells nodes apart by name, so a name must stand for a wiring's matrices."""
    return hashlib.sha256(wiring.structure).hexdigest()[:16]


def joined(first: pybamm.Symbol, *others: pybamm.Symbol | None) -> pybamm.Symbol:
    """Put vectors of any domains one under the other. Leave out any that is None."""
    given = [each for each in others if each is not None]
    return Deferred("joined", _joined, first, *given, domain=None) if given else first


def loads_in(variables: Mapping[str, Any]) -> pybamm.Symbol:
    """Return the current at the terminals, and under it the balancers' bleeds."""
    return joined(variables["Current [A]"], variables.get(names.BLEEDS))


def voltages_in(param: ParallelParameters, variables: Variables) -> pybamm.Symbol:
    """Return the voltages of the cells, and under them those of the switches."""
    of_switches = variables.get(names.of_switches(names.VOLTAGES))
    return joined(outside_contacts(param, variables), of_switches)


def resistances_of(wiring: Tree | Graph) -> pybamm.Symbol:
    """Stand for the resistances, in the order in which ``laws_of`` takes them."""
    ohms = placeholder(Request(WIRES))
    if not has_either_end(wiring):
        return ohms
    return Deferred("for either end", _for_either_end, ohms, placeholder(Request(OPPOSITE)))


def through_ports(
    wiring: Tree | Graph, unknowns: pybamm.Symbol, loads: pybamm.Symbol, domain: str
) -> pybamm.Symbol:
    """Find the currents of the cells or of the switches."""
    build = partial(_cell_currents if domain == CELLS else _switch_currents, laws_of(wiring))
    name = f"currents of the {domain} of {digest_of(wiring)}"
    return Deferred(name, build, unknowns, loads, domain=domain)


def applied(
    wiring: Tree | Graph,
    matrix: str,
    unknowns: pybamm.Symbol,
    loads: pybamm.Symbol,
    voltages: pybamm.Symbol,
    domain: str | None,
) -> pybamm.Symbol:
    """Apply the matrix of this name among a wiring's laws."""
    build = partial(_applied, laws_of(wiring), getattr(laws_of(wiring), matrix))
    given = (unknowns, loads, voltages, resistances_of(wiring))
    return Deferred(f"{matrix} of {digest_of(wiring)}", build, *given, domain=domain)


def on_the_wiring(
    param: ParallelParameters,
    wiring: Tree | Graph,
    matrix: str,
    variables: Variables,
    domain: str | None,
) -> pybamm.Symbol:
    """Do as ``applied`` does, with the model's own unknowns, loads and voltages."""
    given = (variables[names.WIRING_UNKNOWNS], loads_in(variables), voltages_in(param, variables))
    return applied(wiring, matrix, *given, domain)


def rails_of(wiring: Tree | Graph, variables: Variables) -> Variables:
    """Give one group of cells the current that leaves each cell's joint toward the terminal."""
    if not has_either_end(wiring):
        return {}
    given = (variables[names.WIRING_UNKNOWNS], loads_in(variables))
    build = partial(_rail_currents, laws_of(wiring))
    return {names.RAIL_CURRENTS: Deferred(f"rails of {digest_of(wiring)}", build, *given)}


def with_loads(unknowns: pybamm.Symbol, loads: pybamm.Symbol) -> pybamm.Symbol:
    """Make the discretised vector on which the laws act."""
    return _joined(0, unknowns, loads)


def _rail_currents(laws: WiringLaws, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    # A cell's current is that of its own joint less that of the next.
    return pybamm.Matrix(laws.cell_currents.maximum(0).tocsr()) @ with_loads(*given)


def _joined(n_cells: int, *vectors: pybamm.Symbol) -> pybamm.Symbol:
    one = pybamm.Vector([1.0])
    return pybamm.numpy_concatenation(*(x if x.size_for_testing > 1 else one * x for x in vectors))


def _for_either_end(n_cells: int, ohms: pybamm.Symbol, is_opposite: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.simplify_if_constant(_joined(n_cells, ohms, is_opposite * ohms, is_opposite))


def _guess(laws: WiringLaws, n_cells: int, voltage: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Vector(laws.guess) * voltage


def _cell_currents(laws: WiringLaws, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Matrix(laws.cell_currents[:n_cells]) @ with_loads(*given)


def _switch_currents(laws: WiringLaws, n_cells: int, *given: pybamm.Symbol) -> pybamm.Symbol:
    return pybamm.Matrix(laws.cell_currents[n_cells:]) @ with_loads(*given)


def _applied(
    laws: WiringLaws,
    matrix: Any,
    n_cells: int,
    unknowns: pybamm.Symbol,
    loads: pybamm.Symbol,
    voltages: pybamm.Symbol,
    ohms: pybamm.Symbol,
) -> pybamm.Symbol:
    currents = with_loads(unknowns, loads)
    on_currents, on_voltages, on_drops = (
        matrix[:, start:stop]
        for start, stop in pairwise([0, *np.cumsum(laws.cell_currents.shape[::-1]), None])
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
