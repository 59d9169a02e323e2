"""Which group limits a run, and why, as far as the run shows that."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._description.checks import Array
from .._description.names import variables as names
from .._description.packs.measures import by_section, section_numbers, sections
from .._description.packs.pack import Pack
from .._description.runs.cell_steps import sensed
from .._engines.account import AMP_HOURS, CLEARLY_DEEPER, MOMENT, Account
from .._engines.solutions import has, read

# Groups whose cells are this close [V] tie.
_TIE = 2e-5
# A cause must account for this share of the capacity, or for this many volts.
_NOTABLE_SHARE, _NOTABLE_VOLTS = 2e-3, 2e-3


class Limiting(NamedTuple):
    """A group's number, from 1. ``cause`` follows "which", and may be empty."""

    group: int
    ended_a_step: bool
    cause: str


def limiting(steps: Sequence[Any], pack: Pack, run: Account) -> Limiting | None:
    """Look at the end of the deepest swing. Return None if no group stands out there."""
    if run.usable[AMP_HOURS] <= CLEARLY_DEEPER:
        return None
    moment, sign = run.usable[MOMENT], -1 if run.is_a_charge else 1
    step = next((x for x in steps if x.t[-1] >= moment * (1 - 1e-12)), steps[-1])
    is_its_end = moment >= step.t[-1] - 1e-3
    at_the_end = getattr(step, "last_state", step)

    def then(name: str) -> Array:
        return (
            read(at_the_end, name)[:, -1]
            if is_its_end
            else read(step, name, np.array([moment]))[:, 0]
        )

    is_open = then(names.OPEN_CONTACTS) > 0.5 if has(step, names.OPEN_CONTACTS) else 0
    volts, numbers = then(names.VOLTAGES), section_numbers(pack)
    margins = sign * sensed({names.OPEN_CONTACTS: is_open}, volts, highest=sign < 0)
    named = is_its_end and re.match(r"event: Cell (\d+) ", step.termination)
    cell = int(named[1]) - 1 if named else int(margins.argmin())
    others = numbers != numbers[cell]
    if others.any() and abs(margins[others] - margins[cell]).min() < _TIE:
        return None
    capacities = then(names.CAPACITIES) * (1 - is_open)
    first_socs = read(getattr(steps[0], "first_state", steps[0]), names.SOCS)[:, 0]
    drops = sign * (then(names.OCVS) - volts)
    cause = _cause(pack, numbers[cell] - 1, capacities, sign * first_socs, drops, sign)
    # A limit on the pack's charge, energy or SoC is met whichever group is the weakest.
    met_a_limit = is_its_end and bool(re.match("event: (?!The pack )", step.termination))
    return Limiting(int(numbers[cell]), met_a_limit, cause)


def _cause(pack: Pack, group: int, capacities: Array, socs: Array, drops: Array, sign: int) -> str:
    """Name the ways in which a group is worse off than the mean of the groups."""
    sizes = by_section(pack, capacities, np.min)
    starts, losses = (np.array([x[own].mean() for own in sections(pack)]) for x in (socs, drops))
    found = []
    if sizes[group] < (1 - _NOTABLE_SHARE) * sizes.mean():
        found.append(f"holds {sizes[group]:.5g} A.h against a mean of {sizes.mean():.5g} A.h")
    if starts[group] < starts.mean() - _NOTABLE_SHARE:
        own, usual = sign * starts[group], sign * starts.mean()
        found.append(f"began at SoC {own:.3g} against a mean of {usual:.3g}")
    if losses[group] > losses.mean() + _NOTABLE_VOLTS:
        own, usual = 1e3 * losses[group], 1e3 * losses.mean()
        found.append(f"was {own:.0f} mV from its OCV against a mean of {usual:.0f} mV")
    return " and ".join(found)
