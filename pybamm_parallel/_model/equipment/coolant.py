"""A coolant takes heat from each cell in turn, and is the warmer for it at the next."""

from collections.abc import Container

import numpy as np
import pybamm
from scipy import sparse

from ..._description.equipment import coolant
from ..._description.names import variables as names
from ..._description.packs.pack import Pack
from ..._symbols.deferred import CELLS
from ..._symbols.extreme import smallest
from ..parameters import ParallelParameters
from ..submodels.base import Variables
from ..vectors import constant, linear, total
from .base import PieceLaw, between, setting, with_heat

#: Stands for the number of paths, where the kernel generates the law.
N_PATHS = "Number of coolant paths"


def _stream(given: Container[str], hottest: pybamm.Symbol, n_paths: pybamm.Symbol) -> Variables:
    """Find each path's flow, and the part of its gap to a cell that it closes in passing."""
    flow = pybamm.maximum(setting(coolant.FLOW), 0)
    if coolant.RAMP_END.name in given:
        least = pybamm.minimum(setting(coolant.LEAST_FLOW), flow)
        ends = map(setting, (coolant.RAMP_START, coolant.RAMP_END))
        flow = least + (flow - least) * between(hottest, *ends)
    own = flow / n_paths
    return {
        names.PATH_FLOW: own,
        names.UPTAKE: 1 - pybamm.exp(-setting(coolant.CONTACT_CONDUCTANCE) / (own + 1e-12)),
        names.INLET: setting(coolant.INLET),
    }


class Stream(PieceLaw):
    """q = (1 - exp(-G / W)) W (T - theta), and then theta rises by q / W. It has no state."""

    piece = coolant.Cooled

    def __init__(self, param: ParallelParameters, pack: Pack) -> None:
        super().__init__(param, pack)
        self.paths = [np.array(path) - 1 for path in coolant.paths_of(pack, self.n_cells)]

    @classmethod
    def in_each_cell(
        cls, param: ParallelParameters, given: Container[str], variables: Variables
    ) -> Variables:
        """The hottest cell's values hold: it asks for the most flow, which takes up the least."""
        kelvin = variables[names.SENSED_TEMPERATURES]
        return _stream(given, kelvin, pybamm.InputParameter(N_PATHS))

    def get_fundamental_variables(self) -> Variables:
        name = names.COOLANT_TEMPERATURES
        return {name: pybamm.Variable(name, domain=CELLS)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        hottest, count = -smallest(-variables[names.SENSED_TEMPERATURES]), len(self.paths)
        found = _stream(self.given, hottest, pybamm.Scalar(count))
        rises = self._rises(variables | found)
        watts = found[names.PATH_FLOW] * rises * self._marks(np.concatenate(self.paths))
        last = self._marks([path[-1] for path in self.paths])
        return (
            found
            | with_heat(variables, -watts)
            | {
                names.COOLANT_FLOW: count * found[names.PATH_FLOW],
                names.COOLANT_HEATS: watts,
                names.COOLANT_HEAT: total(watts),
                names.OUTLET: total(last * (variables[names.COOLANT_TEMPERATURES] + rises)) / count,
            }
        )

    def set_algebraic(self, variables: Variables) -> None:
        arriving, inlet = variables[names.COOLANT_TEMPERATURES], variables[names.INLET]
        before, after = (np.concatenate([x[own] for x in self.paths]) for own in np.s_[:-1, 1:])
        onward = sparse.csr_matrix((np.ones(len(after)), (after, before)), (self.n_cells,) * 2)
        warmth = linear(onward, arriving + self._rises(variables) - inlet)
        self.algebraic = {arriving: arriving - inlet - warmth}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = dict.fromkeys(self.algebraic, pybamm.Scalar(300))

    @staticmethod
    def _rises(variables: Variables) -> pybamm.Symbol:
        gaps = variables[names.SENSED_TEMPERATURES] - variables[names.COOLANT_TEMPERATURES]
        return variables[names.UPTAKE] * gaps

    def _marks(self, indices: object) -> pybamm.Symbol:
        return constant(1.0 * np.isin(np.arange(self.n_cells), np.array(indices)))
