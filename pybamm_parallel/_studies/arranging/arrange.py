"""Choose which cell sits where."""

import dataclasses
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pybamm

from ..._description.cells.cell import Cell, label
from ..._description.checks import POSITIVE, Array, Rule, one_of, whole_number
from ..._description.curves.varying import at_half_charge
from ..._description.packs.pack import (
    AnyCell,
    Pack,
    has_heat_balances,
    nominal_capacity,
    require_pack,
)
from ..._description.packs.places import OF_A_PLACE, movable_cells, with_cells_moved
from ..._description.remedies import argument, setting
from ..._description.runs.experiments import ExperimentLike, as_experiment, has_c_rate
from ..._description.runs.no_effect import warn_of_no_effect
from ..._engines.choice import choose_engine, kernel_or_none, make_engine
from ..._engines.chunks import progress
from ..._engines.threads import a_thread_for_each_core
from ..beyond_the_data import Covered, Reached, warn_of_strays
from . import dealing
from .arrangement import Arrangement, arrangement
from .goal import AIMS, Goal
from .judges import Judge, KernelJudge, ModelJudge, Scores
from .search import Annealing, exhaustive

_KEEP = Rule("give a fraction from 0 to 1 (99% is 0.99)", 0.0, 1.0)
_ERROR = Rule("give a standard deviation as a fraction below 0.3 (1% is 0.01)", 0.0, 0.3)
# A cell spoils a pack that gives this many times the charge without it.
_SPOILS = 1.05
_TRIALS_PER_CELL, _FEWEST_TRIALS = 350, 40
# The trials take about this long [s] at most: some for any pack, and more for each cell.
_SECONDS, _SECONDS_PER_CELL, _MOST_SECONDS = 20.0, 0.3, 200.0


def arrange(
    pack: Pack,
    experiment: ExperimentLike,
    spares: Sequence[AnyCell] = (),
    *,
    aim: str = "c-rate",
    keep: float | None = None,
    capacity_error: float = 0.005,
    resistance_error: float = 0.03,
    effort: float = 1.0,
    seed: int = 0,
    engine: str = "auto",
) -> Arrangement:
    """Choose which cell sits where, and which are left out, by simulating the experiment.

    The wiring stays, and so does what belongs to a place: a cell's ``temperature``, ``cooling`` and
    ``contact_resistance``. 1C stays that of the pack as given. The result is never worse than
    dealing by capacity, nor than the pack as given, unless you give a ``keep`` that rules that out.

    Parameters
    ----------
    pack : Group, Series or Netlist
        The wiring, with the cells as they are listed.
    experiment : pybamm.Experiment, str or list of steps
        The load to arrange them for.
    spares : list of Cell or PyBaMMCell
        More cells to choose from.
    aim : {"c-rate", "capacity", "temperature"}
        Lower the highest C-rate of any cell, raise the usable capacity, or lower the highest
        temperature.
    keep : float, optional
        The share to keep of the usable capacity that dealing by capacity gives. By default it is
        0.99, or what the pack as given keeps if no order that keeps 0.99 does as well on the aim.
    capacity_error, resistance_error : float
        The standard deviations of your measurements, as fractions. They do not steer the search,
        but say how much of its gain to expect.
    effort : float
        A factor on the number of orders that are tried.
    seed : int
        The same seed gives the same result.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`sweep`. PyBaMM's solver has time for only a few hundred orders.

    Returns
    -------
    Arrangement
    """
    require_pack(pack)
    experiment, aim = as_experiment(experiment), one_of("aim", aim, AIMS)
    if aim == "temperature" and not has_heat_balances(pack):
        raise ValueError("aim is 'temperature', but no cell warms; give the cells a thermal_mass.")
    if aim == "capacity" and keep is not None:
        warnings.warn(f"{argument('keep')} has no effect when the aim is capacity.", stacklevel=2)
    may_keep_less = keep is None
    keep, effort = (
        _KEEP.check("keep", 0.99 if keep is None else keep),
        POSITIVE.check("effort", effort),
    )
    errors = (
        _ERROR.check("capacity_error", capacity_error),
        _ERROR.check("resistance_error", resistance_error),
    )
    random, cells = np.random.default_rng(whole_number("seed", seed, 0)), _all_cells(pack, spares)
    warn_of_no_effect(pack, experiment, stacklevel=2)
    _warn_of_a_low_one_c(pack, experiment)
    with a_thread_for_each_core() as threads:
        make = partial(KernelJudge, pack, cells, experiment, threads)
        judge = kernel_or_none(make, engine, math.inf) or ModelJudge(pack, cells, experiment)
        listed, dealt = np.arange(len(cells)), _dealt(judge)
        goal = _goal(judge, experiment, aim, keep, dealt)
        search = partial(_search, judge, goal, listed, dealt, effort, random)
        scores = judge(orders := np.column_stack([listed, dealt, search()]))
        if may_keep_less and _is_worse_than_listed(goal, orders, scores):
            goal.keep_no_more_than(orders[:, :1], judge(orders[:, :1]))
            scores = judge(orders := np.column_stack([orders, search()]))
        values = goal.allowed_value(orders, scores)
        # Of orders that are as good but for rounding, the one that moves nothing.
        best = int(np.argmax(values <= values.min() + 1e-9))
        three = orders[:, [0, 1, best]]
        result = arrangement(judge, goal, experiment, three, errors, effort, random)
    if covered := Covered(result.pack.all_cells):
        solver = make_engine(
            choose_engine(result.pack, experiment, 1, engine), result.pack, experiment
        )
        warn_of_strays(covered.strays(Reached.in_account(solver.run({}, 1).account)), stacklevel=2)
    if _is_worse_than_listed(goal, orders, scores):
        kept = goal.capacity(orders, scores)
        words = "with a smallest group of" if goal.is_timed else "after"
        warnings.warn(
            f"The order as listed does better on the aim, but it ends on "
            f"'{scores.endings[0].termination}' {words} {kept[0]:.4g} "
            f"A.h, against {kept[best]:.4g} A.h; lower {argument('keep')} to allow that.",
            stacklevel=2,
        )
    return dataclasses.replace(result, _options=(f"{aim=}, {keep=}, {effort=}, {seed=}",))


