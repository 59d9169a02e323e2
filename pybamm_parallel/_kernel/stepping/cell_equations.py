"""All that the kernel knows of a cell."""

from typing import Any, NamedTuple

import casadi


class Arguments(NamedTuple):
    """What a cell's equations depend on."""

    #: The first is the SoC that is counted. Those that have a rate come before the others.
    states: Any
    #: From the wiring [A], and from the other cells [W]. The rates are linear in that heat.
    current: Any
    heat: Any
    #: These three stay the same from one change of a schedule, or one step, to the next.
    numbers: Any
    ambient: Any
    moment: Any


class Results(NamedTuple):
    """What a cell's equations give."""

    #: The states at the start, and after any jump that is due.
    start: Any
    latched: Any
    #: For a state that has no rate, what must be zero.
    rates: Any
    #: Outside the contact, and inside it.
    voltage: Any
    inner_voltage: Any
    #: The current that passes the contact.
    flow: Any
    is_open: Any
    soc: Any
    temperature: Any
    ocv: Any
    capacity: Any
    #: The run ends if a margin falls below zero. A doubt that does is only remembered.
    margins: Any
    doubts: Any
    #: The first time [s] after the moment at which the equations change.
    next_change: Any
    #: A jump is due when this falls to zero.
    to_latch: Any
    #: For each state, a factor on the error that it may have.
    leeways: Any
    #: In the order of ``wiring.signals``.
    signals: Any


class CellEquations(NamedTuple):
    """A function from ``Arguments`` to ``Results``, in CasADi's MX."""

    function: casadi.Function
    n_differential: int
    has_tables: bool
    has_corners: bool
    #: A switch in the wiring has such equations too, but no limit on the cells watches it.
    is_a_cell: bool = True

    def with_slopes(self) -> casadi.Function:
        """Make the same function of scalar operations, with one more result: the Jacobian.

        Its rows are the rates, the two voltages and the temperature. Its columns are the states,
        the current and the heat.
        """
        given = Arguments(*self.function.mx_in())
        found = Results(*self.function.call(list(given), True, False))
        slopes = casadi.jacobian(
            casadi.vertcat(found.rates, found.voltage, found.inner_voltage, found.temperature),
            casadi.vertcat(given.states, given.current, given.heat),
        )
        return casadi.Function("cell", list(given), [*map(casadi.densify, found), slopes]).expand()
