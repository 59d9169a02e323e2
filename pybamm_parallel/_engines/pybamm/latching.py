"""Make a latch's states jump, which PyBaMM's solvers cannot do, so that a run goes on after it."""

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.runs.ending import Ending
from ..._model.submodels.base import latches_in
from ..solutions import last_states

# Margins this close to the least fell to zero with it, as those of equal fuses do.
_TIE = 1e-6


def is_on_a_latch(ending: Ending, model: pybamm.BaseModel) -> bool:
    """Whether a stretch ended where some state must jump."""
    return ending.termination.endswith(tuple(each.phrase for each in latches_in(model)))


def states_after_the_jump(last: pybamm.Solution) -> dict[str, Array]:
    """Return the states at the end of a solution, with those changed whose latch is due."""
    if last.sensitivity_names:
        raise ValueError(
            f"A fuse opens at {last.t[-1]:.6g} s, and there are no sensitivities past that; end "
            "the experiment sooner, or compare runs with sweep."
        )
    model, known = last.all_models[-1], last_states(last)
    y = np.reshape(last.y_event if last.variables_returned else last.all_ys[0], (-1, 1))

    def value_of(symbol: pybamm.Symbol) -> Array:
        found = model.process_symbol(symbol).evaluate(last.t[-1], y, inputs=last.all_inputs[-1])
        return np.ravel(found)

    margins = [(latch, value_of(latch.margins)) for latch in latches_in(model)]
    least = max(min(own.min() for _, own in margins), 0.0)
    for latch, own in margins:
        for state, value in latch.jumps.items():
            known[state.name] = np.where(own <= least + _TIE, value_of(value), known[state.name])
    return known