def _is_worse_than_listed(goal: Goal, orders: Array, scores: Scores) -> bool:
    """Whether the first order beats all that are allowed, having itself kept too little."""
    best = goal.allowed_value(orders, scores).min()
    return bool(best > goal.value(orders, scores)[0] + 1e-9 and goal.ran(scores)[0])


def _warn_of_a_low_one_c(pack: Pack, experiment: pybamm.Experiment) -> None:
    if pack.nominal_capacity is None and any(map(has_c_rate, experiment.steps)):
        listed, dealt = nominal_capacity(pack), dealing.one_c_when_dealt(pack, ())
        if listed < 0.8 * dealt:
            warnings.warn(
                f"1C is {listed:.4g} A, from the order as listed, but the cells can hold about "
                f"{dealt:.4g} A.h; give {setting('nominal_capacity')}, or give the current in "
                "amps.",
                stacklevel=3,
            )


def _all_cells(pack: Pack, spares: Iterable[AnyCell]) -> list[AnyCell]:
    """List the pack's cells, and then the spares, checked as if they were in it."""
    if isinstance(spares, AnyCell | Pack | str) or not isinstance(spares, Iterable):
        raise ValueError(f"spares is a {type(spares).__name__}; give a list of cells.")
    cells, spares = movable_cells(pack), list(spares)
    n_places = len(cells)
    for number, spare in enumerate(spares, start=1):
        if not isinstance(spare, AnyCell):
            raise ValueError(f"Spare {number} is {spare!r}; give a Cell or a PyBaMMCell.")
    for field, default in OF_A_PLACE.items():
        own = {getattr(x, field) for x in spares if isinstance(x, Cell)} - {default}
        if own - {getattr(x, field, default) for x in cells}:
            warnings.warn(
                f"A spare's {field} has no effect: each place keeps its own.", stacklevel=3
            )
    size = max(n_places - 1, 1)
    for first in range(0, len(spares), size):
        some = spares[first : first + size]
        try:
            trial = with_cells_moved(pack, [*some, *cells[len(some) : n_places]])
        except ValueError as error:
            raise ValueError(
                f"With the spares from {first + 1} on in the first places: {error}"
            ) from None
        cells += movable_cells(trial)[: len(some)]
    if len(cells) < 2:
        raise ValueError("One cell cannot be arranged; give a larger pack, or spares.")
    for name, count in Counter(cell.name for cell in cells if cell.name).most_common(1):
        if count > 1:
            one, other = [label(k, x) for k, x in enumerate(cells, 1) if x.name == name][:2]
            raise ValueError(
                f"{one} and {other} have one name, so the table could not say which goes "
                "where; give each cell its own."
            )
    return cells


