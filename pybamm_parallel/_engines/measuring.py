"""Find the account of a solution: as its solver noted it, or else from its states."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.constants import HOUR
from .._description.names import variables as names
from .._description.names.variables import DISCHARGED, ENERGY
from .._description.packs.pack import Pack, wiring_of
from .._description.packs.switches import switches_in
from .account import CLEARLY_DEEPER, Account, swing
from .holding_back import OF_A_BMS, withheld_in
from .openings import opening_times
from .solutions import batches, has, is_continuous, last_states, last_values, series

# How far off a lax solver may be in the SoC, from one corner to the next.
_LAX = 5e-6
_MANY_TIMES = 300


class _NotedInputs(dict[str, Any]):
    """A solution takes no attribute of ours, but PyBaMM keeps its inputs through every join."""

    account: Account


def note(step: pybamm.Solution, account: Account) -> None:
    """Keep an account with a step whose samples would not show it."""
    noted = step.all_inputs[-1] = _NotedInputs(step.all_inputs[-1])
    noted.account = account


def account_of(steps: Sequence[Any], with_voltages: bool = True) -> Account:
    """Sum up consecutive steps. Without the voltages, the cells' energies may be NaN too."""
    accounts: list[Account] = []
    for is_noted, alike in itertools.groupby(steps, lambda step: bool(_notes_of(step))):
        if is_noted:
            accounts += itertools.chain.from_iterable(map(_notes_of, alike))
        else:
            accounts += (_measured(each, with_voltages) for each in batches(list(alike)))
    return functools.reduce(Account.then, accounts)


def openings_in(solution: Any, pack: Pack) -> Array:
    """Say when the fuse of each cell, and then of each switch, opened [s]. NaN stands for never."""
    states = last_states(solution) if isinstance(solution, pybamm.Solution) else {}
    sizes = (len(pack.all_cells), len(switches_in(wiring_of(pack))))
    return opening_times(states, sizes, solution.t[-1])


def _notes_of(step: Any) -> list[Account]:
    """List the step's notes, if they cover it. Its first and last states inherit them too."""
    inputs = getattr(step, "all_inputs", ())
    notes = [each.account for each in inputs if isinstance(each, _NotedInputs)]
    seconds = step.all_ts[-1][-1] - step.all_ts[0][0] if notes else 0.0
    return notes if notes and np.isclose(sum(x.seconds for x in notes), seconds) else []


def _measured(steps: Sequence[Any], with_voltages: bool) -> Account:
    # The closed form knows no temperature, and counts no energy.
    optional = [names.TEMPERATURES, names.COUNTED_CHARGES, names.LEAK_CURRENTS, ENERGY, DISCHARGED]
    wanted = [names.SOCS, names.CURRENTS, *[names.VOLTAGES] * with_voltages]
    wanted += [name for name in (*optional, "Current [A]") if _was_kept(steps[0], name)]
    if with_voltages and _was_kept(steps[0], names.ASKED_CURRENT):
        wanted += [name for name in OF_A_BMS if _was_kept(steps[0], name)]
    time, values = series(steps, wanted)
    found, hours = dict(zip(wanted, values, strict=True)), np.diff(time) / HOUR
    socs, currents = found[names.SOCS], found[names.CURRENTS]
    kelvin, volts = (found.get(x, socs * np.nan) for x in (names.TEMPERATURES, names.VOLTAGES))
    capacities = last_values(steps[-1], names.CAPACITIES)[:, None]
    charges = found.get(names.COUNTED_CHARGES, capacities * socs)
    load = found["Current [A]"][0] if "Current [A]" in found else currents.sum(axis=0)
    if DISCHARGED not in found:
        found[DISCHARGED] = np.r_[0, np.cumsum(_products(load, 1 + 0 * load, hours))][None]
    if ENERGY not in found and _was_kept(steps[0], "Voltage [V]"):
        terminals = series(steps, ["Voltage [V]"])[1][0][0]
        found[ENERGY] = np.r_[0, np.cumsum(_products(load, terminals, hours))][None]
    points = np.array([found[DISCHARGED][0], found.get(ENERGY, [load * np.nan])[0], time])
    seconds, inner = time[-1] - time[0], currents + found.get(names.LEAK_CURRENTS, 0.0)
    moved, by_current = np.diff(charges), -_products(inner, np.ones(len(time)), hours)
    if not is_continuous(steps[0]) and len(time) > _MANY_TIMES:
        # Over many of a profile's corners, a lax solver's errors in the SoC would add up.
        moved = np.where(abs(moved - by_current) < _LAX * capacities, by_current, moved)
    return Account(
        seconds=seconds,
        peak_currents=abs(currents).max(axis=1),
        throughputs=abs(moved).sum(axis=1) + _there_and_back(inner, hours),
        energies=_products(currents, volts, hours).sum(axis=1),
        lowest_socs=socs.min(axis=1),
        highest_socs=socs.max(axis=1),
        lowest_voltages=volts.min(axis=1),
        highest_voltages=volts.max(axis=1),
        mean_temperatures=np.trapezoid(kelvin, time) / seconds if seconds else kelvin[:, 0],
        lowest_temperatures=kelvin.min(axis=1),
        peak_temperatures=kelvin.max(axis=1),
        peak_group_current=abs(load).max(),
        peak_spread=np.ptp(socs, axis=0).max(),
        fullest=points[:, _first_highest(-points[0])],
        emptiest=points[:, _first_highest(points[0])],
        deepest_discharge=_deepest(points, 1),
        deepest_charge=_deepest(points, -1),
        withheld=withheld_in(time, found),
    )


def _was_kept(step: Any, name: str) -> bool:
    """Whether a variable can be read. A solver with ``output_variables`` keeps only those."""
    if not getattr(step, "variables_returned", False):
        return has(step, name)
    try:
        return step[name] is not None
    except KeyError:
        return False


def _products(first: Array, second: Array, hours: Array) -> Array:
    """Integrate a product over each interval, in which both its factors are straight."""
    means = (first[..., 1:] + first[..., :-1]) * (second[..., 1:] + second[..., :-1]) / 4
    return hours * (means + np.diff(first) * np.diff(second) / 12)


def _there_and_back(currents: Array, hours: Array) -> Array:
    """Find the charge [A.h] that passes both ways within the intervals where a current turns."""
    cells, turns = np.nonzero(currents[:, 1:] * currents[:, :-1] < 0)
    ends = abs(np.array([currents[cells, turns], currents[cells, turns + 1]]))
    return np.bincount(
        cells, hours[turns] * ends.min(axis=0) ** 2 / ends.sum(axis=0), len(currents)
    )


def _first_highest(values: Array) -> int:
    return int(np.argmax(values >= values.max() - CLEARLY_DEEPER))


def _deepest(points: Array, sign: int) -> Array:
    drawn = sign * points[0]
    last = _first_highest(drawn - np.minimum.accumulate(drawn))
    return swing(points[:, _first_highest(-drawn[: last + 1])], points[:, last], sign)
