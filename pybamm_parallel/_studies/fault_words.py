"""The faults that a pack's cells are scheduled to have, in words."""

import math

from .._description.curves.schedule import Schedule
from .._description.packs.pack import Pack
from .._description.packs.words import name_of_cell
from .equipment_words import MOST_LISTED, time_in_words


def of_the_faults(pack: Pack, end: float) -> list[str]:
    """Say which contacts and leaks changed up to the run's end [s], and which were yet to."""
    changes = sorted(
        (time, index, field, ohms)
        for index, cell in enumerate(pack.all_cells)
        for field in ("contact_resistance", "leak_resistance")
        if isinstance(own := getattr(cell, field, None), Schedule)
        for time, ohms in own.changes
        if time or (len(own.changes) == 1 and math.isinf(ohms) == (field == "contact_resistance"))
    )
    sentences = []
    for lead, chosen in (
        ("Faults", [each for each in changes if each[0] <= end]),
        ("The run ended before these faults", [each for each in changes if each[0] > end]),
    ):
        listed = [
            f"{_change(name_of_cell(pack, index), field, ohms)} at {time_in_words(time)}"
            for time, index, field, ohms in chosen[:MOST_LISTED]
        ]
        listed += [f"and {len(chosen) - len(listed)} more"] * (len(chosen) > len(listed))
        sentences += [f"{lead}: {'; '.join(listed)}."] * bool(listed)
    return sentences


def _change(cell: str, field: str, ohms: float) -> str:
    size = f"{1e3 * ohms:.4g} mOhm" if ohms < 1 else f"{ohms:.4g} Ohm"
    if field == "leak_resistance":
        return f"the leak of {cell} ends" if math.isinf(ohms) else f"{cell} leaks through {size}"
    return f"the contact of {cell} {'opens' if math.isinf(ohms) else f'becomes {size}'}"
