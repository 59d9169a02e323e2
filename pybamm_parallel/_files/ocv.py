"""Read a measured OCV curve."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._description.checks import Array, one_of
from .._description.curves.formula import SOC_ARGUMENT, Formula
from .._description.curves.ocv import Curve, TableCurve, from_table
from .._description.curves.smoothing import smoothed_curve
from .._description.curves.tables import smooth_pieces
from .._description.curves.varying import ARGUMENTS, Varying
from .._description.remedies import setting
from .._symbols.lookup import Lookup
from .logs.counters import counter_pair, direction_in, restarts, unwrapped
from .tables import roles
from .tables.headers import Column
from .tables.inference import axis_fraction_or_percent, volts_or_millivolts
from .tables.numbers import split_number
from .tables.opening import Source, by_roles, open_table
from .tables.table import Choice, Table

_AXES = (roles.SOC, roles.DOD, roles.CAPACITY)
_BRANCHES = ("charge", "discharge", "mean")
_BOTH = "both"


class _Branch(NamedTuple):
    soc: Array
    voltage: Array


def read(
    path: Source,
    *,
    soc: Choice | None = None,
    dod: Choice | None = None,
    capacity: Choice | None = None,
    voltage: Choice | None = None,
    evenly_spaced: bool = False,
    branch: str | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> Curve:
    """Read an OCV curve from a CSV, TSV, text or xlsx file.

    The rows may run either way, repeat, and be noisy. A short, clean table is followed point for
    point; anything else becomes a compact, smooth curve that never decreases.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The table.
    soc, dod, capacity : str or int, optional
        The header or number (from 1) of the column that the voltage stands against: state of
        charge, depth of discharge, or charge passed, whose range is taken as SoC 0 to 1.
    voltage : str or int, optional
        The voltage's column.
    evenly_spaced : bool
        The rows are evenly spaced in charge from one end to the other, so no such column is needed.
    branch : {"charge", "discharge", "mean"}, optional
        For a file that holds both a charge and a discharge.
    units, sheet, separator, decimal, encoding, verbose
        As for :func:`~pybamm_parallel.read_cells`.
    """
    if branch is not None:
        one_of("branch", branch, _BRANCHES)
    options = (units, sheet, separator, decimal, encoding, verbose)
    return _read(path, (soc, dod, capacity), voltage, evenly_spaced, branch, options)[0]


def read_branches(
    path: Source,
    *,
    soc: Choice | None = None,
    dod: Choice | None = None,
    capacity: Choice | None = None,
    evenly_spaced: bool = False,
    voltage: Choice | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> tuple[Curve, Callable[..., Any]]:
    """Read a file that holds a charge and a discharge branch. The arguments are those of ``read``.

    Returns
    -------
    Curve
        The mean of the two.
    callable
        Half the gap between them [V] against SoC, for ``Hysteresis(voltage=)``. It includes what
        the test's own current drops.
    """
    options = (units, sheet, separator, decimal, encoding, verbose)
    mean, both = _read(path, (soc, dod, capacity), voltage, evenly_spaced, _BOTH, options)
    points = np.linspace(*mean.window, 101)
    lower, upper = sorted((curve(points) for curve in both), key=np.sum)
    # Two branches often cross at an end, where the sweep turned.
    half_gap = smooth_pieces(points, ((upper - lower) / 2).clip(1e-9))
    return mean, Varying(Formula(Lookup(half_gap, SOC_ARGUMENT), ARGUMENTS))


def _read(
    path: Source,
    choices: tuple[Choice | None, ...],
    voltage: Choice | None,
    evenly_spaced: bool,
    branch: str | None,
    options: tuple[Any, ...],
) -> tuple[Curve, list[Curve]]:
    """Return the curve that was asked for, and every branch."""
    if sum(choice is not None for choice in choices) + evenly_spaced > 1:
        columns = ", ".join(setting(role.name) for role in _AXES)
        raise ValueError(f"Give only one of {columns} and {setting('evenly_spaced', True)}.")
    score = by_roles((*_AXES, roles.VOLTAGE), (*choices, voltage))
    unit_names = [role.name for role in (*_AXES, roles.VOLTAGE)]
    with open_table(path, score, unit_names, *options) as table:
        if not table.has_header and voltage is None:
            voltage, choices = _headerless(table, choices, evenly_spaced)
        branches = _find_branches(table, voltage, choices, evenly_spaced)
        curves = [smoothed_curve(*each) for each in branches]
        if branch == _BOTH and len(curves) == 1:
            raise ValueError("it holds one curve, not a charge and a discharge; use ocv.read.")
        curve = _choose(curves, branch)
        table.notes.append(f"{curve!r}"[1:-1] + ", SoC {:g} to {:g}".format(*curve.window))
        if branch and len(branches) == 1 and branch != _direction(branches[0]):
            given = setting("branch", branch)
            table.doubts.append(f"{given} has no effect, since it holds only one curve")
        table.doubts += filter(None, map(_outlier, branches, curves))
    return curve, curves


def _find_branches(
    table: Table, voltage: Choice | None, choices: tuple[Choice | None, ...], evenly_spaced: bool
) -> list[_Branch]:
    columns, branches = _voltage_columns(table, voltage), []
    has_soc = any(role.candidates(table.columns) for role in _AXES[:2]) and choices[2] is None
    if len(columns) == 1 and not (evenly_spaced or has_soc) and choices[:2] == (None, None):
        named = None if choices[2] is None else table.named(choices[2], "capacity")
        is_one_log = len(roles.VOLTAGE.candidates(table.columns)) < 2
        for counter in counter_pair(table, named) if is_one_log else ():
            branches += _read_branches(table, columns[0], (roles.CAPACITY, counter), True, True)
    for column in () if branches else columns:
        axis = None if evenly_spaced else _axis_for(table, column, choices)
        branches += _read_branches(table, column, axis, blanks=len(columns) > 1)
    return branches


def _direction(data: _Branch) -> str:
    return "charge" if data.voltage[-1] > data.voltage[0] else "discharge"


def _headerless(
    table: Table, choices: tuple[Choice | None, ...], evenly_spaced: bool
) -> tuple[Choice, tuple[Choice | None, ...]]:
    """Tell the voltage from the SoC by their ranges, which do not overlap."""
    numeric = [
        c for c in table.columns if 2 * sum(map(bool, map(split_number, c.cells))) > len(c.cells)
    ]
    values = {c.place: table.numbers(c)[0] for c in numeric}
    volts = [
        k for k, v in values.items() if any(v.min() / x > 1 and v.max() / x < 6 for x in (1, 1e3))
    ]
    if len(volts) != 1:
        raise table.missing("the voltage", "voltage")
    socs = [
        k
        for k, v in values.items()
        if any(abs(v.min() / x) < 0.06 and abs(v.max() / x - 1) < 0.06 for x in (1, 100))
    ]
    if len(values) == 2 and len(socs) == 1 and choices == (None,) * 3 and not evenly_spaced:
        choices = (socs[0], None, None)
    return volts[0], choices


def _voltage_columns(table: Table, choice: Choice | None) -> list[Column]:
    """Find the voltage's column, or the two that are marked as a charge and a discharge."""
    found = roles.VOLTAGE.candidates(table.columns)
    if choice is None and len(found) == 2:
        labels = [" ".join((column.above, *column.words)) for column in found]
        if all(map(direction_in, labels)):
            return found
    column = table.find(roles.VOLTAGE, choice)
    if column is None:
        raise table.missing("the voltage", "voltage")
    return [column]


