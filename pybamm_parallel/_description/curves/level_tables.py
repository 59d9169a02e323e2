"""A table of SoC and temperature that is straight between its points, and level beyond them."""

from typing import Any

import numpy as np

from ..checks import KELVIN, SOC, Array, Rule, vector
from .formula import SOC_ARGUMENT, TEMPERATURE_ARGUMENT, Formula
from .tracing import held_line
from .varying import ARGUMENTS, Varying


def level_table(what: str, table: Any, rule: Rule) -> Varying:
    """Accept (socs, values), (socs, temperatures, rows), or a DataFrame with such rows."""
    if hasattr(table, "columns"):
        table = (table.columns, table.index, table.to_numpy())
    if len(table) not in (2, 3) or any(np.ndim(each) == 0 for each in table[:2]):
        raise ValueError(
            f"{what} is {table!r}; give a number, a function, (socs, values) or (socs, "
            "temperatures, a row of values for each temperature)."
        )
    socs, *rest = table
    socs = _axis(f"{what}'s SoCs", socs, SOC)
    kelvin = _axis(f"{what}'s temperatures", rest[0], KELVIN) if len(rest) == 2 else [0.0]
    rows = [vector(what, row, rule) for row in (rest[1] if len(rest) == 2 else rest)]
    if len(rows) != len(kelvin) or any(len(row) != len(socs) for row in rows):
        raise ValueError(
            f"{what} has {len(socs)} SoCs and {len(kelvin)} temperatures, but rows of "
            f"{[len(row) for row in rows]} values; give each temperature a value for each SoC."
        )
    lines = [held_line(SOC_ARGUMENT, socs, row) for row in rows]
    if len(lines) > 1:
        hats = (held_line(TEMPERATURE_ARGUMENT, kelvin, x) for x in np.eye(len(kelvin)))
        lines = [sum(hat * line for hat, line in zip(hats, lines, strict=True))]
    return Varying(Formula(lines[0], ARGUMENTS))


def _axis(what: str, given: Any, rule: Rule) -> Array:
    points = vector(what, given, rule)
    if len(points) < 2 or (np.diff(points) <= 0).any():
        raise ValueError(f"{what} are {points.tolist()}; give at least two, in rising order.")
    return points
