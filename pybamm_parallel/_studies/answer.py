"""What a run comes to, in a few sentences."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from .._description.checks import Array
from .._description.constants import HOUR
from .._description.names import variables as names
from .._description.packs.measures import fair_shares, sections, sections_are_in_series
from .._description.packs.pack import Pack, has_heat_balances
from .._description.packs.words import name_of_cell
from .._engines.extremes import last_values
from .._engines.solutions import has, series, steps_of
from .summary import by_group, summary

_ENERGY = "Discharge energy [W.h]"


class Answer(NamedTuple):
    """``cells`` is the summary with each cell's "Overload". ``groups`` is None for one group."""

    sentences: list[str]
    cells: pd.DataFrame
    groups: pd.DataFrame | None


def shares_in(solution: Any, pack: Pack) -> Array:
    """Return each cell's fair share of the terminals' current."""
    return fair_shares(pack, last_values(steps_of(solution)[-1], names.CAPACITIES))


def answer(solution: Any, pack: Pack) -> Answer:
    """Find the worst cell, the limiting group, and the usable capacity and energy."""
    cells, steps = summary(solution, pack), steps_of(solution)
    time, ((amps,), (watts,), (charge,)) = series(
        steps, ["Current [A]", "Power [W]", "Discharge capacity [A.h]"]
    )
    fair = abs(amps).max() * abs(shares_in(solution, pack))
    # With no current at the terminals there is no share to exceed.
    overloads = cells["Peak current [A]"] / np.where(fair > 1e-9, fair, np.nan)
    cells.insert(cells.columns.get_loc("Peak C-rate") + 1, "Overload", overloads)
    groups = by_group(cells, steps, pack) if len(sections(pack)) > 1 else None
    kind = "group" if sections_are_in_series(pack) else "string"
    sentences = [_worst_cell(cells, pack, kind if groups is not None else None)]
    if groups is not None and np.ptp(charge) > 1e-9:
        number = groups["Limiting"].idxmax()
        own, mean = groups["Capacity [A.h]"][number], groups["Capacity [A.h]"].mean()
        sentences.append(
            f"Limiting {kind}: {number}, which holds {own:.5g} A.h against a mean of {mean:.5g} "
            "A.h."
        )
    if has(solution, _ENERGY):
        energy = series(steps, [_ENERGY])[1][0][0]
    else:
        energy = cumulative_trapezoid(watts, time / HOUR, initial=0)
    sentences.append(_usable(charge, energy))
    if has_heat_balances(pack):
        kelvin = cells["Peak temperature [K]"]
        sentences.append(
            f"Hottest cell: {name_of_cell(pack, int(kelvin.argmax()))}, at {kelvin.max():.1f} K "
            f"({kelvin.max() - 273.15:.1f} Celsius)."
        )
    ending = solution.termination.removeprefix("event: ").removesuffix(" [experiment]")
    return Answer([*sentences, f"Ended at {solution.t[-1]:.6g} s on: {ending}."], cells, groups)


def _worst_cell(cells: pd.DataFrame, pack: Pack, kind: str | None) -> str:
    worst = cells.iloc[index := int(cells["Peak C-rate"].argmax())]
    place = f" in {kind} {int(worst['Group'])}" if kind else ""
    share = (
        f", {worst['Overload']:.3f} times its fair share" if np.isfinite(worst["Overload"]) else ""
    )
    return (
        f"Worst cell: {name_of_cell(pack, index)}{place}, which peaks at "
        f"{worst['Peak C-rate']:.3f} C ({worst['Peak current [A]']:.4g} A){share}."
    )


def _usable(charge: Array, energy: Array) -> str:
    """Measure the deepest discharge, or the longest charge if that is clearly more."""
    spans = {}
    for word, sign in (("discharge", 1), ("charge", -1)):
        last = int((sign * charge - np.minimum.accumulate(sign * charge)).argmax())
        first = last - int((sign * charge[last::-1]).argmin())
        spans[word] = sign * (charge[last] - charge[first]), sign * (energy[last] - energy[first])
    word = "discharge" if spans["discharge"][0] >= 0.9 * spans["charge"][0] else "charge"
    amp_hours, watt_hours = spans[word]
    energy_words = f"{watt_hours / 1e3:.4g} kW.h" if watt_hours > 2000 else f"{watt_hours:.4g} W.h"
    return f"Usable capacity: {amp_hours:.5g} A.h and {energy_words}, in this run's deepest {word}."
