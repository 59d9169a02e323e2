"""How far a segment is from each way in which its step can end."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from .._description.cells.limits import CUT_OFF_NAMES, SOC_MARGIN, soc_limit_names
from .._description.checks import Array
from .._description.names import variables as names
from .._description.packs.circuit import Circuit
from .._description.runs.cell_steps import ANY_CELL, OUT_OF_THE_RUNNING, first_to_reach, with_cell
from .._description.runs.steps import CUT_OFF_SLACK, Step
from ._segment import Segment, Signal


class Event(NamedTuple):
    """A margin's event. One about a single cell says only "A cell", and has that cell's index."""

    name: str
    cell: int | None = None


def between(signal: Signal, low: Array | float, high: Array | float) -> Signal:
    """Make the margins above ``low`` and then those below ``high``."""
    return Signal.stacked([signal.margins(low, upper=False), signal.margins(high, upper=True)])


def margins_of(
    circuit: Circuit, step: Step, segment: Segment, sides: dict[int, bool]
) -> tuple[Signal, list[Event], int]:
    """Return the margins, their events, and how many of the first are the step's own.

    ``sides`` keeps, by a limit's place, the side on which the step's first segment began.
    """
    current = segment.load or segment.currents.mixed(np.ones((1, len(circuit.soc))))
    margins, events = [], []
    for place, limit in enumerate(step.limits):
        value = limit.setting.resolve(circuit.nominal_capacity, {})
        if limit.variable in ("voltage", "current", "|current|"):
            signal = segment.voltage if limit.variable == "voltage" else current
            if limit.variable == "|current|":
                signal = signal.mixed(
                    np.array([[1.0 if sides.setdefault(place, current.start[0] > 0) else -1.0]])
                )
            margins.append(signal.margins(value, bool(limit.is_upper)))
            events.append(Event(limit.event))
            continue
        below, above = (
            _of_cells(circuit, segment, limit.variable, value, x) for x in (True, False)
        )
        is_below = below.start.min() > 0
        if limit.variable == names.VOLTAGES and step.control != "current":
            # A load that passes the limit at once ends the step.
            is_below = segment.ocv.start.max(where=~np.bool_(segment.is_open), initial=0) < value
        is_upper = sides.setdefault(place, is_below if limit.is_upper is None else limit.is_upper)
        margins.append(below if is_upper else above)
        events += [
            Event(limit.event, row % len(circuit.soc)) for row in range(len(margins[-1].start))
        ]
    n_own, (lower, upper) = len(events), circuit.voltage_limits
    slack = CUT_OFF_SLACK * (circuit.graph.in_series if circuit.graph else 1)
    margins.append(between(segment.voltage, lower - slack, upper + slack))
    windows = [curve.window for curve in circuit.curves]
    low, high = np.array(windows).T
    margins.append(between(segment.soc, low - SOC_MARGIN, high + SOC_MARGIN))
    events += map(Event, CUT_OFF_NAMES)
    events += [
        Event(f"{ANY_CELL} {soc_limit_names(window)[side]}", index)
        for side in (0, 1)
        for index, window in enumerate(windows)
    ]
    return Signal.stacked(margins), events, n_own


def _of_cells(
    circuit: Circuit, segment: Segment, variable: str, value: float, upper: bool
) -> Signal:
    if variable == names.SOCS:
        return segment.soc.margins(value, upper)
    if variable == names.CURRENTS:
        if upper:
            return between(segment.currents, -value, value)
        return segment.currents.mixed(np.diag(np.sign(segment.currents.start))).margins(
            value, False
        )
    weights = np.hstack([np.eye(len(circuit.soc)), -np.diag(circuit.resistance)])
    volts = Signal.stacked([segment.ocv, segment.currents]).mixed(weights)
    aside = 0.0 if segment.is_open is None else OUT_OF_THE_RUNNING * segment.is_open
    return volts.margins(value + aside if upper else value - aside, upper)


def event_at(margins: Array, events: Sequence[Event], row: int | None = None) -> str:
    """Name the event of a row, by default the first that is passed, with the cell to blame."""
    name, cell = events[int(np.argmax(margins <= 0)) if row is None else row]
    if cell is None:
        return name
    rows = [k for k, event in enumerate(events) if event.name == name]
    return with_cell(name, cast(int, events[rows[first_to_reach(margins[rows])]].cell))
