"""What the method does in one cell.

In a stage, a cell's increment is ``free + per_amp * (the current's increment) + per_watt * heat``.
Its voltage is then a straight line in its current: a source behind a resistance. That resistance is
the same in every stage, so the wiring is factorised once a step, and a voltage that is curved in
the current needs no iteration.
"""

import math
from typing import NamedTuple

import casadi
from casadi import SX

from ..codegen.translate import Routine, Space
from ..wiring import ports
from . import state as at
from .cell_equations import Arguments, CellEquations, Results
from .cell_matrix import factorised
from .cell_memory import Assignment, Memory, stacked
from .cell_signals import Signals
from .cell_watch import Point, Watch
from .methods import MOST_STAGES


class Rows(NamedTuple):
    """Where a slot keeps what is read from outside."""

    first_state: int
    first_doubt: int
    first_number: int
    first_work: int
    #: The current from the wiring, at the last accepted time.
    current: int
    first_increment: int
    rows_an_increment: int
    in_all: int


class CellRoutines:
    """Writes the routines for one kind of cell."""

    def __init__(self, equations: CellEquations) -> None:
        memory = self._memory = Memory()
        function, self._is_a_cell = equations.with_slopes(), equations.is_a_cell
        n = self._n_states = function.size1_in(0)
        self._is_differential = casadi.DM([k < equations.n_differential for k in range(n)])
        recorded, states = memory.rows(len(at.Recorded)), memory.rows(n)
        first_doubt = memory.n_rows
        least_doubts = memory.rows(function.size1_out(Results._fields.index("doubts")))
        first_number, numbers = memory.n_rows, memory.rows(function.size1_in(3))
        first_work, current = memory.n_rows, memory.rows()

        # The unknowns are the states and then the current.
        self._unknowns, self._new_unknowns = stacked([states, current]), memory.rows(n + 1)
        self._trial, self._free = memory.rows(n + 1), memory.rows(n)
        self._increments = [memory.rows(n + 1) for _ in range(MOST_STAGES - 1)]
        self._hoist(function, numbers)
        self._keep_points()
        self._signals = Signals(memory, self._results.signals, self._new_unknowns)
        self._watch = Watch(memory, equations, recorded, least_doubts, self._old, self._new)

        begin = self._begin()
        assignments = {
            at.START: [(states, casadi.if_else(states <= math.inf, states, self._results.start))],
            at.PREPARE: self._prepare(),
            at.BEGIN: begin,
            at.STAGE: self._stage(),
            at.FINISH: self._finish(),
            at.ACCEPT: self._accept(),
            at.OBSERVE: self._watch.observe(self._at(self._unknowns)),
        }
        self.routines: list[Routine] = [
            memory.routine(assignments[k]) for k in range(at.N_ROUTINES)
        ]
        self.rows = Rows(
            len(at.Recorded),
            first_doubt,
            first_number,
            first_work,
            memory.row_of(current),
            memory.row_of(self._increments[0][0]),
            n + 1,
            memory.n_rows,
        )

    def _hoist(self, function: casadi.Function, numbers: SX) -> None:
        """Write the equations at the new unknowns, with what stays constant worked out once."""
        told = [self._memory.lane("told", row) for row in (at.AMBIENT, at.MOMENT)]
        given = Arguments(self._new_unknowns[:-1], self._new_unknowns[-1], SX(0), numbers, *told)
        start, latched, *others = casadi.cse(function.call(list(given)))
        flat, symbols, constants = casadi.extract_parametric(
            stacked(entry for each in others for entry in each.nonzeros()),
            stacked([numbers, *told]),
        )
        rows, self._constants = self._memory.kept([stacked(constants)])
        entries = iter(casadi.substitute(flat, stacked(symbols), rows[0]).nonzeros())
        *results, self._slopes = (
            SX(each.sparsity(), stacked(next(entries) for _ in range(each.nnz())))
            for each in others
        )
        self._results = Results(start, latched, *results)

    def _at(self, unknowns: SX) -> Results:
        return Results(*casadi.substitute(list(self._results), [self._new_unknowns], [unknowns]))

    def _keep_points(self) -> None:
        """Find rows for the two ends of a step. Each end is evaluated only once."""
        memory, results, slopes, n = self._memory, self._results, self._slopes, self._n_states
        rates = self._is_differential * (results.rates + slopes[:n, -1] * memory.port(ports.HEAT))
        point = Point(
            self._new_unknowns[:-1],
            self._new_unknowns[-1],
            results.rates,
            results.voltage,
            results.inner_voltage,
            results.soc,
            results.temperature,
            results.signals,
            slopes[:n, :],
            slopes[n, :-1],
            slopes[n + 1, :-1],
            slopes[n + 2, :n],
            casadi.densify(slopes[n + 1, :n] @ rates),
            casadi.densify(slopes[n + 2, :n] @ rates),
        )
        new, self._evaluation = memory.kept(list(point))
        self._new_rows = stacked([self._new_unknowns, self._evaluation[0]])
        self._old_rows = stacked([self._unknowns, memory.rows(self._evaluation[0].numel())])
        self._new = Point(*new)
        self._old = Point(*casadi.substitute(new, [self._new_rows], [self._old_rows]))

    def _prepare(self) -> list[Assignment]:
        """Make the next ``_finish`` evaluate the cell after any jump, with no current."""
        zeroed = [
            self._free,
            self._responses,
            *self._increments,
            self._trial[-1],
            self._unknowns[-1],
        ]
        zeroed += [self._memory.port(row) for row in (ports.CURRENT, ports.HEAT)]
        latched = self._at(self._unknowns).latched
        states = [(each[:-1], latched) for each in (self._trial, self._unknowns)]
        return [self._constants, *states, (stacked(zeroed), 0.0)]

    def _begin(self) -> list[Assignment]:
        """Factorise the cell's system for this step, and begin the first stage."""
        memory, old, n, is_differential = (
            self._memory,
            self._old,
            self._n_states,
            self._is_differential,
        )
        self._scales = is_differential * memory.lane("told", at.IMPLICIT_STEP) + (
            1 - is_differential
        )
        scaled = casadi.diag(self._scales) @ old.rate_slopes
        # Twice the links' conductance outweighs the coupling between cells, which is left out.
        damping = 2 * memory.port(ports.HEAT_CONDUCTANCE) * scaled[:, -1] @ old.temperature_slopes
        factors = factorised(casadi.diag(is_differential) - scaled[:, :n] + damping)
        per_amp, per_watt = factors.solve(scaled[:, n]), factors.solve(scaled[:, n + 1])
        (entries,), kept_factors = memory.kept([factors.entries])
        self._factors = factors._replace(entries=entries)
        responses = [casadi.sparsify(each) for each in (per_amp, per_watt)]
        self._responses = memory.rows(sum(each.nnz() for each in responses))
        rows = casadi.vertsplit(self._responses, [0, responses[0].nnz(), self._responses.numel()])
        self._per_amp, self._per_watt = (
            SX(each.sparsity(), own) for each, own in zip(responses, rows, strict=True)
        )
        resistances = [
            -x @ stacked([per_amp, SX(1)]) for x in (old.voltage_slopes, old.inner_slopes)
        ]
        free = factors.solve(self._scales * old.rates)
        return [
            kept_factors,
            (self._responses, stacked(x for each in responses for x in each.nonzeros())),
            (stacked(self._increments), 0.0),
            (memory.port(ports.RESISTANCE), resistances[0]),
            (memory.port(ports.INNER_RESISTANCE), resistances[1]),
            (memory.port(ports.VOLTS_PER_WATT), old.voltage_slopes[:, :n] @ per_watt),
            *self._offer(self._unknowns, old, free, resistances),
        ]

    def _offer(
        self, trial: SX, found: Results | Point, free: SX, ohms: list[SX]
    ) -> list[Assignment]:
        """Offer the wiring a source, from the equations at a stage's unknowns."""
        port, old = self._memory.port, self._old
        outer = found.voltage + old.voltage_slopes[:, :-1] @ free + ohms[0] * trial[-1]
        inner = found.inner_voltage + old.inner_slopes[:, :-1] @ free + ohms[1] * trial[-1]
        return [
            (self._trial, trial),
            (self._free, free),
            (port(ports.SOURCE), outer),
            (port(ports.INNER_SOURCE), inner),
            (port(ports.TEMPERATURE), found.temperature),
            *self._signals.in_a_stage(found.signals),
        ]

    def _latest_increment(self) -> SX:
        """Complete the stage before, with the current and the heat that the wiring has found."""
        amps, watts = (
            self._memory.port(ports.CURRENT) - self._trial[-1],
            self._memory.port(ports.HEAT),
        )
        return stacked([self._free + self._per_amp * amps + self._per_watt * watts, amps])

    def _weighted(self, weights: str, n_earlier: int) -> SX:
        earlier = enumerate(self._increments[:n_earlier])
        latest = self._memory.weight(weights, MOST_STAGES - 1) * self._latest_increment()
        return sum(self._memory.weight(weights, k) * each for k, each in earlier) + latest

    def _stage(self) -> list[Assignment]:
        """Complete one stage, and begin the next."""
        memory = self._memory
        trial = self._unknowns + self._weighted("into_state", MOST_STAGES - 2)
        carried = self._is_differential * self._weighted("into_carry", MOST_STAGES - 2)[:-1]
        found = self._at(trial)
        free = self._factors.solve(self._scales * found.rates + carried)
        newest = stacked(memory.at(Space.NEWEST, row) for row in range(self._n_states + 1))
        ohms = [memory.port(ports.RESISTANCE), memory.port(ports.INNER_RESISTANCE)]
        return [(newest, self._latest_increment()), *self._offer(trial, found, free, ohms)]

    def _finish(self) -> list[Assignment]:
        """Complete the last stage, evaluate the step's end, and report on it."""
        end = self._trial + self._latest_increment()
        end[-1] = self._memory.port(ports.CURRENT)
        mean_current = self._unknowns[-1] + self._weighted("into_mean", MOST_STAGES - 1)[-1]
        errors = self._weighted("into_error", MOST_STAGES - 1)[:-1]
        reports = self._watch.report(self._results, errors, mean_current)
        reports += self._signals.at_the_end(self._new, self._results.is_open, self._is_a_cell)
        symbols, values = zip(*reports, strict=True)
        (rows, evaluated), values = self._evaluation, [SX(each) for each in values]
        values = casadi.substitute(values, [rows], [evaluated])
        values = casadi.substitute([evaluated, *values], [self._new_unknowns], [end])
        return [(self._new_unknowns, end), *zip((rows, *symbols), values, strict=True)]

    def _accept(self) -> list[Assignment]:
        """Make the attempt's end the start of the next, in the lanes that have accepted it."""
        is_accepted = self._memory.lane("told", at.IS_ACCEPTED)
        earlier = self._memory.port(ports.EARLIER_VOLTAGE)
        return [
            *self._watch.record(self._results),
            (self._old_rows, casadi.if_else(is_accepted, self._new_rows, self._old_rows)),
            (earlier, casadi.if_else(is_accepted, self._new.inner_voltage, earlier)),
        ]
