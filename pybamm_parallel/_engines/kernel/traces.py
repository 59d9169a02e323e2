"""Turn the kernel's stream of samples into traces."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._description.checks import Array
from ..batch import Trace

# Where a case that never began is: its current [A], voltage [V], SoC and temperature [K].
_NOWHERE = np.array([0.0, 3.7, 0.5, 300.0])[:, None, None]


def traces(stream: Iterable[tuple[int, Array, Array]], n_cases: int) -> Iterator[Trace]:
    """Each item is a first case, the times by sample and lane, and values with the lane last."""
    earlier: tuple[int, Array, Array] | None = None
    for first, times, values in stream:
        count = min(times.shape[1], n_cases - first)
        times, values = times[:, :count], values[..., :count]
        if earlier and earlier[0] == first:
            times, values = np.r_[earlier[1], times], np.r_[earlier[2], values]
        else:
            values = _filled_backward(values)
        earlier = first, times[-1:].copy(), values[-1:].copy()
        yield Trace(slice(first, first + count), times, *values.swapaxes(0, 1))


def _filled_backward(values: Array) -> Array:
    """A lane has no values until it has found its first currents, which may be after the others."""
    is_known = np.isfinite(values[:, 2, 0])
    if is_known[0].all():
        return values
    firsts = np.take_along_axis(values, is_known.argmax(axis=0)[None, None, None], axis=0)
    return np.where(np.isnan(values), np.where(np.isnan(firsts), _NOWHERE, firsts), values)
