"""What a pack's equipment did in a run, in a sentence for each piece."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._description.names import variables as names
from .._description.packs.pack import Pack
from .._description.packs.words import name_of_cell
from .._description.runs.ending import Cause, Ending
from .._description.runs.switching import has_fuses
from .._engines.solutions import has, last_values, steps_of
from .equipment_tables import OPENED, SECONDS, by_fuse

BY_LIMIT, BY_FUSE = "What held the current back", "The fuses that opened"
_MOST_LISTED = 4


def energy_in_words(watt_hours: float) -> str:
    """Choose a unit that suits an energy."""
    return f"{watt_hours / 1e3:.4g} kW.h" if watt_hours > 2000 else f"{watt_hours:.4g} W.h"


def _time_in_words(seconds: float) -> str:
    size, unit = (3600, "h") if seconds > 7200 else (1, "s") if seconds > 0.1 else (1e-3, "ms")
    return f"{seconds / size:.4g} {unit}"


def of_the_equipment(last_step: Any, pack: Pack, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """``tables`` has the summaries by limit and by fuse, if the pack has those."""
    sentences = [_of_the_fuses(tables[BY_FUSE])] if BY_FUSE in tables else []
    sentences += _of_the_bms(pack, tables[BY_LIMIT]) if BY_LIMIT in tables else []
    if has(last_step, names.BALANCING):
        bled = last_values(last_step, names.BALANCING)[0]
        sentences.append(f"Balancing bled {energy_in_words(bled if bled > 1e-9 else 0)}.")
    if has(last_step, names.OUTLET):
        inlet, outlet = (last_values(last_step, x)[0] - 273.15 for x in (names.INLET, names.OUTLET))
        sentences.append(
            f"At the end the coolant enters at {inlet:.1f} and leaves at {outlet:.1f} Celsius."
        )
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
    rows = table.head(_MOST_LISTED)
    listed = [
        f"{x[0].lower()}{x[1:]} at {_time_in_words(t)}"
        for x, t in zip(rows["Fuse"], rows[OPENED], strict=True)
    ]
    more = f", and the last at {_time_in_words(table[OPENED].iloc[-1])}" * (len(table) > len(rows))
    count = f"{len(table):,} fuses opened" if len(table) > 1 else "One fuse opened"
    return f"{count}: that of {', '.join(listed)}{more}."


def _of_the_bms(pack: Pack, table: pd.DataFrame) -> list[str]:
    sentences = []
    for column, noun in ((names.UNSERVED, "Unserved"), (names.CURTAILED, "Curtailed")):
        if len(own := table[table[column] > 0]):
            cell, share = own["Cell"].iloc[0], own[column].iloc[0] / own[column].sum()
            at = "" if pd.isna(cell) else f", mainly at {name_of_cell(pack, cell - 1)}"
            sentences.append(
                f"{noun} energy: {energy_in_words(own[column].sum())}, in "
                f"{_time_in_words(own[SECONDS].sum())}. Of that, {share:.0%} is due to the BMS's "
                f"{own.index[0]}{at}."
            )
    return sentences or ["The BMS never held the current back."]