def _axis_for(
    table: Table, voltage: Column, choices: tuple[Choice | None, ...]
) -> tuple[roles.Role, Column]:
    for role, choice in zip(_AXES, choices, strict=True):
        if choice is not None:
            return role, table.named(choice, role.name)
    n_voltages = len(roles.VOLTAGE.candidates(table.columns))
    for role in _AXES:
        # A cycler logs the charge of both directions, and one of them stays at zero.
        found = [column for column in role.candidates(table.columns) if len(set(column.cells)) > 1]
        if len(found) == n_voltages > 1:
            order = [column.place for column in roles.VOLTAGE.candidates(table.columns)]
            return role, found[order.index(voltage.place) if voltage.place in order else 0]
        if len(found) == 1:
            return role, found[0]
        if found:
            table.find(role, None)
    raise ValueError(
        "no column is headed as the SoC, depth of discharge or capacity; name one with "
        f"{setting('soc')}, {setting('dod')} or {setting('capacity')}, or give "
        f"{setting('evenly_spaced', True)} if the rows are evenly spaced in charge."
    )


def _read_branches(
    table: Table,
    column: Column,
    axis: tuple[roles.Role, Column] | None,
    blanks: bool,
    one_way: bool = False,
) -> list[_Branch]:
    """With ``one_way``, the axis is a counter of only one direction of the current."""
    if axis is not None:
        table, (column, beside) = table.where_filled(column, axis[1])
        axis = (axis[0], beside)
    volts = table.quantity(column, "voltage", "voltage", volts_or_millivolts, blanks)
    if axis is None:
        role, position = roles.CAPACITY, np.arange(len(volts), dtype=float)
        table.notes.append("rows taken as evenly spaced in charge")
    elif axis[0] is roles.CAPACITY:
        # Its range is all that matters, so any unit will do.
        role, position = (
            axis[0],
            table.quantity(axis[1], "capacity", "charge", lambda _: "Ah", blanks),
        )
    else:
        role = axis[0]
        position = table.quantity(axis[1], role.name, "fraction", axis_fraction_or_percent, blanks)
    if one_way:
        volts = np.where(np.isnan(position), np.nan, volts)
    for index in np.flatnonzero(np.isnan(position) & ~np.isnan(volts))[:1]:
        raise ValueError(f"{table.where(column, index)} has no {role.name} beside it; add one.")
    position, volts = position[~np.isnan(volts)], volts[~np.isnan(volts)]
    if len(np.unique(position)) < 2:
        raise ValueError(f"{column} has fewer than two different points; a curve needs more.")
    if role is not roles.CAPACITY:
        return [_oriented(role, position[rows], volts[rows]) for rows in _sweeps(position, volts)]
    if one_way:
        position, volts = _while_moving(unwrapped(position), volts)
    sweeps = _sweeps(position, volts)
    parts = [_while_moving(unwrapped(position[rows]), volts[rows]) for rows in sweeps]
    # The counter may not count one of two sweeps at all.
    return [_oriented(role, *part) for part in parts if len(part[0])]


