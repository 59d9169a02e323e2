"""Take over the end of an earlier run, whose cells may since have been changed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pybamm

from .._description.cells.pybamm_cell import PyBaMMCell
from .._description.packs.pack import Pack
from .._description.packs.words import wiring_digest
from .._engines.pybamm.steps import PyBaMMSteps
from .._engines.solutions import count_cells, last_states
from .._model.cell_sorts import compile_cells, sorts_in
from .records import record_of

_REMEDY = "give a run of the same kinds of cell, or start anew from each cell's SoC"


def regrouped_state(
    start: Any, pack: Pack, experiment: pybamm.Experiment, inputs: Mapping[str, Any]
) -> pybamm.Solution | None:
    """Check a starting solution. If its states must be laid out anew for a pack, return them.

    PyBaMMCells that share a mesh keep their states in one vector, and a change may part them. Other
    wiring has other unknowns.
    """
    if not isinstance(start, pybamm.Solution):
        raise ValueError(f"starting_solution is {start!r}; give what simulate returns.")
    if (count := count_cells(start.last_state)) != len(pack.all_cells):
        raise ValueError(
            f"starting_solution has {count} cells and the group {len(pack.all_cells)}; give a run "
            "of the same cells."
        )
    own = tuple((k, x) for k, x in enumerate(pack.all_cells, start=1) if isinstance(x, PyBaMMCell))
    before, now = sorts_in(start.all_models[-1]), compile_cells(own)
    earlier = {number: sort for sort in before for number in sort.numbers}
    for number in sorted(earlier.keys() ^ dict(own).keys()):
        raise ValueError(
            f"Cell {number} is a PyBaMMCell {'only' if number in earlier else 'here, but not'} in "
            f"starting_solution; {_REMEDY}."
        )
    for sort in now:
        for number in sort.numbers:
            if earlier[number].layout != sort.layout:
                raise ValueError(
                    f"Cell {number} has a model or a mesh with other states than in "
                    f"starting_solution; {_REMEDY}."
                )
    is_rewired = record_of(start).get("wiring", [digest := wiring_digest(pack)]) != [digest]
    if not is_rewired and [list(x.numbers) for x in before] == [list(x.numbers) for x in now]:
        return None
    known = last_states(start)

    def states_of(number: int, part: str) -> Any:
        numbers = list(earlier[number].numbers)
        return np.split(known[earlier[number].label(part)], len(numbers))[numbers.index(number)]

    regrouped = {
        sort.label(part): np.concatenate([states_of(number, part) for number in sort.numbers])
        for sort in now
        for part in ("rhs", "algebraic")
        if earlier[sort.numbers[0]].label(part) in known
    }
    models = PyBaMMSteps(pack, experiment, inputs)
    return models.state_at(float(start.t[-1]), known | regrouped, inputs)
