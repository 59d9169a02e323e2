"""What one cell tells the pack's equipment."""

import casadi
from casadi import SX

from ..._description.names.variables import OPEN_OHMS
from ..wiring import ports, signals
from .cell_memory import Assignment, Memory
from .cell_watch import Point

# Added to the limits [A] of a cell that the load does not reach.
_FAR = 1e9
_OWN_ROWS = {
    signals.DISCHARGE_LIMIT: ports.DISCHARGE_LIMIT,
    signals.CHARGE_LIMIT: ports.CHARGE_LIMIT,
}


class Signals:
    """Writes those parts of a cell's routines. ``given`` are the signals at the ``unknowns``."""

    def __init__(self, memory: Memory, given: SX, unknowns: SX) -> None:
        self._memory = memory
        rows = [row for row in range(signals.N_SIGNALS) if not given[row].is_constant()]
        self._varies = {row: casadi.depends_on(given[row], unknowns) for row in rows}

    def in_a_stage(self, values: SX) -> list[Assignment]:
        return [self._told(row, values) for row, varies in self._varies.items() if varies]

    def at_the_end(self, new: Point, is_open: SX, is_a_cell: bool) -> list[Assignment]:
        port, rows = self._memory.port, self._varies
        if is_a_cell and not rows:
            return []
        return [
            *(self._told(row, new.signals) for row in rows),
            *(
                (port(own), self._value(row, new.signals))
                for row, own in _OWN_ROWS.items()
                if row in rows
            ),
            (port(ports.TEMPERATURE), new.temperature),
            (port(ports.OHMS), OPEN_OHMS * is_open - new.voltage_slopes[-1]),
            (port(ports.INNER_OHMS), -new.inner_slopes[-1]),
        ]

    def _value(self, row: int, values: SX) -> SX:
        return (
            values[row] + _FAR * self._memory.port(ports.IS_CUT_OFF)
            if row in _OWN_ROWS
            else values[row]
        )

    def _told(self, row: int, values: SX) -> Assignment:
        least = self._memory.lane("varying_signals" if self._varies[row] else "steady_signals", row)
        return least, casadi.fmin(least, self._value(row, values))
