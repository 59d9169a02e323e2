"""Put a pack in the state, and in the surroundings, in which a measurement found it."""

import dataclasses
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.packs.pack import (
    Pack,
    has_heat_balances,
    in_series,
    placed_cells,
    rest_curves,
)
from ..._description.remedies import setting
from ..._description.runs.measurement import Measurement, between_rows, with_rows
from ..._description.runs.rests import SETTLING, starts_unsettled
from .driven import Driven
from .measured_load import capacity_of, opening_rest, terminal_current

#: So many samples of rest fix the starting voltage well.
ENOUGH_REST = 10
# A cell's first voltage [V] may be this far off its curve, as that of a full one often is. Up to
# the second, it starts at the curve's end with a warning.
_OFF_THE_CURVE, _FAR_OFF = 0.02, 0.15
# A log that starts under load is placed by the voltage while this share of the capacity passes.
_OPENING = 0.03
#: Another start than the plain one must leave no more than this share of the error.
CLEARLY_BETTER = 0.7
# A replay this close [V RMS a cell] needs no better start. A search for one is so lax.
_EXACT, _LAXITY = 2e-3, 1e3
# A cell is at the temperature of its surroundings if it stays within so many kelvin of that.
_SETTLED = 0.5


def at_first_temperature(group: Pack, measurement: Measurement) -> Pack:
    """Start cells that have a heat balance at the first measured temperature, and surround them so.

    What the user gave stays.
    """
    if measurement.temperature is None or not has_heat_balances(group):
        return group
    first = float(measurement.temperature[0])
    ambient = first if _lacks_surroundings(group) else group.ambient_temperature
    return _changed(
        group, initial_temperature=group.initial_temperature or first, ambient_temperature=ambient
    )


def in_its_surroundings(given: Pack, placed: Pack, measurement: Measurement, engine: str) -> Pack:
    """Where a log's first temperature cannot be its chamber's, find that from its cooling.

    ``placed`` is the pack as ``given``, put at the log's start.
    """
    kelvin = measurement.temperature
    if kelvin is None or not (has_heat_balances(given) and _lacks_surroundings(given)):
        return placed
    opening = kelvin[: opening_rest(given, measurement)]
    is_settled = len(opening) and np.ptp(opening) <= _SETTLED
    if not np.ptp(kelvin) or (is_settled and np.quantile(kelvin, 0.02) > kelvin[0] - _SETTLED):
        return placed

    def modelled(ambient: float) -> Array:
        driven = Driven(
            _changed(placed, ambient_temperature=ambient), measurement, engine, n_runs=4
        )
        return driven.follow().temperatures.mean(axis=0)

    ambient = float(kelvin[0])
    found = modelled(ambient)
    effect = modelled(ambient + 1) - found
    if effect.max() < 0.05:
        return placed  # The cells hardly feel their surroundings.
    for _ in range(5):
        shift = effect @ (kelvin - found) / (effect @ effect)
        ambient = float(np.clip(ambient + shift, 200, 400))
        if abs(shift) < _SETTLED:
            break
        found = modelled(ambient)
    return _changed(placed, ambient_temperature=ambient)


def placed_like(group: Pack, placed: Pack) -> Pack:
    """Give a pack the start and the surroundings of its twin, whose formulas hold only numbers."""
    cells = []
    for cell, twin in zip(group.all_cells, placed.all_cells, strict=True):
        own = getattr(twin, "hysteresis", None)
        cells.append(dataclasses.replace(_on_a_branch(cell, own and own.state), soc=twin.soc))
    names = ("initial_temperature", "ambient_temperature")
    return group._with_cells(cells, **{name: getattr(placed, name) for name in names})


def _lacks_surroundings(group: Pack) -> bool:
    return not (group.ambient_temperature or any(x.temperature for x in placed_cells(group)))


def _changed(group: Pack, **changes: Any) -> Pack:
    return group._with_cells(group.all_cells, **changes)


def at_first_voltage(group: Pack, measurement: Measurement, engine: str) -> list[Pack]:
    """Put the pack at rest at the first voltage: less its noise, and less any drop under load.

    Cells with hysteresis are put there as they are, and on each branch. The list holds those of
    these that can rest at that voltage.
    """
    count, found = in_series(group), []
    for pack in _on_each_branch(group):
        voltage, drop = _rest_voltage(pack, measurement, engine)
        beyond = abs(_on_the_curves(pack, voltage) - voltage) - abs(drop) / 2
        found.append((beyond / count, voltage, pack))
    if near := [_at_nearest(pack, volts) for off, volts, pack in found if off <= _OFF_THE_CURVE]:
        return near
    beyond, voltage, pack = min(found, key=lambda each: each[0])
    if beyond > _FAR_OFF:
        return [pack.at_voltage(voltage)]  # This raises the error that gives the curve's range.
    nearest = _on_the_curves(pack, voltage)
    warnings.warn(
        f"The log starts from {voltage:.4g} V at rest, but the OCV ends at {nearest:.4g} V, so the "
        f"cells start {'full' if voltage > nearest else 'empty'}; extend their curve.",
        stacklevel=3,
    )
    return [pack.at_voltage(nearest)]


