"""Read a table of ageing check-ups."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._description.checks import POSITIVE, Array, one_of
from .._description.constants import DAY, ZERO_CELSIUS
from .._description.names import checkups as names
from .checkup_results import RESULTS, read_result
from .tables import roles
from .tables.footers import SUMMARY_LABEL
from .tables.headers import Column
from .tables.inference import fraction_or_percent
from .tables.numbers import is_missing
from .tables.opening import Source, by_roles, open_table
from .tables.roles import Role
from .tables.table import Choice, Table
from .tables.temperatures import read_kelvin
from .tables.units import plain

_RATE = ("c rate", "crate", "rate", "c")
_ROLES = {
    each.name: each
    for each in (
        Role(
            "test",
            None,
            ("test", "test name", "test id", *roles.NAME.names, "condition"),
            ("time",),
        ),
        Role(
            "time",
            "time",
            (
                "time",
                "days",
                "hours",
                "weeks",
                "months",
                "years",
                "age",
                "storage time",
                "test time",
                "zeit",
            ),
        ),
        Role(
            "cycles",
            "fraction",
            ("full cycles", "equivalent full cycles", "efc", "fec", "cycles", "cycle"),
        ),
        dataclasses.replace(roles.TEMPERATURE, names=(*roles.TEMPERATURE.names, "t")),
        Role(
            "soc",
            "fraction",
            ("mean soc", "average soc", "storage soc", *roles.SOC.names),
            ("min", "max"),
        ),
        Role("depth", "fraction", ("depth", "depth of cycle", "doc", *roles.DOD.names)),
        Role("charge_rate", None, tuple(f"charge {x}" for x in _RATE), ("discharge",)),
        Role("discharge_rate", None, tuple(f"discharge {x}" for x in _RATE)),
        Role("c_rate", None, _RATE[:2], ("charge", "discharge")),
    )
}
_FRACTION_OF_C = re.compile(r"\s*C\s*/\s*(\d+\.?\d*)\s*", re.IGNORECASE)


def read_checkups(
    path: Source,
    *,
    columns: Mapping[str, Choice] | None = None,
    nominal_capacity: float | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Choice | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Read the results of ageing tests, with a row for each check-up.

    Each needs a time, a temperature, an SoC and a capacity. A cycling test also needs its full
    cycles, its depth and its C-rates. A resistance and a test's name may be left out.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A CSV, TSV, text or xlsx file. Capacities and resistances may be relative, or in A.h and
        ohms. Those are divided by each test's first.
    columns : dict, optional
        A header, or a number from 1, for any of ``"test"``, ``"time"``, ``"cycles"``,
        ``"temperature"``, ``"soc"``, ``"depth"``, ``"charge_rate"``, ``"discharge_rate"``,
        ``"c_rate"``, ``"capacity"`` and ``"resistance"`` that the headers do not settle.
    nominal_capacity : float, optional
        Of a new cell [A.h], for capacities of tests that lack a check-up at their start.
    units, sheet, separator, decimal, encoding, verbose
        As for :func:`read_cells`.

    Returns
    -------
    pandas.DataFrame
        For :func:`fit_ageing`, with the columns that :meth:`AgeingLaw.predict` returns, after
        ``"Test"``.
    """
    known = [*_ROLES, *RESULTS]
    chosen = {one_of("A key of columns", key, known): x for key, x in (columns or {}).items()}
    if nominal_capacity is not None:
        POSITIVE.check("nominal_capacity", nominal_capacity)
    every_role = [*_ROLES.values(), *(role for own in RESULTS.values() for role in own)]
    options = (units, sheet, separator, decimal, encoding, verbose)
    with open_table(path, by_roles(every_role, [*chosen.values()]), known, *options) as table:
        table.choices_in = "columns"
        found = _conditions(table, chosen)
        for name in RESULTS:
            new = nominal_capacity if name == "capacity" else None
            found |= read_result(table, name, chosen.get(name), found, new)
        table.note_the_unused()
    return pd.DataFrame(found)


