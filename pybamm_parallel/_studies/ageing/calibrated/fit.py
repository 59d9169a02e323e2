"""Fit an ageing law to a table of check-ups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ...._description.checks import Array, Rule, warn
from ...._description.display import as_html
from ...._description.names import checkups as names
from ...._stored_names import public
from .fitted import CALENDAR, CYCLE, EXPONENT, RATE, STRESSES, term_of
from .law import AgeingLaw, fitted_law
from .predict import Path, Tests, amount_of, path_of, tests_in
from .published import NAUMANN
from .terms import CAPACITY, RESISTANCE, Conditions, Swings, Tested

KIND = "Kind"
ERRORS = {CAPACITY: "Capacity error", RESISTANCE: "Resistance error"}
LEFT_OUT = {of: f"{name}, left out" for of, name in ERRORS.items()}
_COLUMNS = {CAPACITY: names.CAPACITY, RESISTANCE: names.RESISTANCE}
_RELATIVE = Rule("give a share of the new cell's (95% is 0.95)", 0.0, 10.0, strict=True)
# An error larger than this counts in proportion, and not by its square.
_SOFT = 0.01
# A term needs so many check-ups, and its exponent must lie between these.
_FEWEST, _EXPONENTS = 3, (0.2, 2.0)
# A test that is predicted worse than this gets a doubt.
_POOR = {CAPACITY: 0.04, RESISTANCE: 0.12}

Terms = dict[str, dict[str, float]]


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class AgeingFit:
    """What :func:`fit_ageing` returns.

    Attributes
    ----------
    law : AgeingLaw
        For :func:`age`.
    errors : pandas.DataFrame
        For each test, its ``"Kind"``, and the RMS error of the relative capacity and of the
        relative resistance: of this law, and of one that was fitted with that test left out.
    doubts : list of str
        What the tests could not tell, and which of them the law does not follow.
    checkups : pandas.DataFrame
        What was fitted.
    """

    law: AgeingLaw
    errors: pd.DataFrame
    doubts: list[str]
    checkups: pd.DataFrame

    def __repr__(self) -> str:
        return "\n".join([self.errors.to_string(float_format="{:.4f}".format), *self.doubts])

    def _repr_html_(self) -> str:
        return as_html(self.doubts, self.errors)


def fit_ageing(checkups: pd.DataFrame, *, chemistry: str | None = None) -> AgeingFit:
    """Fit calendar ageing to the storage tests, and then cycle ageing to the others.

    A stress that the tests do not vary, or vary only together with another, is left out of the
    law, and a doubt says so.

    Parameters
    ----------
    checkups : pandas.DataFrame
        As :func:`read_checkups` returns it. Each test keeps its conditions.
    chemistry : {"LFP", "NMC", "NCA"}, optional
        Lets :func:`age` warn if the law is used on another chemistry.

    Returns
    -------
    AgeingFit
    """
    if not isinstance(checkups, pd.DataFrame) or not {names.TEST, names.CAPACITY} <= {*checkups}:
        raise ValueError(
            f"checkups must be a table with the columns {names.TEST!r} and {names.CAPACITY!r}; "
            "give what read_checkups returns."
        )
    data, terms, doubts = _Data(checkups), Terms(), list[str]()
    errors = pd.DataFrame({KIND: np.where(data.is_cycled, "cycling", "storage")}, data.labels)
    errors = errors[~errors.index.duplicated()]
    for of, changes in data.changes.items():
        own, said = data.fitted(of, np.isfinite(changes), {})
        terms, doubts = terms | own, doubts + said
        errors[ERRORS[of]] = data.rms(data.misses(of, own))
        errors[LEFT_OUT[of]] = data.rms(data.left_out(of, own))
        if len(poor := errors.index[errors[LEFT_OUT[of]] > _POOR[of]]):
            listed = ", ".join(map(repr, poor[:5])) + f" and {len(poor) - 5} more" * (len(poor) > 5)
            doubts.append(f"Left out, the {of} of {listed} is missed by over {_POOR[of]:.0%}.")
    if not any(name.startswith(CAPACITY) for name in terms):
        raise ValueError(f"No kind of test has {_FEWEST} check-ups after its start; add some.")
    if errors[LEFT_OUT[CAPACITY]].isna().any():
        doubts.append("Some test has no other of its kind, so its error when left out is unknown.")
    for doubt in doubts:
        warn(doubt, stacklevel=2)
    law = fitted_law("the fitted law", terms, data.tested()._asdict(), chemistry)
    return AgeingFit(law, errors, doubts, checkups.copy())


class _Data:
    """Every array has an entry for each check-up."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._tests = tests = tests_in(table)
        self.labels = pd.Index(table[names.TEST].astype(str), name=names.TEST)
        self.is_cycled = (
            pd.Series(tests.cycles).groupby(self.labels).transform("max").to_numpy() > 0
        )
        self._path = path_of(NAUMANN, tests, 6)
        #: The capacity lost and the resistance gained, or NaN.
        self.changes = {}
        for of, name in _COLUMNS.items():
            given = table.get(name, pd.Series(np.nan, table.index))
            values = pd.to_numeric(given, errors="coerce").to_numpy(float)
            for row in np.flatnonzero(~_RELATIVE.holds(values) & given.notna())[:1]:
                raise _RELATIVE.error(f"In row {table.index[row]}, {name!r}", given.iloc[row])
            change = 1 - values if of == CAPACITY else values - 1
            self.changes[of] = np.where(tests.days > 0, change, np.nan)

    def fitted(self, of: str, chosen: Array, guesses: Terms) -> tuple[Terms, list[str]]:
        """Fit the two terms to some of the check-ups, and say what those cannot tell."""
        terms, doubts = Terms(), []
        for kind, rows in ((CALENDAR, ~self.is_cycled), (CYCLE, self._tests.cycles > 0)):
            name, rows = f"{of} {kind}", np.flatnonzero(chosen & rows)
            if len(rows) >= _FEWEST:
                stresses, said = _told_apart(name, kind, self._of(rows)[1], self.labels[rows])
                rest = -self.misses(of, terms)[rows]
                terms[name] = _fit(name, stresses, *self._of(rows), rest, guesses.get(name, {}))
                doubts += said
        return terms, [*_lacking(of, terms), *doubts]

    def misses(self, of: str, terms: Terms) -> Array:
        own = (amount_of(term_of(*each), self._tests, self._path) for each in terms.items())
        return sum(own) - self.changes[of]

    def left_out(self, of: str, whole: Terms) -> Array:
        """Predict each test from the others. It is NaN where those lack a term that it needs."""
        found, is_known = np.full(len(self.labels), np.nan), np.isfinite(self.changes[of])
        for label in self.labels[is_known].unique():
            terms, _ = self.fitted(of, is_known & ~(rows := self.labels == label), whole)
            if f"{of} {CYCLE if self.is_cycled[rows][0] else CALENDAR}" in terms:
                found[rows] = self.misses(of, terms)[rows]
        return found

    def rms(self, misses: Array) -> pd.Series:
        return pd.Series(misses**2, self.labels).groupby(level=0).mean() ** 0.5

    def tested(self) -> Tested:
        def span(values: Array) -> Any:
            return [float(values.min()), float(values.max())] if len(values) else [0.0, 0.0]

        tests, cycled = self._tests, self._tests.at(self._tests.cycles > 0)
        rates = (span(each)[1] for each in (cycled.charge, cycled.discharge))
        kelvin = span(tests.kelvin), span(cycled.kelvin)
        return Tested(span(tests.days)[1], *kelvin, *rates, span(cycled.depth))  # type: ignore[call-arg]

    def _of(self, rows: Array) -> tuple[Tests, Path]:
        at, shares, swings = self._path
        own = Conditions(*(x[rows] for x in at)), shares[rows], Swings(*(x[rows] for x in swings))
        return self._tests.at(rows), Path(*own)


