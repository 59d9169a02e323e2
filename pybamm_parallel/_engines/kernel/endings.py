"""Put the kernel's codes in words, with the cell to blame."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._description.cells.limits import (
    AT_THE_SURFACE,
    CUT_OFF_NAMES,
    fell_to_zero,
    outside_temperatures,
    soc_limit_names,
)
from ..._description.checks import Array
from ..._description.names.parameters import Quantity
from ..._description.runs.cell_steps import first_to_reach, with_cell
from ..._description.runs.ending import (
    DURATION_OVER,
    SKIPPED,
    Ending,
    failure,
    is_past_most_power,
    on_event,
    out_of_time,
    unsolved,
)
from ..._description.runs.switching import open_circuit
from ..._kernel.stepping import state as at
from ..._kernel.stepping.state import Recorded
from . import kinds
from .cases import Cases
from .plans import WATCHED, Planned

_RECORDED = {
    at.CELL_VOLTAGE: Recorded.VOLTAGE,
    at.CELL_CURRENT: Recorded.CURRENT,
    at.CELL_SOC: Recorded.SOC,
    at.CELL_TEMPERATURE: Recorded.TEMPERATURE,
}


def endings_of(cases: Cases, steps: Sequence[Planned]) -> tuple[list[Ending], Array]:
    """Return the distinct endings, and each case's index among them."""
    keys = cases.totals["last_step"] * at.IDLE + cases.totals["ending"]
    known: dict[Ending, int] = {}
    codes = np.empty(cases.n_cases, dtype=np.intp)
    for key in [int(keys[0])] if (keys == keys[0]).all() else np.unique(keys).tolist():
        index, code = divmod(key, at.IDLE)
        chosen, step = np.flatnonzero(keys == key), steps[index]
        if ending := _plain(step, code):
            codes[chosen] = known.setdefault(ending, len(known))
            continue
        details, describe = _with_cells(cases, chosen, step, code)
        _, examples, inverse = np.unique(details, return_index=True, return_inverse=True)
        found = [known.setdefault(describe(k), len(known)) for k in examples.tolist()]
        codes[chosen] = np.array(found)[inverse]
    return list(known), codes


def _plain(step: Planned, code: int) -> Ending | None:
    """Describe an ending that is about no cell."""
    record = step.record
    if code == at.TIME_UP:
        is_early = record.has_default_duration
        return out_of_time(record.text, record.duration) if is_early else DURATION_OVER
    if code in (at.LOWER_CUT_OFF, at.UPPER_CUT_OFF):
        return on_event(CUT_OFF_NAMES[code - at.LOWER_CUT_OFF], record.text)
    if at.FIRST_OWN_LIMIT <= code < at.N_LIMITS:
        limit = record.limits[code - at.FIRST_OWN_LIMIT]
        return None if WATCHED[limit.variable] in _RECORDED else on_event(limit.event, record.text)
    return SKIPPED if code == at.SKIPPED else None


def _with_cells(
    cases: Cases, chosen: Array, step: Planned, code: int
) -> tuple[Array, Callable[[int], Ending]]:
    """Return a number that tells the chosen cases' endings apart, and a function to word each."""
    stored, text, each = cases.stored, step.record.text, np.arange(len(chosen))
    if code == at.CELL_RANGE:
        places = first_to_reach(stored[Recorded.LEAST_MARGIN][:, chosen])
        which = stored[Recorded.WHICH_MARGIN, places, chosen].astype(int)
        cells = np.broadcast_to(cases.orders, stored.shape[1:])[places, chosen]
        details = (cells * (which.max() + 1) + which) * len(cases.orders) + places
        return details, lambda k: on_event(
            f"Cell {places[k] + 1} {_phrase(cases, cells[k], which[k])}", text
        )
    if code < at.N_LIMITS:
        limit = step.record.limits[code - at.FIRST_OWN_LIMIT]
        row = _RECORDED[WATCHED[limit.variable]]
        values = stored[row][:, chosen]
        margins = -cases.totals["side"][chosen] * (
            abs(values) if row == Recorded.CURRENT else values
        )
        if row != Recorded.TEMPERATURE:
            margins[stored[Recorded.IS_OPEN][:, chosen] > 0] = np.inf
        places = first_to_reach(margins)
        return places, lambda k: on_event(with_cell(limit.event, places[k]), text)
    return each, lambda k: _failure(cases, chosen[k], step, code)


def _phrase(cases: Cases, cell: int, which: int) -> str:
    """Say, to follow "Cell k", which end of its description a cell has passed."""
    numbers = cases.shared.numbers
    margin = numbers.kinds[numbers.kind_of[cell]].margins[which]
    if isinstance(margin, str):
        return f"reached '{margin}'"
    if isinstance(margin, Quantity):
        return fell_to_zero(margin.name)
    low, high = numbers.bounds[margin.variable][:, cell].tolist()
    if margin.variable == kinds.TEMPERATURE:
        return outside_temperatures(low, high)
    where = AT_THE_SURFACE if margin.variable == kinds.SURFACE else ""
    return soc_limit_names((low, high))[margin.is_upper] + where


def _failure(cases: Cases, case: int, step: Planned, code: int) -> Ending:
    record, is_open = step.record, cases.of_all[Recorded.IS_OPEN, :, case] > 0
    if code == at.OPEN_CIRCUIT and (ending := open_circuit(cases.shared.pack, is_open, step.given)):
        return ending
    if (node := cases.totals["culprit"][case]) < 0:
        volts = cases.totals["voltage"][case] if cases.totals["elapsed"][case] else np.nan
        ocvs, count = cases.stored[Recorded.OCV, :, case], cases.shared.traits.in_series
        lacks_power = record.control == "power" and is_past_most_power(volts, ocvs, count)
        return unsolved(record.text, lacks_power)
    place = cases.joints.layout.places[node]
    soc, kelvin = cases.stored[[Recorded.SOC, Recorded.TEMPERATURE], place, case]
    where = f"past SoC {soc:.4g} and {kelvin:.5g} K" if np.isfinite(soc) else "at the start"
    return failure(
        f"the equations of cell {place + 1} give no number {where}, in '{record.text}'",
        "make its functions finite there, or end the step sooner",
    )