def _conditions(table: Table, chosen: Mapping[str, Choice]) -> dict[str, Array]:
    def column(name: str, is_needed: object = True) -> Column | None:
        find = table.required if is_needed else table.find
        return _with_blanks(own) if (own := find(_ROLES[name], chosen.get(name))) else None

    def needed(name: str) -> Column:
        return column(name)  # type: ignore[return-value]

    test, cycles = column("test", False), np.zeros(len(table.rows))
    found = {names.DAYS: table.quantity(needed("time"), "time", "time") / DAY}
    if counted := column("cycles", False):
        cycles = np.nan_to_num(table.numbers(counted, blanks=True)[0])
        table.note(counted, f"cycles: {counted}, as full cycles")
    found[names.CYCLES] = cycles
    found[names.CELSIUS] = (read_kelvin(table, needed("temperature")) - ZERO_CELSIUS).round(10)
    found[names.MEAN_SOC] = table.quantity(needed("soc"), "soc", "fraction", fraction_or_percent)
    found[names.DEPTH] = 0 * cycles
    if depth := column("depth", cycles.any()):
        depths = table.quantity(depth, "depth", "fraction", _depth_unit, blanks=True)
        if np.nanmax(depths, initial=0) > 0 and not counted:
            raise table.missing("the full cycles", "cycles")
        found[names.DEPTH] = np.nan_to_num(depths)
    for way in ("charge", "discharge"):  # As in "C-rate (charge)".
        fit = [x for x in _ROLES["c_rate"].candidates(table.columns) if plain(x.unit_text) == way]
        chosen = {f"{way}_rate": x.place for x in fit[:1]} | dict(chosen)
    ways = [column(name, False) for name in ("charge_rate", "discharge_rate")]
    both = None if all(ways) else column("c_rate", cycles.any())
    for name, own in zip((names.CHARGE_RATE, names.DISCHARGE_RATE), ways, strict=True):
        found[name] = _c_rates(table, source) if (source := own or both) else 0 * cycles
    if counted and not re.search("full|efc|fec|equiv", " ".join(counted.words)):
        _doubt_the_count(table, counted, found[names.DEPTH][cycles > 0])
    return {names.TEST: _tests(table, test, found), **found}


def _with_blanks(column: Column) -> Column:
    return dataclasses.replace(column, cells=["" if is_missing(x) else x for x in column.cells])


def _depth_unit(values: Array) -> str | None:
    return fraction_or_percent(values) if len(values) else "fraction"


def _c_rates(table: Table, column: Column) -> Array:
    """Read numbers, and words such as "0.5C" and "C/3"."""
    parts = [_FRACTION_OF_C.fullmatch(text) for text in column.cells]
    pairs = zip(parts, column.cells, strict=True)
    texts = [part[1] if part else re.sub(r"(?<=\d)\s*[Cc]\s*$", "", x) for part, x in pairs]
    values, units = table.numbers(dataclasses.replace(column, cells=texts), blanks=True)
    if units or (column.unit and column.unit.dimension != "fraction"):
        raise ValueError(f"{column} must hold C-rates; divide its amps by the cell's capacity.")
    table.note(column, f"C-rate: {column}")
    divisors = np.where([part is not None for part in parts], values**2, 1.0)
    return np.nan_to_num(abs(values) / np.where(divisors > 0, divisors, np.nan))


def _doubt_the_count(table: Table, column: Column, depths: Array) -> None:
    if len(depths) and depths.min() < 0.95:
        table.doubts.append(
            f"{column} was taken for full cycles; if it counts swings, multiply it by the depth. "
            "Head it 'Full cycles' to say that it does not"
        )


def _tests(table: Table, column: Column | None, found: Mapping[str, Array]) -> Array:
    """Name each row's test. Without names, the rows of the same conditions are one test."""
    if column is None:
        steady = pd.DataFrame({name: found[name] for name in names.CONDITIONS[2:]})
        numbers = steady.groupby(list(steady), sort=False).ngroup() + 1
        table.notes.append(f"no column names the tests, so {numbers.max()} were told by conditions")
        return np.array([f"test {number}" for number in numbers], dtype=object)
    labels = pd.Series([text.strip() or None for text in column.cells], dtype=object).ffill()
    for index, label in enumerate(labels):
        if pd.isna(label) or SUMMARY_LABEL.fullmatch(label):
            fault = "is empty; name the test" if pd.isna(label) else "sums up the others; delete it"
            raise ValueError(f"{table.where(column, index)} {fault}.")
    table.note(column, f"test: {column}")
    return labels.to_numpy()