def by_the_whole_log(driven: Driven, modelled: Array, engine: str) -> Pack | None:
    """Fit the first SoC of a log that may begin with its cells polarised, if that plainly helps.

    ``modelled`` is the voltage [V] from the start that the log's opening gave.
    """
    group, run = driven.group, driven.measurement
    if not starts_unsettled(run) or not any(map(_has_a_memory, group.all_cells)):
        return None
    curve, count = rest_curves(group)[0], in_series(group)
    # By then the cells have forgotten most of what came before the log.
    later = run.time - run.time[0] >= min(SETTLING, np.ptp(run.time) / 2)

    def at(soc: float) -> Pack:
        return _at_nearest(group, count * float(curve(soc)))

    def misses(soc: float) -> Array:
        try:
            volts = Driven(at(soc), run, engine, n_runs=20).follow(laxity=_LAXITY).modelled[-1]
        except ValueError:  # No SoC rests there, or the run goes far off the curve.
            return np.full(later.sum(), 1e3)
        return (volts - run.voltage)[later]

    first, error = float(group.all_cells[0].soc), np.linalg.norm((modelled - run.voltage)[later])
    other = first + 0.005 * (1 if first < np.mean(curve.window) else -1)
    here = misses(first)
    effect = misses(other) - here
    left = np.linalg.norm(here - effect * (effect @ here) / (effect @ effect + 1e-300))
    if left > CLEARLY_BETTER * error or error < _EXACT * count * np.sqrt(len(here)):
        return None
    socs = np.linspace(*curve.window, 11)
    best = int(np.argmin([np.linalg.norm(misses(soc)) for soc in socs]))
    around = socs[max(best - 1, 0)], socs[min(best + 1, 10)]
    found = minimize_scalar(
        lambda z: np.linalg.norm(misses(z)), bounds=around, options={"xatol": 2e-4}
    )
    if found.fun > CLEARLY_BETTER * error:
        return None
    warnings.warn(
        "The log does not open with a settled rest, so its first voltage misleads, and the first "
        f"SoC was fitted to the whole log, as {found.x:.3f}; start at the end of a rest, or give "
        f"{setting('keep_soc', True)}.",
        stacklevel=3,
    )
    return at(found.x)


def _has_a_memory(cell: Any) -> bool:
    """Whether a cell's voltage at rest depends on the load just before."""
    return not isinstance(cell, Cell) or bool(
        cell.rc_pairs or cell.diffusion_time or cell.charge_transfer
    )


def _on_a_branch(cell: Any, state: float | None) -> Any:
    own = getattr(cell, "hysteresis", None)
    return cell.scaled(hysteresis=dataclasses.replace(own, state=state)) if own else cell


def _on_each_branch(group: Pack) -> list[Pack]:
    cells = list(group.all_cells)
    others = ([_on_a_branch(cell, state) for cell in cells] for state in (1.0, -1.0))
    return [group, *(group._with_cells(each) for each in others if each != cells)]


def _rest_voltage(group: Pack, measurement: Measurement, engine: str) -> tuple[float, float]:
    """Return the voltage [V] at which the pack rested before the log, and the load's part in it."""
    if n_resting := min(opening_rest(group, measurement), ENOUGH_REST):
        return float(np.median(measurement.voltage[:n_resting])), 0.0
    passed = between_rows(measurement.time, abs(terminal_current(group, measurement))).cumsum()
    opening = with_rows(
        measurement, slice(2 + np.searchsorted(passed, _OPENING * capacity_of(group)))
    )
    # The later rows depend less on whether the load had only just begun.
    later: Array = np.arange(len(opening.time) // 2, len(opening.time))
    voltage = first = float(measurement.voltage[0])
    for _ in range(4):
        start = _on_the_curves(group, voltage)
        driven = Driven(group.at_voltage(start), opening, engine, n_runs=3)
        miss = float(np.median((opening.voltage - driven.follow().modelled[-1])[later]))
        voltage = start + miss
        if abs(_on_the_curves(group, voltage) - start) < 1e-4:
            break
    return voltage, voltage - first


def _on_the_curves(group: Pack, voltage: float) -> float:
    ends = in_series(group) * np.array([curve(curve.window) for curve in set(rest_curves(group))])
    return float(np.clip(voltage, ends[:, 0].max(), ends[:, 1].min()))


def _at_nearest(group: Pack, voltage: float) -> Pack:
    return group.at_voltage(_on_the_curves(group, voltage))
