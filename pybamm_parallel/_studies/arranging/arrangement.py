"""The result of arranging cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pybamm

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.constants import ZERO_CELSIUS
from ..._description.display import as_html
from ..._description.names.variables import USABLE
from ..._description.packs.measures import pack_capacity, section_numbers
from ..._description.packs.pack import AnyCell, Pack, has_heat_balances
from ..._description.packs.places import with_cells_moved
from ..._stored_names import public
from .goal import Goal
from .judges import Judge, Scores

LISTED, BY_CAPACITY, ARRANGED = "As listed", "By capacity", "Arranged"
PEAK, HOTTEST = "Peak C-rate", "Peak temperature [K]"
# The draws of the measurements' errors: at most so many, for about so long [s].
_MOST_DRAWS, _FEWEST_DRAWS, _SECONDS = 200, 10, 10.0


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class Arrangement:
    """What :func:`arrange` returns.

    Attributes
    ----------
    pack : Group, Series or Netlist
        The same wiring, with the cells in their new places.
    table : pandas.DataFrame
        A row for each place, in the order of ``pack.all_cells``: its ``"Group"`` and its
        ``"Position"`` in that, and the cell's ``"Name"``, ``"Capacity [A.h]"`` and
        ``"Peak C-rate"``. ``"Listed as"`` is the cell's number among those given, spares last.
    spares : list of cells
        Those that were left out.
    comparison : pandas.DataFrame
        A row each for ``"As listed"``, ``"By capacity"`` and ``"Arranged"``: the ``"Peak C-rate"``
        of any cell, the ``"Usable capacity [A.h]"`` of the run, the ``"Capacity [A.h]"`` of the
        smallest group and, for cells that warm, the ``"Peak temperature [K]"``. ``"With errors"``
        is the mean of what was aimed at, if the true cells differ from the measured ones.
    surviving_gain : float
        The share of the gain over dealing by capacity that is left with those errors. It is NaN
        where there is no gain, and for a ``PyBaMMCell``.
    """

    pack: Pack
    table: pd.DataFrame
    spares: list[AnyCell]
    comparison: pd.DataFrame
    surviving_gain: float
    _experiment: pybamm.Experiment
    _order: Array
    _findings: tuple[str, ...]
    _options: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([*self._findings, self.comparison.to_string(float_format="{:.5g}".format)])

    def _repr_html_(self) -> str:
        return as_html(self._findings, self.comparison, self.table)


def arrangement(
    judge: Judge,
    goal: Goal,
    experiment: pybamm.Experiment,
    orders: Array,
    errors: tuple[float, float],
    effort: float,
    random: np.random.Generator,
) -> Arrangement:
    """Compare the orders as listed, by capacity and as arranged, and lay the last one out."""
    scores, n_places, order = judge(orders), judge.n_places, orders[:, -1]
    smallest = pack_capacity(judge.pack, judge.capacities[orders[:n_places]])
    columns = {PEAK: scores.c_rates.max(axis=0), USABLE: scores.usable, "Capacity [A.h]": smallest}
    if has_heat_balances(judge.pack):
        columns[HOTTEST] = scores.temperatures.max(axis=0)
    draws = int(np.clip(effort * _SECONDS / (3 * judge.seconds), _FEWEST_DRAWS, _MOST_DRAWS))
    values = goal.value(orders, scores)
    expected = _with_errors(judge, goal, orders, errors, draws // 2, random)
    comparison = pd.DataFrame(
        columns | {"With errors": abs(expected)}, [LISTED, BY_CAPACITY, ARRANGED]
    )
    gain = values[1] - values[2]
    surviving = float((expected[1] - expected[2]) / gain) if gain > 1e-6 else np.nan
    cells = [judge.pool[index] for index in order]
    pack = with_cells_moved(judge.pack, cells[:n_places])
    findings = _findings(goal, abs(values), goal.capacity(orders, scores), errors, surviving)
    table = _table(pack, order[:n_places], scores)
    return Arrangement(
        pack, table, cells[n_places:], comparison, surviving, experiment, order, findings
    )


def _with_errors(
    judge: Judge,
    goal: Goal,
    orders: Array,
    errors: tuple[float, float],
    draws: int,
    random: np.random.Generator,
) -> Array:
    """Return each order's mean value over some draws of the true cells and their mirror images."""
    if not all(isinstance(cell, Cell) for cell in judge.pool):
        return np.full(orders.shape[1], np.nan)
    half = np.reshape(errors, (2, 1, 1)) * random.standard_normal((2, len(judge.pool), draws))
    factors, means = np.exp(np.concatenate([half, -half], axis=2)), []
    for order in orders.T:
        repeated = order[:, None].repeat(2 * draws, axis=1)
        means.append(goal.value(repeated, judge(repeated, factors), factors[0]).mean())
    return np.array(means)


def _table(pack: Pack, placed: Array, scores: Scores) -> pd.DataFrame:
    table = pd.DataFrame(
        {"Group": section_numbers(pack)}, pd.RangeIndex(1, len(placed) + 1, name="Cell")
    )
    table["Position"] = table.groupby("Group").cumcount() + 1
    table["Name"] = [cell.name or "" for cell in pack.all_cells]
    table["Listed as"] = placed + 1
    table["Capacity [A.h]"] = [cell.capacity for cell in pack.all_cells]
    table[PEAK] = scores.c_rates[:, -1]
    if has_heat_balances(pack):
        table[HOTTEST] = scores.temperatures[:, -1]
    return table


def _findings(
    goal: Goal, values: Array, capacities: Array, errors: tuple[float, float], surviving: float
) -> tuple[str, ...]:
    subject, form = {
        "c-rate": ("The hardest-worked cell peaks at", "{:.3f} C"),
        "capacity": ("The pack holds", "{:.5g} A.h"),
        "temperature": ("The hottest cell peaks at", "{:.2f} °C"),
    }[goal.aim]
    listed, dealt, arranged = map(form.format, values - ZERO_CELSIUS * (goal.aim == "temperature"))
    found = [
        f"{subject} {arranged}, against {dealt} when dealt by capacity and {listed} as listed."
    ]
    if goal.aim != "capacity" and capacities[1] > 0:
        listed_share, _, share = capacities / capacities[1]
        what = "The smallest group holds" if goal.is_timed else "The run gives"
        found.append(f"{what} {share:.1%} of the charge that it does when dealt by capacity.")
        if values[0] < values[2] - 1e-9:
            why = "stops early" if listed_share >= goal.keep else f"keeps only {listed_share:.1%}"
            found.append(f"The order as listed was ruled out, since it {why}.")
    if np.isfinite(surviving):
        found.append(
            f"If your measurements are off by {100 * errors[0]:g}% in capacity and "
            f"{100 * errors[1]:g}% in resistance, expect {max(surviving, 0):.0%} of that gain."
        )
    return tuple(found)
