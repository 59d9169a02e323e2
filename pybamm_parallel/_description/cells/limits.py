"""Where a cell's description ends, and the words for reaching that end."""

from collections.abc import Sequence
from typing import Any

from ..curves.ocv import Curve, awaits_inputs, voltage_range

#: How far past its window an SoC may go, so that a cell can start or rest exactly full or empty.
SOC_MARGIN = 1e-6
#: PyBaMM's events for the lower and upper cut-off. Experiments relax those of exactly these names.
CUT_OFF_NAMES = ("Minimum voltage [V]", "Maximum voltage [V]")
#: Follows one of ``soc_limit_names`` for a cell with diffusion.
AT_THE_SURFACE = " at its surface"
FELL_TO_ZERO = "that fell to zero"


def soc_limit_names(window: tuple[float, float]) -> tuple[str, str]:
    """Say, to follow "Cell k", that it has passed the low end and the high end of its window."""
    low, high = window
    return (
        "is empty" if low == 0 else f"is below SoC {low:g}, where its table ends",
        "is full" if high == 1 else f"is above SoC {high:g}, where its table ends",
    )


def outside_temperatures(low: float, high: float) -> str:
    """Say, to follow "Cell k", that it has left the temperatures [K] of its table."""
    return f"is outside {low:g} to {high:g} K, where its resistance table ends"


def fell_to_zero(parameter: str) -> str:
    """Say, to follow "Cell k", that the function for this parameter is no longer positive."""
    return f"has a {parameter.split()[-2]} {FELL_TO_ZERO}"


def can_start(soc: Any, window: tuple[float, float]) -> Any:
    """Whether an SoC, or each in an array, is far enough inside its limits for a run to begin."""
    low, high = window
    return (low - SOC_MARGIN / 2 <= soc) & (soc <= high + SOC_MARGIN / 2)


def check_start(label: str, soc: float, window: tuple[float, float]) -> None:
    """Raise an error if a cell starts outside its window."""
    low, high = window
    if not can_start(soc, window):
        raise ValueError(
            f"{label} starts at SoC {soc:g}, but is described only from {low:g} to {high:g}; "
            "start it within that range."
        )


def check_overlap(curves: Sequence[Curve | None]) -> None:
    """Raise an error if no voltage lies on every cell's curve."""
    first_user = {curve: k for k, curve in reversed(list(enumerate(curves, start=1))) if curve}
    if len(first_user) < 2:
        return
    ranges = {
        number: voltage_range(curve)
        for curve, number in first_user.items()
        if not awaits_inputs(curve)
    }
    upper = max(ranges, key=lambda number: ranges[number][0], default=0)
    lower = min(ranges, key=lambda number: ranges[number][1], default=0)
    if ranges and ranges[upper][0] > ranges[lower][1]:
        raise ValueError(
            "Cell {} works from {:g} to {:g} V and cell {} from {:g} to {:g} V. The windows do not "
            "overlap, so one would drain into the other; check their OCV curves.".format(
                lower, *ranges[lower], upper, *ranges[upper]
            )
        )
