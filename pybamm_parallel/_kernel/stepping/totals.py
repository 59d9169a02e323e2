"""Add an accepted step to a case's totals and extremes at the terminals."""

from ..._description.constants import HOUR
from ..compiled import compiled
from . import cell_watch
from . import state as at
from .state import Case, Lanes

_turning_point = compiled(cell_watch.turning_point)


@compiled
def record(case: Case, lanes: Lanes, c: int) -> None:
    """Take the load and the voltage each as the parabola that has its ends and its mean."""
    amps, volts, hours = lanes.new_load[c], lanes.new_voltage[c], lanes.told[at.STEP, c] / HOUR
    peak, spread = abs(amps), lanes.fullest[at.SOC, c] - lanes.emptiest[at.SOC, c]
    if hours > 0:
        mean_amps, mean_volts = lanes.mean_load[c], lanes.mean_voltage[c]
        amps_bend = (case.load + amps) / 2 - mean_amps
        volts_bend = (case.voltage + volts) / 2 - mean_volts
        mean_watts = mean_amps * mean_volts + amps_bend * volts_bend / 5
        mean_watts += (amps - case.load) * (volts - case.voltage) / 12
        if abs(amps - case.load) < 6 * abs(amps_bend):
            rise = amps - case.load - 6 * amps_bend
            peak = max(peak, abs(case.load - rise * rise / (24 * amps_bend)))
        amps_turn, watts_turn = mean_amps, mean_watts
        if case.load * amps < 0:
            amps_turn = _turning_point(mean_amps, case.load, amps)
            watts_turn = _turning_point(mean_watts, case.load * case.voltage, amps * volts)
        turn = case.charge + hours * amps_turn
        case.charge += hours * mean_amps
        case.energy += hours * mean_watts
        case.charge_both_ways += hours * (abs(amps_turn) + abs(mean_amps - amps_turn))
        case.energy_both_ways += hours * (abs(watts_turn) + abs(mean_watts - watts_turn))
        case.least_charge = min(case.least_charge, case.charge, turn)
        case.most_charge = max(case.most_charge, case.charge, turn)
    first = lanes.fullest[at.FIRST_SLOPE, c] - lanes.emptiest[at.FIRST_SLOPE, c]
    last = lanes.fullest[at.LAST_SLOPE, c] - lanes.emptiest[at.LAST_SLOPE, c]
    if first > 0 > last:
        moved = lanes.fullest[at.MOVED, c] - lanes.emptiest[at.MOVED, c]
        spread += max(0.0, _turning_point(moved, first, last) - moved)
    case.load, case.voltage = amps, volts
    case.peak_load, case.peak_spread = max(case.peak_load, peak), max(case.peak_spread, spread)
