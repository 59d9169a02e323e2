"""What is watched in one cell: a step's error, the limits, and the extremes along the way."""

from typing import Any, NamedTuple

import casadi
from casadi import SX, fabs, fmax, fmin, if_else

from ..._description.runs.cell_steps import OUT_OF_THE_RUNNING
from ..wiring import ports
from . import state as at
from .cell_equations import CellEquations, Results
from .cell_memory import Assignment, Memory
from .state import Recorded

# The error allowed in one step: in SoC, in kelvin, and in any state as a share of one plus itself.
_SOC_TOLERANCE, _KELVIN_TOLERANCE, _STATE_TOLERANCE = 4e-6, 4e-4, 1e-4
# Rounding would fail a tolerance of fewer volts.
_LEAST_VOLTS = 2e-12
# A longer stride in SoC could pass over a feature of a curve unseen.
_LONGEST_STRIDE = 0.1
# A step can straddle a table's ripples without its estimate of the error showing them in full.
_CAUTION_WITH_TABLES = 20.0
# A current can peak at a table's corner, so a step across one may bend it only this much [A].
_CORNER_TOLERANCE = 1e-3
# How far a straight line between two samples may miss, in SoC and in kelvin.
_SAMPLED_SOC, _SAMPLED_KELVIN = 6e-6, 4e-3


class Point(NamedTuple):
    """A cell at one end of a step."""

    states: SX
    current: SX
    rates: SX
    voltage: SX
    inner_voltage: SX
    soc: SX
    temperature: SX
    signals: SX
    #: By the states, the current and the heat, as far as each depends on those.
    rate_slopes: SX
    voltage_slopes: SX
    inner_slopes: SX
    temperature_slopes: SX
    #: How fast the inner voltage would change at this current [V/s], and the temperature [K/s].
    drift: SX
    warming: SX


def turning_point(change: Any, first: Any, last: Any) -> Any:
    """Follow a cubic to where it turns, given its change and its two slopes, all per step."""
    x = first / (first - last)
    return x * (first + x * (3 * change - 2 * first - last + x * (first + last - 2 * change)))


def _turn(change: SX, first: SX, last: SX) -> SX:
    """The same, or the whole change if the cubic does not turn."""
    return if_else(first * last < 0, turning_point(change, first, last), change)


