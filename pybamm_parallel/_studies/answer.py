"""What a run comes to, in a few sentences."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._description.checks import Array
from .._description.names import variables as names
from .._description.packs.measures import fair_shares, sections, sections_are_in_series
from .._description.packs.pack import Pack, has_heat_balances
from .._description.packs.words import name_of_cell
from .._description.runs.switching import has_fuses
from .._engines.account import Account
from .._engines.solutions import last_values, steps_of
from .equipment_tables import by_fuse, by_limit
from .equipment_words import (
    BY_FUSE,
    BY_LIMIT,
    celsius,
    energy_in_words,
    of_the_equipment,
    time_in_words,
)
from .fault_words import of_the_faults
from .limiting import limiting
from .summary import by_group, of_cells


class Answer(NamedTuple):
    """``cells`` is the summary with each cell's "Overload". ``groups`` is None for one group."""

    sentences: list[str]
    cells: pd.DataFrame
    groups: pd.DataFrame | None
    #: By heading, what the BMS and the fuses did.
    equipment: dict[str, pd.DataFrame]
    #: How many of the first sentences answer the equipment's own questions.
    n_leading: int


def shares_in(solution: Any, pack: Pack) -> Array:
    """Return each cell's fair share of the terminals' current."""
    return fair_shares(pack, last_values(steps_of(solution)[-1], names.CAPACITIES))


def with_labels(table: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
    """Put the user's name for each group beside its number, which is a column or the index."""
    if not labels:
        return table
    table, is_column = table.copy(), "Group" in table
    own = [labels[number - 1] for number in (table["Group"] if is_column else table.index)]
    table.insert(table.columns.get_loc("Group") + 1 if is_column else 0, "Group name", own)
    return table


def answer(solution: Any, pack: Pack, labels: Sequence[str] = ()) -> Answer:
    """Find the worst cell, the limiting group, and the usable capacity and energy."""

    def named(number: int) -> str:
        return f"{number} ({labels[number - 1]!r})" if labels else str(number)

    (cells, run), steps = of_cells(solution, pack, with_groups=False), steps_of(solution)
    fair = run.peak_group_current * abs(shares_in(solution, pack))
    # With no current at the terminals there is no share to exceed.
    overloads = cells["Peak current [A]"] / np.where(fair > 1e-9, fair, np.nan)
    cells.insert(cells.columns.get_loc("Peak C-rate") + 1, "Overload", overloads)
    groups = by_group(cells, steps, pack, run) if len(sections(pack)) > 1 else None
    kind = "group" if sections_are_in_series(pack) else "string"
    worst = _first_of_the_highest(cells["Peak C-rate"])
    place = "" if groups is None else f" in {kind} {named(cells['Group'].iloc[worst])}"
    sentences = [_worst_cell(cells.iloc[worst], name_of_cell(pack, worst) + place)]
    if groups is not None and (found := limiting(steps, pack, run)):
        end = "highest" if run.is_a_charge else "lowest"
        lead = f"No {kind} ended the run, but the {end} is"
        head = f"Limiting {kind}:" if found.ended_a_step else lead
        cause = f", which {found.cause}" * bool(found.cause)
        sentences.append(f"{head} {named(found.group)}{cause}.")
    tables = {BY_LIMIT: by_limit(pack, run)} if pack.bms and run.withheld.size else {}
    tables |= {BY_FUSE: by_fuse(steps[-1], pack)} if has_fuses(pack) else {}
    sentences += [_usable(run)] * bool(run.usable[0] > 1e-9)
    leading = of_the_equipment(steps, pack, tables)
    if has_heat_balances(pack):
        kelvin = cells["Peak temperature [K]"]
        name = name_of_cell(pack, _first_of_the_highest(kelvin))
        hottest = f"Hottest cell: {name}, at {celsius(kelvin.max())}."
        (leading if pack.coolant or (pack.bms and pack.bms.derate) else sentences).append(hottest)
    leading += of_the_faults(pack, solution.t[-1])
    sentences[:0] = leading
    ending = solution.termination.removeprefix("event: ").removesuffix(" [experiment]")
    ending = re.sub(r"^Cell (\d+)", lambda x: name_of_cell(pack, int(x[1]) - 1), ending)
    sentences.append(f"Ended at {time_in_words(solution.t[-1], 5)} on: {ending}.")
    labelled = None if groups is None else with_labels(groups, labels)
    return Answer(sentences, with_labels(cells, labels), labelled, tables, len(leading))


def _first_of_the_highest(values: pd.Series) -> int:
    """Of cells that differ only by rounding, choose the first."""
    return int(np.argmax(values >= (1 - 1e-7) * values.max()))


def _worst_cell(row: pd.Series, name: str) -> str:
    share = f", {row['Overload']:.3f} times its fair share" if np.isfinite(row["Overload"]) else ""
    return (
        f"Worst cell: {name}, which peaks at {row['Peak C-rate']:.3f} C "
        f"({row['Peak current [A]']:.4g} A){share}."
    )


def _usable(run: Account) -> str:
    (amp_hours, watt_hours, _), word = run.usable, "charge" if run.is_a_charge else "discharge"
    energy = energy_in_words(watt_hours)
    return f"Usable capacity: {amp_hours:.5g} A.h and {energy}, in this run's deepest {word}."
