"""The hooks by which a PyBaMM model gets vector parameters and variables made on demand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pybamm

from .._description.names.variables import COUNTED_SOCS, SOCS
from .._symbols.deferred import Deferred
from .binding import Binding
from .parameters import Request
from .submodels.electrochemical import ElectrochemicalCells
from .variables import CellVariables


class BoundModel(pybamm.BaseModel):
    """A model whose placeholders are filled between parameterisation and discretisation.

    PyBaMM has no hook there, so this class overrides the public methods that it calls at the right
    moments. docs/architecture.md says what would retire each.
    """

    events: list[pybamm.Event]
    n_cells = 0
    _binding: Binding | None = None
    _owners: Mapping[int, ElectrochemicalCells] = {}

    def _bind(self, values: pybamm.ParameterValues) -> Binding:
        """Check the values, and fill the equations by calling ``_fill_equations``."""
        raise NotImplementedError

    def _distinct_owners(self) -> list[ElectrochemicalCells]:
        return list(dict.fromkeys(self._owners.values()))

    def _placeholder_names(self) -> set[str]:
        equations = [
            *self.rhs.values(),
            *self.algebraic.values(),
            *self.initial_conditions.values(),
        ]
        return {
            node.name
            for expression in (*equations, self.variables["Voltage [V]"])
            for node in expression.pre_order(unique=True)
            if isinstance(node, Deferred)
            and isinstance(node.build, Request)
            and not node.build.presence
        }

    def _fill_equations(self, binding: Binding) -> None:
        for part in ("rhs", "algebraic", "initial_conditions"):
            equations = getattr(self, part).items()
            setattr(self, part, {state: binding.fill(equation) for state, equation in equations})
        processed = self.get_processed_variables_dict().items()
        self.update_processed_variables({name: binding.fill(each) for name, each in processed})

    def check_well_posedness(self, post_discretisation: bool = False) -> None:
        """Check the equations. Discretisation starts with this, so the values are bound here."""
        if self.is_parameterised and not self.is_discretised and self._binding is None:
            self._binding = self._bind(self.symbol_processor.parameter_values)
        super().check_well_posedness(post_discretisation)

    def _filled(self, symbol: pybamm.Symbol) -> pybamm.Symbol:
        if self._binding is None:
            return symbol
        # PyBaMM's turn comes first, since a custom step can put placeholders into the current.
        return self._binding.fill(self._binding.values.process_symbol(symbol))

    def process_symbol(self, symbol: pybamm.Symbol) -> pybamm.Symbol:
        """Parameterise and discretise an expression."""
        return super().process_symbol(self._filled(symbol))

    def process_and_register_variable(self, name: str, symbol: pybamm.Symbol) -> None:
        """Parameterise, discretise and remember a variable."""
        super().process_and_register_variable(name, self._filled(symbol))
        found = self.variables.own_variable(name)
        if found and found[2] in found[0].cells.model.variables:
            # Its own mesh lets a solution interpolate the variable in space.
            own = found[0].cells.model.get_processed_variable(found[2])
            meshed = self.get_processed_variable(name).with_domains(own)
            meshed = meshed.with_mesh(own.mesh, own.secondary_mesh, own.tertiary_mesh)
            self.update_processed_variables({name: meshed})

    def set_initial_conditions_from(self, solution: Any, *more: Any, **options: Any) -> Any:
        """Start from a solution. A state that it lacks, as of a part that is new, starts afresh."""
        if isinstance(solution, pybamm.Solution) and SOCS in solution.all_models[-1].variables:
            last, known = solution.last_state, solution.all_models[-1].variables
            if lacking := [state for state in self.initial_conditions if state.name not in known]:
                states = {state.name for state in self.initial_conditions} - {
                    x.name for x in lacking
                }
                solution = {x: np.reshape(last[x].entries, (-1, 1)) for x in states}
                inputs = more[0] if more else options.get("inputs")
                solution |= {x.name: self._own_start(x, last, inputs) for x in lacking}
        return super().set_initial_conditions_from(solution, *more, **options)

    def _own_start(self, state: pybamm.Variable, last: pybamm.Solution, inputs: Any) -> Any:
        if state.name == COUNTED_SOCS:
            return np.reshape(last[SOCS].entries, (-1, 1))
        if not self.is_discretised:
            return 0.0
        scale = self.scale_and_reference(state)[0].evaluate(inputs=inputs)
        return np.reshape(
            scale * self.initial_conditions[state].evaluate(0, inputs=inputs), (-1, 1)
        )

    @property
    def concatenated_initial_conditions(self) -> pybamm.Symbol:
        """The discretised start. A new ``initial_soc`` sets it anew, with the placeholders back."""
        return super().concatenated_initial_conditions

    @concatenated_initial_conditions.setter
    def concatenated_initial_conditions(self, start: pybamm.Symbol | None) -> None:
        if start is not None and self._binding is not None:
            start = self._binding.fill(start)
        pybamm.BaseModel.concatenated_initial_conditions.fset(self, start)

    @property
    def variables(self) -> Any:
        """The variables by name; those of single cells are made when asked for."""
        return self._variables

    @variables.setter
    def variables(self, variables: Mapping[str, pybamm.Symbol]) -> None:
        self._variables = CellVariables(variables, self.n_cells, self._owners)

    def variable_names(self) -> list[str]:
        """List every variable, those of each cell included."""
        return self.variables.names(range(1, self.n_cells + 1))

    @property
    def geometry(self) -> Any:
        """The domains, with those inside the electrochemical cells."""
        inner = [owner.cells.model.geometry for owner in self._distinct_owners()]
        if not inner:
            return super().geometry
        return {name: axes for each in (*inner, super().geometry) for name, axes in each.items()}