def _while_moving(counter: Array, volts: Array) -> tuple[Array, Array]:
    """Leave out the rests before and after, whose voltages would blur the curve's ends."""
    moves = np.flatnonzero(np.diff(counter))
    rows = slice(moves[0], moves[-1] + 2) if len(moves) else slice(0)
    return counter[rows], volts[rows]


def _sweeps(position: Array, volts: Array) -> list[slice]:
    """Split rows that cross the voltage's range twice, as a charge and then a discharge do."""
    low, high = np.quantile(volts, [0.2, 0.8])
    near_an_end = np.flatnonzero((volts <= low) | (volts >= high))
    flips = np.flatnonzero(np.diff(volts[near_an_end] >= high))
    # Rows in no order cross it again and again, and are simply sorted.
    if len(flips) < 2 or len(flips) > len(volts) / 12:
        return [slice(None)]
    if len(flips) == 3 and np.diff(near_an_end[flips[1] : flips[1] + 2]) == 1:
        cut = near_an_end[flips[1] + 1]  # The second sweep starts again from the first one's start.
    elif len(flips) == 2:
        start, stop = near_an_end[flips[0] + 1], near_an_end[flips[1]] + 1
        sign = 1 if volts[start] >= high else -1
        cut = start + int(np.argmax(sign * volts[start:stop])) + 1
        # An axis that starts again, or turns, marks the border better than a noisy voltage does.
        steps = np.diff(position[start - 1 : stop]) * np.sign(position[start] - position[0])
        again = [row for row in restarts(position) if start <= row < stop]
        if again:
            cut = again[-1]  # An earlier one starts a hold, which belongs to the first sweep.
        elif (steps < 0).any():
            turn = int(np.argmax(steps < 0))
            cut = (
                start + turn - (turn > 0 and steps[turn - 1] == 0)
            )  # Each keeps its own end point.
    else:
        raise ValueError(
            f"the voltage crosses its range {len(flips)} times; keep one cycle's rows."
        )
    return [slice(0, cut), slice(cut, None)]


def _oriented(role: roles.Role, position: Array, volts: Array) -> _Branch:
    rises = np.ptp(volts) == 0 or np.cov(position, volts)[0, 1] > 0
    if role is roles.CAPACITY:
        soc = (position - position.min()) / np.ptp(position)
        return _Branch(soc if rises else 1 - soc, volts)
    if rises != (role is roles.SOC):
        other = "dod" if role is roles.SOC else "soc"
        raise ValueError(
            f"the voltage {'rises' if rises else 'falls'} as the {role.name} rises; if that column "
            f"is really the {other}, name it with {setting(other)}."
        )
    return _Branch(position if rises else 1 - position, volts)


def _choose(curves: list[Curve], branch: str | None) -> Curve:
    if len(curves) == 1:
        return curves[0]
    low, high = max(c.window[0] for c in curves), min(c.window[1] for c in curves)
    knots = np.concatenate([c.soc for c in curves if isinstance(c, TableCurve)])
    soc = np.unique(np.round(knots.clip(low, high), 9))
    if len(curves) > 2 or len(soc) < 2:
        raise ValueError(
            f"it holds several curves; choose one with {setting('voltage')}, or keep one's rows."
        )
    lower, upper = sorted(curves, key=lambda curve: curve(soc).mean())
    gap = abs(upper(soc) - lower(soc))
    if branch is None and gap.max() > 1e-6:
        raise ValueError(
            f"it holds two branches, a charge and a discharge, {1e3 * gap.mean():.3g} mV apart; "
            f"give {setting('branch', 'charge')}, {setting('branch', 'discharge')} or "
            f"{setting('branch', 'mean')}, or in Python use ocv.read_branches."
        )
    if branch in ("charge", "discharge"):
        return upper if branch == "charge" else lower
    return from_table(soc, (lower(soc) + upper(soc)) / 2)


def _outlier(data: _Branch, curve: Curve) -> str | None:
    soc = data.soc.clip(*curve.window)
    # On a knee a small error in SoC is a large one in voltage, so allow for both.
    low, high = (curve((soc + shift).clip(*curve.window)) for shift in (-2e-3, 2e-3))
    miss = np.maximum(low - data.voltage, data.voltage - high) * (soc == data.soc)
    if miss.max() > max(0.02, 8 * np.median(abs(curve(soc) - data.voltage))):
        worst = int(miss.argmax())
        return (
            f"{data.voltage[worst]:g} V at SoC {soc[worst]:.3g} lies {1e3 * miss[worst]:.0f} mV "
            "off the fitted curve, which never decreases; check the file for a typo or a rest"
        )
    return None
