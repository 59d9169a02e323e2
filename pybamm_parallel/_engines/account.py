"""What a run came to. Every engine gives this one account, and every study reads it."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._description.checks import Array
from .._description.runs.managed_steps import Hold

#: The rows of a point or of a swing at the terminals.
AMP_HOURS, WATT_HOURS, MOMENT = range(3)
#: A swing must be deeper than an earlier one by this much [A.h], so that a rest adds nothing to it.
CLEARLY_DEEPER = 1e-9
# A run counts as a charge if its deepest discharge is less than this share of its deepest charge.
_MOSTLY = 0.9


@dataclass(frozen=True)
class Account:
    """Those of the cells have a row for each cell. In a batch, the last axis is the case."""

    seconds: Any
    peak_currents: Array
    #: Charge in plus charge out [A.h], and the net energy that each cell gave [W.h].
    throughputs: Array
    energies: Array
    lowest_socs: Array
    highest_socs: Array
    lowest_voltages: Array
    highest_voltages: Array
    mean_temperatures: Array
    lowest_temperatures: Array
    peak_temperatures: Array
    peak_group_current: Any
    peak_spread: Any
    #: The terminals' counters and the time [s], when the least and the most had been drawn.
    fullest: Array
    emptiest: Array
    #: The charge and the energy that passed in the deepest swing each way, and when that ended.
    deepest_discharge: Array
    deepest_charge: Array
    #: The energy [W.h] that a BMS withheld and for how long [s], each by ``Hold`` and by the cell
    #: to blame. Without a BMS it has no cells.
    withheld: Array

    @property
    def is_a_charge(self) -> Any:
        return self.deepest_discharge[AMP_HOURS] < _MOSTLY * self.deepest_charge[AMP_HOURS]

    @property
    def usable(self) -> Array:
        """The deepest discharge, or the deepest charge if that is clearly more."""
        return np.where(self.is_a_charge, self.deepest_charge, self.deepest_discharge)

    def then(self, later: "Account") -> "Account":
        """Add the account of what followed, in a single run."""
        seconds = self.seconds + later.seconds
        share = later.seconds / seconds if seconds else 0.0
        warming = later.mean_temperatures - self.mean_temperatures
        extremes = {
            name: (np.fmin if name.startswith("lowest") else np.fmax)(value, vars(later)[name])
            for name, value in vars(self).items()
            if name.startswith(("lowest", "highest", "peak"))
        }
        across = swing(self.fullest, later.emptiest, 1), swing(self.emptiest, later.fullest, -1)
        return Account(
            seconds=seconds,
            throughputs=self.throughputs + later.throughputs,
            energies=self.energies + later.energies,
            mean_temperatures=self.mean_temperatures + share * warming,
            fullest=_furthest(-1, self.fullest, later.fullest),
            emptiest=_furthest(1, self.emptiest, later.emptiest),
            deepest_discharge=_furthest(
                1, self.deepest_discharge, later.deepest_discharge, across[0]
            ),
            deepest_charge=_furthest(1, self.deepest_charge, later.deepest_charge, across[1]),
            withheld=np.sum(
                [x.withheld for x in (self, later) if x.withheld.size] or [self.withheld], axis=0
            ),
            **extremes,
        )

    def of_case(self, index: int) -> "Account":
        """Take one case out of a batch."""
        return Account(**{name: value[..., index].copy() for name, value in vars(self).items()})


def swing(start: Array, end: Array, sign: int) -> Array:
    """Measure from one point to a later one; with a sign of -1, what was taken in."""
    return np.array([*(sign * (end - start))[:MOMENT], end[MOMENT]])


def _furthest(sign: int, first: Array, *others: Array) -> Array:
    for each in others:
        if sign * (each[AMP_HOURS] - first[AMP_HOURS]) > CLEARLY_DEEPER:
            first = each
    return first


def blank(n_cells: int, n_cases: int, has_a_bms: bool) -> Account:
    """Make room for a batch, full of NaN."""
    rows = dict.fromkeys(("seconds", "peak_group_current", "peak_spread"), ())
    rows |= dict.fromkeys(("fullest", "emptiest", "deepest_discharge", "deepest_charge"), (3,))  # type: ignore[arg-type]
    rows["withheld"] = (2, len(Hold), n_cells * has_a_bms)  # type: ignore[assignment]
    names = (each.name for each in dataclasses.fields(Account))
    return Account(**{x: np.full((*rows.get(x, (n_cells,)), n_cases), np.nan) for x in names})
