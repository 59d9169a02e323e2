"""Age one group, cycle by cycle."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pybamm

from ..._description.cells.cell import Cell
from ..._description.checks import warn
from ..._description.constants import DAY, HOUR, YEAR
from ..._description.display import as_html
from ..._description.names.variables import USABLE
from ..._description.packs.pack import Pack, is_ladder
from ..._description.runs.experiments import ExperimentLike, as_experiment
from ..._engines.choice import choose_engine
from ..._stored_names import public
from .calibrated.law import AgeingLaw
from .control import each_alone
from .history import RELATIVE_SPREAD, SPREAD, history_of, of_the_cells
from .laws import Law
from .plan import Plan
from .stages import Replacements, checked_replacements, live
from .wear import COMPLETED, END_OF_LIFE, warn_of_the_chemistry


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
        ``"Capacity [A.h]"``, and the ``"SoC spread"`` at the cycle's end.
        ``"Usable capacity [A.h]"`` and ``"Usable energy [W.h]"`` are what the pack could give
        slowly, from where its first group is full to where its first is empty. What that capacity
        has lost is split into ``"Lost to fade [A.h]"``, ``"Lost to spread [A.h]"`` and ``"Lost to
        imbalance [A.h]"``. There are also the ``"Time [days]"``, the ``"Resistance of the cells
        [Ohm]"``, and each cycle's ``"Delivered energy [W.h]"``, ``"Unserved energy [W.h]"`` and
        ``"Peak temperature [K]"``. ``"Solved"`` is 0 in the rows that were skipped and filled in.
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

    # A stored one of an earlier release lacks these.
    _asked_for = "pybamm"
    _warnings: Sequence[str] = ()
    _cycles_unreplaced: int | None = None
    _open_at_the_end: Sequence[int] = ()

    def __init__(
        self,
        group: Pack,
        cycle: pybamm.Experiment,
        plan: Plan,
        engine: str,
        replacements: Replacements | None = None,
    ) -> None:
        self._start, self._cycle, self._plan, self._asked_for = group, cycle, plan, engine
        said = warn_of_the_chemistry(group, plan)
        self.engine = choose_engine(group, cycle, plan.likely_runs, engine)
        lived = live(group, cycle, plan, self.engine, replacements or {})
        self.history = history_of(group, lived.rows, lived.whole)
        self.group, self.termination = lived.pack, lived.termination
        self.threshold, self.verdict = plan.threshold, self._judge(self.history)
        self._warnings, self._cycles_unreplaced = said + lived.warnings, int(lived.first_cycles)
        self._open_at_the_end = np.flatnonzero(lived.rows.is_open[:, -1]).tolist()

    @property
    def years_to_end_of_life(self) -> float | None:
        """When the usable capacity fell to ``end_of_life``, or else to 80%. None if it has not."""
        if USABLE not in self.history:
            raise ValueError("An earlier release stored this result without that; age it again.")
        usable, years = self.history[USABLE].to_numpy(), self.history["Time [h]"] * HOUR / YEAR
        worn_out = (self._plan.end_of_life or 0.8) * usable[0]
        # A dip from which it recovers, as when a contact closes again, is no end.
        for row in np.flatnonzero(usable > worn_out)[-1:] if usable[-1] <= worn_out else ():
            return float(np.interp(-worn_out, -usable[row : row + 2], years[row : row + 2]))
        return None

    @property
    def _is_a_life(self) -> bool:
        return self._plan.is_in_years or any(isinstance(x, AgeingLaw) for x in self._plan.terms)

    @cached_property
    def control(self) -> pd.DataFrame:
        """The history of the same cells, each cycled alone on an equal share of the current.

        It is computed when first read. It ends at the last cycle that every cell completed, or at
        the first replacement.
        """
        n_cycles = self._cycles_unreplaced or len(self.history) - 1
        capacities, scales, why = each_alone(
            self._start, self._cycle, self._plan, n_cycles, self.engine, self._asked_for
        )
        if why:
            warnings.warn(f"The control ends early: {why}.", stacklevel=3)
        return pd.DataFrame(of_the_cells(self._start, capacities, scales))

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
    cycles: int | None = None,
    *,
    years: float | None = None,
    period: float | str | None = None,
    end_of_life: float | None = None,
    threshold: float | None = None,
    skip: bool | None = None,
    replacements: Iterable[tuple[float, int, Cell]] = (),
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
        The steps of one cycle, which may be a day's, a week's or a year's duty.
    law : AgeingLaw, PowerLaw or callable, or a sum of them
        A function takes one cell's :class:`Stresses`. It returns the capacity lost in the cycle
        [A.h], or a tuple of that and the resistance gained as a fraction of the new cell's.
    cycles : int, optional
        The most cycles to run.
    years : float, optional
        In the place of ``cycles``, how long to run. A table of the ambient temperature or of the
        coolant that covers a day, a week or a year then repeats.
    period : float or str, optional
        A rest fills each cycle up to this long, in seconds or as in ``"24 h"``.
    end_of_life : float, optional
        Stop when the pack's usable capacity falls to this fraction of what it starts with.
    threshold : float, optional
        The change in the spread of capacities [A.h] that counts for the verdict; by default 0.1%
        of the cells' mean capacity.
    skip : bool, optional
        Whether to jump over cycles, under error control. By default it does so with ``years``.
    replacements : list of (float, int, Cell)
        After so many years, the cell of that number is replaced by the new one.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`sweep`.

    Returns
    -------
    Ageing
    """
    cycle = as_experiment(cycle)
    plan = Plan(group, cycle, law, cycles, end_of_life, threshold, years, period, skip)
    swaps = checked_replacements(replacements, group, plan)
    result = Ageing(group, plan.duty(cycle), plan, engine, swaps)
    days, said = result.history["Time [h]"].iloc[-1] * HOUR / DAY, []
    plan.refuse_a_short_period(result.termination, days)
    if result.termination not in (COMPLETED, END_OF_LIFE):
        said = warn(f"Ageing stopped: {result.termination}.", 2, pybamm.SolverWarning)
    elif years and result.termination == COMPLETED and abs(days * DAY / plan.seconds - 1) > 0.05:
        said = warn(f"Only whole cycles are run, so {years:g} years became {days:.4g} days.", 2)
    result._warnings = [*said, *result._warnings]
    return result
