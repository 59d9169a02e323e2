"""Read a solution step by step, be it PyBaMM's or the closed form's."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.names.variables import COUNTED_SOCS, SOCS, locate

# A step with more times than this needs none between them.
_DENSE = 4000
# Nor does one with a tenth as many and over so many values: there, they would take seconds to read.
_MANY_VALUES = 4_000_000


def steps_of(solution: Any) -> list[Any]:
    """List the steps that ran. A solution with no experiment is one step."""
    cycles = [cycle for cycle in getattr(solution, "cycles", None) or [solution] if cycle]
    steps = [step for cycle in cycles for step in getattr(cycle, "steps", None) or [cycle]]
    return [step for step in steps if not isinstance(step, pybamm.EmptySolution)]


def is_continuous(step: Any) -> bool:
    """Whether a solution is accurate between its own times. With a ``period`` PyBaMM's is not."""
    return bool(getattr(step, "hermite_interpolation", True))


def fine_times(step: Any, parts: int) -> Array:
    """Split each interval between the step's times, and the whole, if it can be read between."""
    time = np.asarray(step.t)
    if not is_continuous(step) or not 2 <= len(time) <= _DENSE:
        return time
    if len(time) > _DENSE / 10 and _count_values(step) > _MANY_VALUES:
        return time
    inner = time[:-1, None] + np.diff(time)[:, None] * np.arange(parts) / parts
    return np.unique(np.r_[inner.ravel(), np.linspace(time[0], time[-1], 101)])


def read(step: Any, name: str, time: Array | None = None) -> Array:
    """Read a variable as an array whose last axis is time, by default the step's own."""
    try:
        variable = step[name]
    except KeyError:
        if not (getattr(step, "variables_returned", False) and has(step, name)):
            raise
        raise ValueError(
            f"The solver did not keep {name!r}; add that to its output_variables."
        ) from None
    is_own = time is None or np.array_equal(time, step.t)
    values = variable.entries if is_own else variable(time)
    return np.reshape(values, (-1, len(step.t if time is None else time)))


def glance(step: pybamm.Solution, name: str, near: Array) -> Array:
    """Read a vector near a few times. For circuit cells this is quicker than compiling it."""
    if len(step.all_models) > 1:
        return read(step, name, near)
    symbol, time = step.all_models[0].get_processed_variable(name), step.all_ts[0]
    states, inputs = np.asarray(step.all_ys[0]), step.all_inputs[0]
    chosen = np.unique(np.searchsorted(time, near).clip(max=len(time) - 1))
    return np.hstack([symbol.evaluate(time[k], states[:, [k]], inputs=inputs) for k in chosen])


def read_scalars(step: Any, names: Sequence[str], time: Array) -> dict[str, Array]:
    """Read scalar variables, taking each vector once, however many of its cells are asked for."""
    vectors: dict[str, Array] = {}
    columns = {}
    for name in names:
        source, index = locate(name) or (name, 0)
        if source not in vectors and not has(step, source):
            source, index = name, 0
        if source not in vectors:
            vectors[source] = read(step, source, time)
        if index >= len(vectors[source]) or (source == name and len(vectors[source]) > 1):
            raise ValueError(f"{name!r} is not one number at each time; name a scalar variable.")
        columns[name] = vectors[source][index]
    return columns


def last_values(step: Any, name: str) -> Array:
    """Read each cell's value at the end of a step."""
    return read(getattr(step, "last_state", step), name)[:, -1]


def last_states(solution: pybamm.Solution) -> dict[str, Array]:
    """Read the model's own states at the end, by name."""
    last = solution.last_state
    y = np.ravel(last.y_event if last.variables_returned else last.all_ys[0])
    model = last.all_models[-1]
    known = {
        state.name: y[rows] * np.ravel(model.scale_and_reference(state)[0].evaluate())
        for state, (rows, *_) in model.y_slices.items()
        if state.name != "Current variable [A]"  # Its scale may be an input parameter.
    }
    # Beside a PyBaMMCell, the SoCs that are counted have another name.
    return known | {COUNTED_SOCS: known[SOCS]} if SOCS in known else known


def batches(steps: Sequence[Any]) -> Iterator[list[Any]]:
    """Split steps into runs that can be read as one, and whose states take little memory."""

    def manner(step: Any) -> Any:
        can_join = isinstance(step, pybamm.Solution) and not step.variables_returned
        if not can_join:
            return object()
        # A run may go on with cells that have other parts.
        model = step.all_models[-1]
        return (
            step.hermite_interpolation,
            {**model.options, "operating mode": 0},
            getattr(model, "_equipment", {}),
        )

    for _, alike in itertools.groupby(steps, manner):
        batch, size = list[Any](), 0
        for step in alike:
            if size > _MANY_VALUES:
                yield batch
                batch, size = [], 0
            batch.append(step)
            size += _count_values(step)
        yield batch


def series(
    steps: Sequence[Any], names: Sequence[str], most: float = np.inf
) -> tuple[Array, list[Array]]:
    """Read variables through consecutive steps, also between the solver's own times.

    Of more than ``most`` times, only about that many are kept.
    """
    stride, times, parts = int(1 + sum(len(x.t) for x in steps) // most), [], []
    for batch in batches(steps):
        own = [fine_times(step, 3 if stride == 1 else 1) for step in batch]
        kept = np.concatenate([np.r_[each[:-1:stride], each[-1]] for each in own])
        # Each reading has a fixed cost, and the solution that is read keeps the values.
        can_join = isinstance(batch[0], pybamm.Solution) and not batch[0].variables_returned
        whole = pybamm.Solution.from_sub_solutions(batch) if can_join else batch[0]
        times.append(kept)
        parts.append([read(whole, name, kept) for name in names])
    return np.concatenate(times), [np.hstack(each) for each in zip(*parts, strict=True)]


def _count_values(step: Any) -> int:
    return sum(math.prod(y.shape) for y in getattr(step, "all_ys", ()))


def has(solution: Any, name: str) -> bool:
    """Whether the solution has a variable."""
    if isinstance(solution, pybamm.Solution):
        return name in solution.all_models[0].variables
    try:
        solution[name]
    except KeyError:
        return False
    return True


def count_cells(solution: Any) -> int:
    """Count the cells of a group's solution."""
    if not hasattr(solution, "t") or not has(solution, SOCS):
        raise ValueError(
            f"This {type(solution).__name__} is not the solution of a parallel group; give what "
            "simulate, closed_form.solve or a ParallelCells simulation returns."
        )
    first = steps_of(solution)[0]
    return len(read(getattr(first, "last_state", first), SOCS))
