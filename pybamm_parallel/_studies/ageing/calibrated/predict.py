"""What a law gives under constant conditions."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from ...._description.checks import NON_NEGATIVE, SOC, Array, Rule, nearest
from ...._description.constants import DAY, ZERO_CELSIUS
from ...._description.names import checkups as names
from .terms import CAPACITY, RESISTANCE, Calendar, Conditions, Cyclic, Evolving, Form, Swings

_CELSIUS = Rule("give degrees Celsius, from -100 to 150", -100.0, 150.0)
_RULES = {names.CELSIUS: _CELSIUS, names.MEAN_SOC: SOC, names.DEPTH: SOC}
# Cycles may seem to take this many times a test's time, since C-rates are often rounded.
_SLACK = 1.25
_OF_CYCLING = (names.DEPTH, names.CHARGE_RATE, names.DISCHARGE_RATE)


class Tests(NamedTuple):
    """Constant conditions, with a row for each. The fields are in the order of ``CONDITIONS``."""

    days: Array
    cycles: Array
    kelvin: Array
    soc: Array
    depth: Array
    charge: Array
    discharge: Array

    def at(self, chosen: Any) -> "Tests":
        return Tests(*(each[chosen] for each in self))


def tests_in(table: pd.DataFrame) -> Tests:
    """Check a table's conditions. One with no cycles needs no columns of cycling."""
    # A depth with no column of cycles is a slip, and not storage.
    if not table.get(names.CYCLES if names.CYCLES in table else names.DEPTH, pd.Series()).any():
        table = table.assign(**{x: 0.0 for x in (names.CYCLES, *_OF_CYCLING) if x not in table})
    columns = {}
    for name in names.CONDITIONS:
        if name not in table:
            best = nearest(name, map(str, table.columns))
            raise ValueError(f"The table has no column {name!r}; the best matches are {best}.")
        own = columns[name] = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
        rule = _RULES.get(name, NON_NEGATIVE)
        for row in np.flatnonzero(~rule.holds(own))[:1]:
            raise rule.error(f"In row {table.index[row]}, {name!r}", table[name].iloc[row])
    for name in _OF_CYCLING:
        for row in np.flatnonzero((columns[names.CYCLES] > 0) & (columns[name] == 0))[:1]:
            raise ValueError(f"Row {table.index[row]} has cycles, but its {name!r} is 0; give it.")
    tests = Tests(*columns.values())
    for row in np.flatnonzero(abs(tests.soc - 0.5) + tests.depth / 2 > 0.52)[:1]:
        raise ValueError(
            f"Row {table.index[row]} swings by {tests.depth[row]:g} about an SoC of "
            f"{tests.soc[row]:g}, which passes empty or full; give the middle of the swing."
        )
    hours = tests.cycles * sum(
        1 / np.maximum(each, 1e-12) for each in (tests.charge, tests.discharge)
    )
    for row in np.flatnonzero(hours > _SLACK * 24 * tests.days + 24)[:1]:
        raise ValueError(
            f"Row {table.index[row]} has {tests.cycles[row]:g} full cycles, which at its C-rates "
            f"take {hours[row] / 24:.4g} days, not {tests.days[row]:g}; check its time "
            "and its cycles."
        )
    return tests._replace(kelvin=tests.kelvin + ZERO_CELSIUS)


class Path(NamedTuple):
    """By row and point: a swing up, a swing down and a rest, and each point's share of the time."""

    at: Conditions
    shares: Array
    swings: Swings


def path_of(form: Form, tests: Tests, count: int = 16) -> Path:
    """Take ``count`` points on each swing. Whatever time the cycles leave is a rest."""
    _, _, kelvin, middle, depth, *rates = (each[:, None] for each in tests)
    socs = middle + depth * ((np.arange(count) + 0.5) / count - 0.5)
    busy = [tests.cycles[:, None] / np.maximum(24 * each, 1e-12) for each in rates]
    days, even = np.maximum(np.maximum(tests.days[:, None], sum(busy)), 1e-12), np.ones(count)
    shares = np.hstack([busy[0] * even / count, busy[1] * even / count, days - sum(busy)]) / days
    c_rates = np.hstack([-rates[0] * even, rates[1] * even, 0 * middle])
    ocvs = form.ocv(points := np.hstack([socs, socs, middle]))
    rms = np.sqrt((ocvs[:, :count] ** 2).mean(axis=1))
    at = Conditions(points, kelvin, c_rates, ocvs, ocvs)
    return Path(at, shares, Swings(tests.depth, tests.soc, rms))


def amount_of(term: Calendar | Cyclic, tests: Tests, path: Path, at_means: bool = False) -> Array:
    """Return a power of the time or of the cycles."""
    at, shares, swings = path
    if isinstance(term, Cyclic):
        pace = np.broadcast_to(term.pace(at), shares.shape)[:, :-1].mean(axis=1)
        return (pace * term.weight(swings) * tests.cycles) ** term.exponent
    if at_means:
        at = Conditions(*((x * shares).sum(axis=1, keepdims=True) for x in at))
    return ((term.pace(at) * shares).sum(axis=1) * tests.days) ** term.exponent


def predicted(form: Form, tests: Tests) -> tuple[Array, Array]:
    """Return the relative capacities and the relative resistances."""
    path = path_of(form, tests, 160)
    if isinstance(form.terms[0], Evolving):
        amounts = _evolved(form, tests, path)
    else:
        terms: Any = form.terms
        amounts = np.array([amount_of(x, tests, path, form.is_given_at_means) for x in terms])
    return np.maximum(1 - form.shares(CAPACITY) @ amounts, 0), 1 + form.shares(RESISTANCE) @ amounts


def _evolved(form: Form, tests: Tests, path: Path) -> Array:
    """Integrate all the rows at once, each over its own days."""
    shape, terms = (len(form.terms), len(tests.days)), list[Any](form.terms)

    def rates(_: float, flat: Array) -> Array:
        amounts = flat.reshape(*shape, 1)
        lost, gained = (np.tensordot(form.shares(x), amounts, 1) for x in (CAPACITY, RESISTANCE))
        at = path.at._replace(volts=path.at.ocv - form.volts_at_1c * (1 + gained) * path.at.c_rate)
        found = [term.rates(at, np.minimum(lost, 0.9)) for term in terms]
        net = [np.maximum(x - pull * y, 0) for (x, pull), y in zip(found, amounts, strict=True)]
        means = (
            np.array(np.broadcast_arrays(*net)) * path.shares * np.clip(100 * (1.01 - lost), 0, 1)
        ).sum(axis=2)
        return (means * tests.days * DAY).ravel()

    start = np.zeros(shape).ravel()
    return solve_ivp(rates, (0, 1), start, rtol=1e-5, atol=1e-7).y[:, -1].reshape(shape)
