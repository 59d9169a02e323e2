"""The units that a column's values settle when nothing states them. None means doubt."""

from ..._description.checks import Array


def volts_or_millivolts(values: Array) -> str | None:
    """Infer the unit of a cell's voltage, whose two ranges lie far apart."""
    return "V" if values.max() < 100 else "mV" if values.min() > 300 else None


def fraction_or_percent(values: Array) -> str | None:
    """Infer the unit of the SoCs of separate cells."""
    if values.max() <= 1:
        return "fraction"
    return "%" if (values[values != 0] > 2).all() else None


def axis_fraction_or_percent(values: Array) -> str | None:
    """Infer the unit of an SoC that sweeps a curve."""
    return "fraction" if values.max() <= 1.25 else "%" if values.max() > 20 else None


def amps(values: Array) -> str | None:
    """Take a branch's current as amps, unless it is large enough to be milliamps."""
    return "A" if abs(values).max() < 50 else None


def seconds(values: Array) -> str | None:
    """Take a time as seconds, unless it looks like hours, or like a spreadsheet's dates in days."""
    if values.min() > 1e11:
        return "ms" if values.max() < 1e13 else None  # Since 1970, as computers count.
    step = (values.max() - values.min()) / len(values)
    return None if step < 0.01 and (values.min() > 20_000 or values.max() < 100) else "s"
