"""Add an accepted step to a case's totals and extremes at the terminals."""

from ..._description.constants import HOUR
from ..compiled import compiled
from . import cell_watch
from . import state as at
from .state import Case, Lanes

_turning_point = compiled(cell_watch.turning_point)
# Less charge than this [A.h] is rounding.
_CLEARLY = 1e-12


@compiled
def mean_power(lanes: Lanes, c: int) -> float:
    """Take the load and the voltage each as the parabola that has its ends and its mean."""
    amps, volts = lanes.mean_load[c], lanes.mean_voltage[c]
    amps_bend = (lanes.load[c] + lanes.new_load[c]) / 2 - amps
    volts_bend = (lanes.voltage[c] + lanes.new_voltage[c]) / 2 - volts
    rises = (lanes.new_load[c] - lanes.load[c]) * (lanes.new_voltage[c] - lanes.voltage[c])
    watts = amps * volts + amps_bend * volts_bend / 5 + rises / 12
    return watts if lanes.told[at.STEP, c] > 0 else 0.0


@compiled
def _pass(case: Case, charge: float, energy: float) -> None:
    """Take note of a point that the counters pass."""
    now = case.time + case.elapsed
    if charge < case.fullest[0] - _CLEARLY:
        case.fullest[0], case.fullest[1], case.fullest[2] = charge, energy, now
    if charge > case.emptiest[0] + _CLEARLY:
        case.emptiest[0], case.emptiest[1], case.emptiest[2] = charge, energy, now
    if charge - case.fullest[0] > case.deepest_discharge[0] + _CLEARLY:
        case.deepest_discharge[0], case.deepest_discharge[2] = charge - case.fullest[0], now
        case.deepest_discharge[1] = energy - case.fullest[1]
    if case.emptiest[0] - charge > case.deepest_charge[0] + _CLEARLY:
        case.deepest_charge[0], case.deepest_charge[2] = case.emptiest[0] - charge, now
        case.deepest_charge[1] = case.emptiest[1] - energy


@compiled
def record(case: Case, lanes: Lanes, c: int) -> None:
    """Add the attempt that has just been accepted."""
    amps, volts, hours = lanes.new_load[c], lanes.new_voltage[c], lanes.told[at.STEP, c] / HOUR
    peak, spread = abs(amps), lanes.fullest[at.SOC, c] - lanes.emptiest[at.SOC, c]
    if hours > 0:
        mean_amps, mean_watts = lanes.mean_load[c], lanes.mean_power[c]
        bend = (case.load + amps) / 2 - mean_amps
        if abs(amps - case.load) < 6 * abs(bend):
            rise = amps - case.load - 6 * bend
            peak = max(peak, abs(case.load - rise * rise / (24 * bend)))
        amps_turn, watts_turn = mean_amps, mean_watts
        if case.load * amps < 0:
            amps_turn = _turning_point(mean_amps, case.load, amps)
            watts_turn = _turning_point(mean_watts, case.load * case.voltage, amps * volts)
            _pass(case, case.charge + hours * amps_turn, case.energy + hours * watts_turn)
        case.charge, case.energy = case.charge + hours * mean_amps, case.energy + hours * mean_watts
        lanes.charge[c] += hours * mean_amps
        lanes.energy[c] += hours * mean_watts
        case.charge_both_ways += hours * (abs(amps_turn) + abs(mean_amps - amps_turn))
        case.energy_both_ways += hours * (abs(watts_turn) + abs(mean_watts - watts_turn))
        _pass(case, case.charge, case.energy)
    first = lanes.fullest[at.FIRST_SLOPE, c] - lanes.emptiest[at.FIRST_SLOPE, c]
    last = lanes.fullest[at.LAST_SLOPE, c] - lanes.emptiest[at.LAST_SLOPE, c]
    if first > 0 > last:
        moved = lanes.fullest[at.MOVED, c] - lanes.emptiest[at.MOVED, c]
        spread += max(0.0, _turning_point(moved, first, last) - moved)
    case.load, case.voltage = amps, volts
    case.peak_load, case.peak_spread = max(case.peak_load, peak), max(case.peak_spread, spread)
