"""First values for a cell whose parts are rearranged, as no descent would rearrange them."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._description.cells.parts.diffusion import MODES
from ..._description.checks import Array
from .estimate import Estimate
from .unknowns import BY_SOC, DIFFUSION, HYSTERESIS, RATE, SERIES, TRANSFER, Unknowns

_GO_WITH = {DIFFUSION: [BY_SOC], HYSTERESIS: [RATE]}
# A pair within this factor of the sampling's time leaves the series resistance this share of both.
UNRESOLVED, _SERIES_SHARE = 2.0, 0.6


def without(unknowns: Unknowns, estimate: Estimate, part: str) -> Estimate:
    """Take a part out, and hand its resistance to the one that is nearest in time."""
    values, times = estimate.values.copy(), _log_times(unknowns, estimate)
    if part == BY_SOC:
        values[unknowns[DIFFUSION, "level"]] += np.median(values[unknowns[DIFFUSION, "shape"]])
    if part in times:
        own = times.pop(part)
        times[SERIES] = math.log(unknowns.scales.times[0]) - 1
        heir = min(times, key=lambda x: abs(times[x] - own))
        both = [_logarithm(unknowns, values, x) for x in (part, heir)]
        share = 1 / (1 + np.exp(np.median(both[1] - both[0])))
        if heir != SERIES:
            values[unknowns[heir, "time"]] += share * (own - times[heir])
        total = np.logaddexp(*both)
        values[unknowns[heir, "level"]] = total.mean()
        values[unknowns[heir, "shape"]] = total - total.mean()
    return Estimate(values, estimate.parts - {part, *_GO_WITH.get(part, [])}, estimate.ocv)


def other_places(unknowns: Unknowns, estimate: Estimate) -> Iterator[Estimate]:
    """Put the charge transfer in the place of each resistance that is next to it in time."""
    times, old = _log_times(unknowns, estimate), estimate.values
    order = [SERIES, *sorted(times, key=times.__getitem__)]
    for part in (x for x in order if abs(order.index(x) - order.index(TRANSFER)) == 1):
        values = old.copy()
        values[unknowns[TRANSFER, "voltage"]] = unknowns.blocks[TRANSFER, "voltage"].usual
        for role in ("level", "shape", "energy", *["time"] * (part != SERIES)):
            values[unknowns[TRANSFER, role]] = old[unknowns[part, role]]
            if part != SERIES:
                values[unknowns[part, role]] = old[unknowns[TRANSFER, role]]
        if part == SERIES:
            values[unknowns[TRANSFER, "time"]] = math.log(unknowns.scales.times[0]) - 3
            values[unknowns[SERIES, "level"]] -= 1
        yield dataclasses.replace(estimate, values=values)


def diffusion_for_a_pair(unknowns: Unknowns, estimate: Estimate) -> tuple[str, Estimate]:
    """Let diffusion's slowest mode stand for the slowest pair. Return that pair too."""
    times, values = _log_times(unknowns, estimate), estimate.values.copy()
    slowest = max((x for x in times if x != TRANSFER), key=times.__getitem__)
    values[unknowns[DIFFUSION, "level"]] = times[slowest] - math.log(MODES[0][1])
    return slowest, Estimate(values, estimate.parts - {slowest}, estimate.ocv)


def with_more_in_series(unknowns: Unknowns, estimate: Estimate) -> Estimate | None:
    """Give the series resistance back what a pair as quick as the sampling has taken, if one has.

    A logger's filter delays the whole voltage, which looks like such a pair. The fit then follows
    the log a little better with next to no series resistance, which no cell has.
    """
    times, values = _log_times(unknowns, estimate), estimate.values.copy()
    quickest = min((x for x in times if x != TRANSFER), key=times.__getitem__, default=None)
    if not quickest or times[quickest] > math.log(UNRESOLVED * unknowns.scales.times[0]):
        return None
    series, pair = (np.median(_logarithm(unknowns, values, x)) for x in (SERIES, quickest))
    both = np.logaddexp(series, pair)
    if series > (floor := both + math.log(_SERIES_SHARE)):
        return None
    values[unknowns[SERIES, "level"]], values[unknowns[SERIES, "shape"]] = floor, 0.0
    values[unknowns[quickest, "level"]] += both - pair + math.log(1 - _SERIES_SHARE)
    return dataclasses.replace(estimate, values=values)


def _log_times(unknowns: Unknowns, estimate: Estimate) -> dict[str, float]:
    """Give the logarithm of the time constant of each pair, and of the charge transfer."""
    timed = [x for x in (TRANSFER, *unknowns.pairs) if x in estimate.parts]
    return {x: estimate.values[unknowns[x, "time"]].item() for x in timed}


def _logarithm(unknowns: Unknowns, values: Array, part: str) -> Array:
    return values[unknowns[part, "level"]] + values[unknowns[part, "shape"]]