class Watch:
    """Writes those parts of a cell's routines."""

    def __init__(
        self,
        memory: Memory,
        equations: CellEquations,
        recorded: SX,
        least_doubts: SX,
        old: Point,
        new: Point,
    ) -> None:
        self._memory, self._equations, self._old, self._new = memory, equations, old, new
        self._recorded, self._least_doubts = recorded, least_doubts
        self._doubts, self._mean_current = memory.rows(least_doubts.numel()), memory.rows()
        h = self._step = memory.lane("told", at.STEP)
        #: How the counted SoC moves, as ``turning_point`` takes it.
        self._course = (new.states[0] - old.states[0], h * old.rates[0], h * new.rates[0])

    def report(self, found: Results, errors: SX, mean_current: SX) -> list[Assignment]:
        """Tell the lane of the attempt's end. ``errors`` has the estimate for each state."""
        memory, old, new = self._memory, self._old, self._new
        ohms = fmax(fabs(old.voltage_slopes[-1]), fabs(new.voltage_slopes[-1])) + found.is_open
        error = self._error(errors, found.leeways, ohms) + self._roughness(mean_current, ohms)
        # An open cell is hidden from every limit but that on its temperature.
        is_out = self._is_out(found)
        hidden = OUT_OF_THE_RUNNING * is_out
        sensed = {
            at.CELL_VOLTAGE: new.inner_voltage,
            at.CELL_CURRENT: fabs(found.flow),
            at.CELL_SOC: new.soc,
        }
        least = {row: value + hidden for row, value in sensed.items()}
        most = {row: value - hidden for row, value in sensed.items()}
        least[at.CELL_TEMPERATURE] = most[at.CELL_TEMPERATURE] = new.temperature
        if not self._equations.is_a_cell:
            least, most = {}, {}
        least |= {at.RANGE: casadi.mmin(found.margins), at.NEXT_CHANGE: found.next_change}
        least[at.TO_LATCH] = found.to_latch
        most[at.ERROR] = if_else(error < at.NO_NUMBER, error, at.NO_NUMBER)
        most |= {at.PACE: self._pace(ohms), at.IS_OPEN: found.is_open}
        assignments: list[Assignment] = [
            (self._mean_current, mean_current),
            (self._doubts, found.doubts),
            (memory.port(ports.VOLTAGE), new.inner_voltage),
            (memory.port(ports.IS_OPEN), is_out),
            (memory.port(ports.HELD), (1 - is_out) * found.capacity * new.soc),
            (memory.port(ports.ROOM), (1 - is_out) * found.capacity * (1 - new.soc)),
        ]
        for field, values, extreme in (("least", least, fmin), ("most", most, fmax)):
            symbols = {
                row: memory.lane(field, row) for row in values if not values[row].is_constant()
            }
            assignments += [(x, extreme(x, values[row])) for row, x in symbols.items()]
        for field, sign in (("fullest", 1), ("emptiest", -1)) * self._equations.is_a_cell:
            so_far = casadi.vertcat(*(memory.lane(field, row) for row in range(at.N_OF_SOC)))
            own = casadi.vertcat(new.soc, *self._course)
            assignments.append(
                (so_far, if_else(sign * new.soc > sign * so_far[at.SOC], own, so_far))
            )
        return assignments

    def _is_out(self, found: Results) -> SX:
        return fmax(found.is_open, self._memory.port(ports.IS_BEHIND_A_GAP))

    def _error(self, estimates: SX, leeways: SX, ohms: SX) -> SX:
        """Weigh the errors of the states, and how far the voltage is from the wiring's."""
        port, weight, old, new = self._memory.port, self._memory.weight, self._old, self._new
        errors = SX(estimates)
        for k in range(self._equations.n_differential, errors.numel()):
            errors[k] = new.rates[k] / new.rate_slopes[k, k]
        slopes = fmax(fabs(old.voltage_slopes[:, :-1]), fabs(new.voltage_slopes[:, :-1]))
        caution = _CAUTION_WITH_TABLES if self._equations.has_tables else 1.0
        wired = port(ports.SOURCE) - port(ports.RESISTANCE) * new.current
        # A state whose slope is constant, as an RC pair's voltage, is read through no table.
        # A fit's lax trials need the caution all the same, to tell one part from another.
        least = casadi.if_else(self._memory.weight("strictness") < 1, caution, 1.0)
        cautions = casadi.vcat([least if x.is_constant() else caution for x in slopes.elements()])
        volts = slopes @ (cautions * fabs(errors)) + fabs(new.voltage - wired)
        amps = weight("least_amps") + weight("relative") * fabs(new.current)
        shares = (fabs(errors) / (leeways * (1 + fabs(new.states))))[
            1 : self._equations.n_differential, :
        ]
        return weight("strictness") * (
            volts / (amps * ohms + _LEAST_VOLTS)
            + caution * fabs(errors[0]) / _SOC_TOLERANCE
            + fabs(new.temperature_slopes @ errors) / _KELVIN_TOLERANCE
            + casadi.mmax(casadi.vertcat(0, shares)) / _STATE_TOLERANCE
        )

    def _roughness(self, mean_current: SX, ohms: SX) -> SX:
        """Weigh what a step must not pass over. It grows as the step's fourth power."""
        old, new, h, (moved, first, last) = self._old, self._new, self._step, self._course
        amps = new.current - old.current
        volts = h * (new.drift - old.drift) + amps * (new.inner_slopes[-1] - old.inner_slopes[-1])
        misses = casadi.vertcat(
            (last - first) / (8 * _SAMPLED_SOC),
            1.5 * (mean_current - old.current - amps / 2) / self._memory.weight("sampled_amps"),
            volts / (8 * self._memory.weight("sampled_volts")),
            h * (new.warming - old.warming) / (8 * _SAMPLED_KELVIN),
        )
        total = (moved / _LONGEST_STRIDE) ** 4
        total += (self._memory.weight("straightness") * casadi.mmax(fabs(misses))) ** 2
        if self._equations.has_corners:
            bend = (new.voltage_slopes - old.voltage_slopes)[:, :-1] @ (new.states - old.states)
            total += (if_else(h > 0, bend, 0) / (_CORNER_TOLERANCE * ohms)) ** 2
        return total

    def _pace(self, ohms: SX) -> SX:
        """Guess how fast [1/s] the cell can change, for the size of a first step."""
        new, n = self._new, self._equations.n_differential
        sharing = fabs(new.voltage_slopes[:, :n]) @ fabs(new.rate_slopes[:n, -2]) / ohms
        decays = casadi.densify(fabs(casadi.diag(new.rate_slopes[:n, :n])))
        return 8 * (sharing + casadi.mmax(decays)) + 50 * fabs(new.rates[0])

    def record(self, found: Results) -> list[Assignment]:
        """Note the attempt's end and the extremes within the step, in the lanes that record it."""
        old, new, h, known = self._old, self._new, self._step, self._recorded
        # The current is taken as the parabola that has these ends and this mean.
        bend = if_else(h > 0, 3 * (old.current + new.current) - 6 * self._mean_current, 0)
        first = if_else(h > 0, new.current - old.current, 0) - bend
        last = first + 2 * bend
        summit = if_else(first * last < 0, old.current - first**2 / (4 * bend), 0)
        turn, moved = _turn(*self._course), self._course[0]
        soc = new.soc + (turn - moved)
        rise = new.inner_voltage - old.inner_voltage
        slopes = [h * x.drift + x.inner_slopes[-1] * own for x, own in ((old, first), (new, last))]
        volts, sag = old.inner_voltage + _turn(rise, *slopes), (slopes[1] - slopes[0]) / 12
        mean_watts = self._mean_current * (old.inner_voltage + rise / 2 - sag)
        mean_watts += (new.current - old.current) * rise / 12 + bend * sag / 30
        kelvin = old.temperature + _turn(
            new.temperature - old.temperature, h * old.warming, h * new.warming
        )
        mean_kelvin = (old.temperature + new.temperature) / 2 + h * (old.warming - new.warming) / 12
        values = {
            Recorded.CURRENT: found.flow,
            Recorded.VOLTAGE: new.inner_voltage,
            Recorded.SOC: new.soc,
            Recorded.TEMPERATURE: new.temperature,
            Recorded.THROUGHPUT: known[Recorded.THROUGHPUT] + fabs(turn) + fabs(moved - turn),
            Recorded.JOULES: known[Recorded.JOULES] + h * mean_watts,
            Recorded.KELVIN_SECONDS: known[Recorded.KELVIN_SECONDS] + h * mean_kelvin,
        }
        for row, extreme, within, at_the_end in (
            (Recorded.PEAK_CURRENT, fmax, fabs(summit), fabs(found.flow)),
            (Recorded.LOWEST_SOC, fmin, soc, new.soc),
            (Recorded.HIGHEST_SOC, fmax, soc, new.soc),
            (Recorded.LOWEST_VOLTAGE, fmin, volts, new.inner_voltage),
            (Recorded.HIGHEST_VOLTAGE, fmax, volts, new.inner_voltage),
            (Recorded.LOWEST_TEMPERATURE, fmin, kelvin, new.temperature),
            (Recorded.PEAK_TEMPERATURE, fmax, kelvin, new.temperature),
        ):
            values[row] = extreme(known[row], extreme(within, at_the_end))
        pairs = [(known[row], value) for row, value in values.items()]
        pairs.append((self._least_doubts, fmin(self._least_doubts, self._doubts)))
        is_recorded = self._memory.lane("told", at.IS_RECORDED)
        return [(symbol, if_else(is_recorded, value, symbol)) for symbol, value in pairs]

    def observe(self, found: Results) -> list[Assignment]:
        """Note what is wanted only at the end. Of margins that tie, the first counts."""
        least, which = casadi.mmin(found.margins), SX(0)
        for index in reversed(range(found.margins.numel())):
            which = if_else(found.margins[index] <= least + 1e-12, index, which)
        values = {
            Recorded.OCV: found.ocv,
            Recorded.CAPACITY: found.capacity,
            Recorded.IS_OPEN: self._is_out(found),
            Recorded.LEAST_MARGIN: least,
            Recorded.WHICH_MARGIN: which,
        }
        return [(self._recorded[row], value) for row, value in values.items()]
