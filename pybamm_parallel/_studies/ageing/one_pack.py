"""Age one group, cycle by cycle."""

import dataclasses
import warnings
from functools import cached_property

import numpy as np
import pandas as pd
import pybamm

from ..._description.checks import Array
from ..._description.display import as_html
from ..._description.names import parameters as names
from ..._description.names.variables import USABLE
from ..._description.packs.pack import Pack, curves, is_ladder, with_cells
from ..._description.runs.experiments import ExperimentLike, as_experiment
from ..._engines.choice import choose_engine, make_engine
from ..._stored_names import public
from ..beyond_the_data import warn_of_strays
from .control import each_alone
from .laws import Law
from .memory import progress_of, remember
from .wear import COMPLETED, END_OF_LIFE, Life, Plan, circuit_cells, record, spreads

SPREAD, RELATIVE_SPREAD = "Capacity spread [A.h]", "Relative capacity spread"


@public("pybamm_parallel")
class Ageing:
    """What :func:`age` returns.

    Attributes
    ----------
    history : pandas.DataFrame
        A row for each cycle, from 0: ``"Cycle"``, ``"Time [h]"``, each cell's capacity and
        resistance after it, ``"Capacity spread [A.h]"`` (largest minus smallest) and
        ``"Relative capacity spread"`` (that over the largest). A resistance that is a function
        shows as ``"Cell k resistance scale"``. A ``Series`` or a ``Netlist`` adds its own
        ``"Capacity [A.h]"``, and the ``"SoC spread"`` at the cycle's end. The last column is
        ``"Usable capacity [A.h]"``: what the pack could give slowly, from where its first group is
        full to where its first is empty.
    group : Group, Series or Netlist
        The aged cells, at the SoCs where the last cycle ended. 1C stays that of the first group.
        Ageing it further gives what one longer run would.
    verdict : {"converging", "diverging", "neutral"}
        Whether the spread of capacities in A.h shrank or grew by more than ``threshold``.
    threshold : float
        [A.h].
    termination : str
        ``"completed"``, ``"end of life"``, or why the run could not go on.
    engine : str
        ``"kernel"`` or ``"pybamm"``.
    """

    # A stored one of format 1 lacks this.
    _asked_for = "pybamm"

    def __init__(self, group: Pack, cycle: pybamm.Experiment, plan: Plan, engine: str) -> None:
        self._start, self._cycle, self._plan, self._asked_for = group, cycle, plan, engine
        self.engine = choose_engine(group, cycle, plan.cycles, engine)
        self.threshold = plan.threshold
        solver = make_engine(self.engine, group, cycle)
        life = Life(plan, solver, {}, 1, start=progress_of(circuit_cells(group)))
        hours, capacities, scales, soc_spread, usable = record(life, plan.cycles)
        self.history = _table(group, capacities, scales)
        self.history.insert(1, "Time [h]", hours)
        if not is_ladder(group):
            self.history["Capacity [A.h]"] = plan.total(capacities)
            soc_spread[0] = np.ptp([cell.soc for cell in group.all_cells])
            self.history["SoC spread"] = soc_spread
        self.history[USABLE] = usable
        self.termination: str = life.terminations[0]
        warn_of_strays(life.strays, stacklevel=3)
        self.verdict = self._judge(self.history)
        self.group = _aged(group, life) if life.cycles[0] else group
        if life.cycles[0]:
            progress = solver.progress_in(life.last_state)
            remember(circuit_cells(self.group), progress, plan.terms, life.losses[..., 0])

    @cached_property
    def control(self) -> pd.DataFrame:
        """The history of the same cells, each cycled alone on an equal share of the current.

        It is computed when first read, and ends at the last cycle that every cell completed.
        """
        n_cycles = len(self.history) - 1
        capacities, scales, why = each_alone(
            self._start, self._cycle, self._plan, n_cycles, self.engine, self._asked_for
        )
        if why:
            warnings.warn(f"The control ends early: {why}.", stacklevel=3)
        return _table(self._start, capacities, scales)

    def summary(self) -> pd.DataFrame:
        """Tabulate the spreads and the verdict, in parallel and for the control."""
        runs = {
            "In parallel" if is_ladder(self._start) else "In the pack": self.history,
            "Each cell alone": self.control,
        }
        rows = {
            name: {
                "Cycles": len(history) - 1,
                "First spread [A.h]": history[SPREAD].iloc[0],
                "Last spread [A.h]": history[SPREAD].iloc[-1],
                "First relative spread": history[RELATIVE_SPREAD].iloc[0],
                "Last relative spread": history[RELATIVE_SPREAD].iloc[-1],
                "Verdict": self._judge(history) if len(history) > 1 else "no cycle ran",
            }
            for name, history in runs.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def __repr__(self) -> str:
        first, last = self.history.iloc[0], self.history.iloc[-1]
        return (
            f"<{self.verdict} after {len(self.history) - 1} cycles ({self.termination}): spread "
            f"{first[SPREAD]:.4g} to {last[SPREAD]:.4g} A.h, relative "
            f"{first[RELATIVE_SPREAD]:.2%} to {last[RELATIVE_SPREAD]:.2%}>"
        )

    def _repr_html_(self) -> str:
        return as_html([f"Verdict: {repr(self)[1:-1]}."], self.history)

    def _judge(self, history: pd.DataFrame) -> str:
        return str(self._plan.verdicts(history[SPREAD].iloc[-1] - history[SPREAD].iloc[0]))


def age(
    group: Pack,
    cycle: ExperimentLike,
    law: Law,
    cycles: int,
    *,
    end_of_life: float | None = None,
    threshold: float | None = None,
    engine: str = "auto",
) -> Ageing:
    """Cycle a group, and after each cycle wear every cell by its own stresses.

    A cycle is solved with capacities and resistances held, from where the last one ended. If a
    cell runs out of capacity, or a cycle cannot be completed, the run ends there with a warning.

    Parameters
    ----------
    group : Group, Series or Netlist
        OCV-R cells. A used one has a ``lost_capacity``.
    cycle : pybamm.Experiment, str or list of steps
        The steps of one cycle.
    law : PowerLaw or callable, or a sum of them
        A function takes one cell's :class:`Stresses`. It returns the capacity lost in the cycle
        [A.h], or a tuple of that and the resistance gained as a fraction of the new cell's.
    cycles : int
        The most cycles to run.
    end_of_life : float, optional
        Stop when the pack's usable capacity falls to this fraction of what it starts with.
    threshold : float, optional
        The change in the spread of capacities [A.h] that counts for the verdict; by default 0.1%
        of the cells' mean capacity.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`sweep`.

    Returns
    -------
    Ageing
    """
    cycle = as_experiment(cycle)
    plan = Plan(group, cycle, law, cycles, end_of_life, threshold)
    result = Ageing(group, cycle, plan, engine)
    if result.termination not in (COMPLETED, END_OF_LIFE):
        warnings.warn(f"Ageing stopped: {result.termination}.", pybamm.SolverWarning, stacklevel=2)
    return result


def _table(group: Pack, capacities: Array, scales: Array) -> pd.DataFrame:
    columns = {"Cycle": np.arange(capacities.shape[1])}
    columns |= {names.CAPACITY.key(k): each for k, each in enumerate(capacities, start=1)}
    for number, (cell, scale) in enumerate(zip(circuit_cells(group), scales, strict=True), start=1):
        if callable(cell.resistance):
            columns[names.RESISTANCE_SCALE.key(number)] = scale
        else:
            columns[names.RESISTANCE.key(number)] = cell.resistance * scale
    return pd.DataFrame(
        columns | dict(zip((SPREAD, RELATIVE_SPREAD), spreads(capacities), strict=True))
    )


def _aged(group: Pack, life: Life) -> Pack:
    cells = [
        dataclasses.replace(
            cell,
            capacity=life.capacity[index, 0],
            resistance=cell.resistance * float(life.scale[index, 0]),  # type: ignore[operator]
            soc=np.clip(life.soc[index, 0], *curve.window),
            hysteresis=cell.hysteresis
            and dataclasses.replace(cell.hysteresis, state=life.branch[index, 0]),
            lost_capacity=cell.lost_capacity + (cell.capacity - life.capacity[index, 0]),
            gained_resistance=life.growth[index, 0] - 1,
        )
        for index, (cell, curve) in enumerate(zip(circuit_cells(group), curves(group), strict=True))
    ]
    return with_cells(group, cells)
