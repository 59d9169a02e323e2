"""Sort electrochemical cells by what must be equal for them to share one discretised model."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import pybamm

from .._description.cells.pybamm_cell import PyBaMMCell
from .._description.cells.pybamm_models import equations_of, shaping_parameters
from .compiled_cells import CompiledCells, is_adjustable


@lru_cache(maxsize=2)
def compile_cells(cells: tuple[tuple[int, PyBaMMCell], ...]) -> Sequence[CompiledCells]:
    """Compile each sort of some numbered cells once. The model and the kernel share the result."""
    kinds: dict[int, int] = {}
    distinct: dict[Any, int] = {}
    shaping: dict[Any, set[str]] = {}
    sorts: dict[Any, dict[int, PyBaMMCell]] = defaultdict(dict)
    for number, cell in cells:
        model, values = cell.model, cell.parameter_values
        if id(model) not in kinds:
            equations = (type(model), tuple(equations_of(model)), tuple(model.variables))
            kinds[id(model)] = distinct.setdefault(equations, len(distinct))
        functions = frozenset(
            (key, None if is_adjustable(value) else id(value))
            for key, value in values.items()
            if key != "citations"
        )
        kind = (kinds[id(model)], functions)
        if kind not in shaping:
            shaping[kind] = shaping_parameters(model, values)
        shape = frozenset(
            (key, values[key]) for key in shaping[kind] if is_adjustable(values.get(key))
        )
        sorts[kind, shape, frozenset((cell.var_pts or {}).items())][number] = cell
    return [CompiledCells(sort) for sort in sorts.values()]


def sorts_in(model: pybamm.BaseModel) -> list[CompiledCells]:
    """List a model's sorts of PyBaMMCell, in each of which the cells share a discretised model."""
    owners = getattr(model, "_owners", {}).values()
    return [each.cells for each in dict.fromkeys(owners)]