def _lacking(of: str, terms: Terms) -> list[str]:
    has_calendar, has_cycle = (f"{of} {kind}" in terms for kind in (CALENDAR, CYCLE))
    if has_calendar:
        return [f"No cycling test gives the {of}, so only time changes it."] * (not has_cycle)
    if not has_cycle:
        return [f"Too few check-ups give the {of}, so the law leaves it as it is."]
    return [
        f"With no storage test, the {of} cannot tell calendar from cycle ageing. The law puts all "
        "of it down to cycling, and a cell at rest does not age."
    ]


def _told_apart(name: str, kind: str, path: Path, labels: pd.Index) -> tuple[list[str], list[str]]:
    """List the stresses that vary by themselves from test to test, and doubt the others."""
    kept, columns, steady, tied = [], [np.ones(labels.nunique())], list[str](), list[str]()
    at = Conditions(*(x[:, :-1] if x.shape[1] > 1 else x for x in path.at))
    for key, stress in STRESSES[kind].items():
        values = stress.value(path.swings) if stress.is_of_the_swing else stress.value(at).mean(1)
        own = pd.Series(values, labels).groupby(level=0).mean().to_numpy()
        others = np.transpose(columns)
        if np.ptp(own - others @ np.linalg.lstsq(others, own)[0]) >= stress.least:
            kept.append(key)
            columns.append(own)
        elif key != "soc squared":
            (steady if np.ptp(own) < stress.least else tied).append(stress.words)
    lead = f"The {name} term leaves out"
    doubts = [f"{lead} {' and '.join(steady)}, which the tests do not vary."] * bool(steady)
    doubts += [f"{lead} {x}, which the tests vary only together with another stress." for x in tied]
    return kept, doubts


def _fit(
    name: str, stresses: list[str], tests: Tests, path: Path, target: Array, guess: dict[str, float]
) -> dict[str, float]:
    # The amount at the longest test is fitted, since the rate hangs closely on the exponent.
    longest = (tests.days if name.endswith(CALENDAR) else tests.cycles).max()

    def numbers(x: Array) -> dict[str, float]:
        own = dict(zip((EXPONENT, *stresses), x[1:].tolist(), strict=True))
        return {RATE: float(np.exp(x[0]) / longest ** x[1]), **own}

    def misses(x: Array) -> Array:
        return amount_of(term_of(name, numbers(x)), tests, path) - target

    exponent = guess.get(EXPONENT, 0.5)
    size = guess[RATE] * longest**exponent if guess else max(target.mean(), 1e-4)
    start = np.array([np.log(size), exponent, *(guess.get(key, 0.0) for key in stresses)])
    widths = np.array([200.0 if "energy" in key else 8.0 for key in stresses])
    low, high = np.r_[-25.0, _EXPONENTS[0], -widths], np.r_[5.0, _EXPONENTS[1], widths]
    options: dict[str, Any] = {"loss": "soft_l1", "f_scale": _SOFT, "x_scale": high - low}
    return numbers(least_squares(misses, start.clip(low, high), bounds=(low, high), **options).x)