def _dealt(judge: Judge) -> Array:
    """Deal by capacity, but pass over any cell that is large and yet spoils the pack."""
    sizes, socs = judge.capacities.copy(), np.array([cell.soc for cell in judge.pool])
    order, drops = dealing.by_capacity(judge.pack, sizes), judge.capacities * _ohms(judge)
    for _ in range(len(sizes) - judge.n_places):
        placed = order[: judge.n_places]
        suspects = [placed[x[placed].argmax()] for x in (socs, -socs, drops)]
        without = [sizes * (np.arange(len(sizes)) != k) for k in suspects]
        orders = np.column_stack([order, *(dealing.by_capacity(judge.pack, x) for x in without)])
        scores = judge(orders)
        usable = np.where(scores.solved, scores.usable, 0.0)
        if usable.max() <= _SPOILS * usable[0]:
            break
        best = int(usable.argmax())
        index, sizes, order = int(suspects[best - 1]), without[best - 1], orders[:, best]
        warnings.warn(
            f"{label(index + 1, judge.pool[index])} would cut the usable capacity from "
            f"{usable[best]:.4g} to {usable[0]:.4g} A.h, so dealing by capacity leaves it out; "
            "check its SoC and its resistance.",
            stacklevel=3,
        )
    return order


def _ohms(judge: Judge) -> Array:
    return np.array([at_half_charge(getattr(x, "resistance", 1.0)) for x in judge.pool])


def _goal(judge: Judge, experiment: pybamm.Experiment, aim: str, keep: float, dealt: Array) -> Goal:
    usual = judge(dealt[:, None])
    if not usual.solved[0]:
        ending = usual.endings[0]
        if not usual.seconds[0] > 0:
            raise ending.nothing_ran()
        raise ValueError(
            f"Dealt by capacity, the cells cannot do the experiment: {ending.explanation}."
        )
    is_timed = usual.seconds[0] > (1 - 1e-9) * sum(step.duration for step in experiment.steps)
    if usual.c_rates.max() < 1e-9:
        raise ValueError("No cell carries any current in this experiment; give it a load.")
    return Goal(judge, aim, keep, dealt, usual, is_timed)


def _search(
    judge: Judge,
    goal: Goal,
    listed: Array,
    dealt: Array,
    effort: float,
    random: np.random.Generator,
) -> Array:
    """Return the best few orders. The number of trials follows from the sizes, not the clock."""
    count = len(listed)
    affordable = effort * min(_SECONDS + _SECONDS_PER_CELL * count, _MOST_SECONDS) / judge.seconds
    if (n_orders := math.perm(count, judge.n_places)) <= int(affordable / 3):
        with progress(n_orders, "order") as bar:
            return exhaustive(judge, goal, bar.update)
    trials = max(int(min(effort * _TRIALS_PER_CELL * count, affordable)), _FEWEST_TRIALS)
    alike = dealing.by_likeness(judge.pack, dealt, judge.capacities, _ohms(judge))
    starts = np.column_stack([listed, dealt, alike])
    with progress(trials, "order") as bar:
        return Annealing(judge, goal, random).run(starts, trials, bar.update)
