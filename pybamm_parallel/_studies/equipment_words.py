"""What a pack's equipment did in a run, in a sentence for each piece."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._description.constants import DAY, HOUR, ZERO_CELSIUS
from .._description.names import variables as names
from .._description.packs.pack import Pack, has_heat_balances
from .._description.packs.words import name_of_cell
from .._description.runs.ending import Cause, Ending
from .._description.runs.switching import has_fuses
from .._engines.solutions import has, last_values, read, steps_of
from .equipment_tables import OPENED, SECONDS, by_fuse

BY_LIMIT, BY_FUSE = "What held the current back", "The fuses that opened"
MOST_LISTED = 4
#: Each unit's size [s], its name, and the time [s] above which it is used.
_TIMES = (
    (DAY, "days", 4 * DAY),
    (HOUR, "h", 2 * HOUR),
    (60, "min", 300),
    (1, "s", 0.1),
    (1e-3, "ms", 0),
)


def energy_in_words(watt_hours: float) -> str:
    """Choose a unit that suits an energy."""
    if watt_hours >= 9999.5e3:
        return f"{watt_hours / 1e6:.4g} MW.h"
    return f"{watt_hours / 1e3:.4g} kW.h" if watt_hours > 2000 else f"{watt_hours:.4g} W.h"


def time_in_words(seconds: float, digits: int = 4) -> str:
    """Choose a unit that suits a time."""
    size, unit = next((x for x in _TIMES if seconds > x[2]), _TIMES[-2])[:2]
    return f"{seconds / size:.{digits}g} {unit}"


def celsius(kelvin: float) -> str:
    """Write a temperature as a report does."""
    return f"{kelvin - ZERO_CELSIUS:.1f} °C"


def of_the_equipment(steps: list[Any], pack: Pack, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """``tables`` has the summaries by limit and by fuse, if the pack has those."""
    # What did happen goes before what did not.
    said = [(tables[BY_FUSE].empty, [_of_the_fuses(tables[BY_FUSE])])] if BY_FUSE in tables else []
    if BY_LIMIT in tables:
        said.append((tables[BY_LIMIT].empty, _of_the_bms(pack, tables[BY_LIMIT])))
    sentences = [each for _, own in sorted(said, key=lambda x: x[0]) for each in own]
    if pack.bms and pack.bms.derate and has_heat_balances(pack):
        sentences += _of_derating(steps, pack, pack.bms.derate[0])
    if has(last_step := steps[-1], names.BALANCING):
        bled = last_values(last_step, names.BALANCING)[0]
        sentences.append(f"Balancing bled {energy_in_words(bled if bled > 1e-9 else 0)}.")
    if has(last_step, names.OUTLET):
        inlet, outlet = (celsius(last_values(last_step, x)[0]) for x in (names.INLET, names.OUTLET))
        sentences.append(f"At the end the coolant enters at {inlet} and leaves at {outlet}.")
    return sentences


def with_open_fuses(ending: Ending, solution: Any, pack: Pack) -> Ending:
    """Tell of the fuses that had opened, since the last few cells often cannot bear the load."""
    if ending.cause is not Cause.CELL_LIMIT or not has_fuses(pack):
        return ending
    opened = by_fuse(steps_of(solution)[-1], pack)
    words = f". {_of_the_fuses(opened).removesuffix('.')}" * (not opened.empty)
    return dataclasses.replace(ending, explanation=ending.explanation + words)


def _of_the_fuses(table: pd.DataFrame) -> str:
    if table.empty:
        return "No fuse opened."
    rows = table.head(MOST_LISTED)
    listed = [
        f"{x[0].lower()}{x[1:]} at {time_in_words(t)}"
        for x, t in zip(rows["Fuse"], rows[OPENED], strict=True)
    ]
    more = f", and the last at {time_in_words(table[OPENED].iloc[-1])}" * (len(table) > len(rows))
    count = f"{len(table):,} fuses opened" if len(table) > 1 else "One fuse opened"
    return f"{count}: that of {', '.join(listed)}{more}."


def _of_derating(steps: list[Any], pack: Pack, start: float) -> list[str]:
    for step in steps:
        kelvin = read(step, names.TEMPERATURES)
        for row in np.flatnonzero((hottest := kelvin.max(axis=0)) > start)[:1]:
            around = slice(max(row - 1, 0), row + 1)
            time = time_in_words(np.interp(start, hottest[around], step.t[around]), 3)
            name = name_of_cell(pack, int(kelvin[:, row].argmax()))
            return [f"The BMS begins to derate at {time}, when {name} passes {celsius(start)}."]
    return []


def _of_the_bms(pack: Pack, table: pd.DataFrame) -> list[str]:
    sentences = []
    for column, noun in ((names.UNSERVED, "Unserved"), (names.CURTAILED, "Curtailed")):
        if len(own := table[table[column] > 0]):
            cell, share = own["Cell"].iloc[0], own[column].iloc[0] / own[column].sum()
            at = "" if pd.isna(cell) else f", mainly at {name_of_cell(pack, cell - 1)}"
            sentences.append(
                f"{noun} energy: {energy_in_words(own[column].sum())}, in "
                f"{time_in_words(own[SECONDS].sum())}. Of that, {share:.0%} is due to the BMS's "
                f"{own.index[0]}{at}."
            )
    return sentences or ["The BMS never held the current back."]
