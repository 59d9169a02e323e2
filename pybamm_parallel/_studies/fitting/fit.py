"""Fit a group's parameters to a measurement."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pybamm
from scipy.optimize import least_squares

from ..._description.cells.parts.history import LOST_CAPACITY
from ..._description.checks import FINITE, NON_NEGATIVE, POSITIVE, Array, is_number, nearest, vector
from ..._description.names import parameters as names
from ..._description.names.parameters import Quantity
from ..._description.names.variables import CURRENTS
from ..._description.packs.conversion import movable_parameters, with_parameters
from ..._description.packs.families import identify
from ..._description.packs.own_parameters import own_parameter
from ..._description.packs.pack import Pack, curves
from ..._description.runs.measurement import Measurement
from ..._engines.solutions import read
from ..._stored_names import public
from ..compare import Comparison
from . import uncertainty
from .measured_load import ENOUGH_REST, Driven, at_first_voltage, check_pairing, opening_rest
from .replay import against

# These change nothing under a measured current, or are not continuous.
_NOT_FITTED = (
    names.OPPOSITE,
    names.NOMINAL_CAPACITY,
    names.LOWER_CUT_OFF,
    names.UPPER_CUT_OFF,
    LOST_CAPACITY,
)
# A positive parameter stays within this factor of its first value, unless bounds says otherwise.
_FREEDOM = 100.0


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What :func:`fit` returns.

    Attributes
    ----------
    group : Group
        The group with the fitted values, at the SoCs where the measurement starts.
    estimates : pandas.DataFrame
        A row for each parameter: ``"Start"``, ``"Value"`` and ``"Standard error"``.
    correlation : pandas.DataFrame
        Between the estimates.
    comparison : Comparison
        The fitted group against the measurement.
    doubts : list of str
        Reasons to distrust the values. They are also given as a warning.
    """

    group: Pack
    estimates: pd.DataFrame
    correlation: pd.DataFrame
    comparison: Comparison
    doubts: list[str]

    def __repr__(self) -> str:
        return "\n".join([self.estimates.to_string(), *(f"Doubt: {each}" for each in self.doubts)])


class _Problem:
    """The residuals and their Jacobian, from one solve, in parameters scaled to about one."""

    def __init__(
        self, driven: Driven, measurement: Measurement, keys: list[str], sizes: Array
    ) -> None:
        self.driven, self.keys, self.sizes = driven, keys, sizes
        self.measured = np.vstack([measurement.currents, measurement.voltage])
        self._last: tuple[bytes, pybamm.Solution] | None = None

    def solution(self, x: Array) -> pybamm.Solution:
        if self._last is None or self._last[0] != x.tobytes():
            inputs = dict(zip(self.keys, (x * self.sizes).tolist(), strict=True))
            self._last = (x.tobytes(), self.driven.solve(inputs, sensitivities=True))
        return self._last[1]

    def residuals(self, x: Array) -> Array:
        try:
            solution = self.solution(x)
            model = np.vstack([read(solution, CURRENTS), read(solution, "Voltage [V]")])
        except pybamm.SolverError:
            if self._last is None:
                raise
            model = np.empty(0)
        # On a non-finite answer SciPy takes a shorter step.
        whole = model.shape == self.measured.shape
        return (model - self.measured).ravel() if whole else np.full(self.measured.size, np.inf)

    def jacobian(self, x: Array) -> Array:
        solution, n_rows = self.solution(x), self.measured.shape[1]
        columns = [
            np.vstack(
                [
                    np.reshape(solution[name].sensitivities[key], (n_rows, -1)).T
                    for name in (CURRENTS, "Voltage [V]")
                ]
            ).ravel()
            for key in self.keys
        ]
        return np.column_stack(columns) * self.sizes


def fit(
    group: Pack,
    measurement: Measurement,
    parameters: Sequence[str],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    keep_soc: bool = False,
) -> Fit:
    """Fit parameters to a measurement's branch currents and voltage, by least squares.

    An amp and a volt weigh the same. A warning says when the data cannot tell parameters apart.

    Parameters
    ----------
    group : Group
        The first guess, and every value that is not fitted.
    measurement : Measurement
        The run, replayed as by :func:`replay`. If it does not open with a rest, its first voltage
        fixes the start poorly, so ``"Initial SoC"`` is fitted too.
    parameters : list of str
        Names such as ``"Cell 1 capacity [A.h]"``. For a resistance that is a function, fit
        ``"Cell k resistance scale"``.
    bounds : dict, optional
        (lowest, highest) by name. By default a value stays physical, and a positive one within a
        factor of 100 of its first guess.
    keep_soc : bool
        As for :func:`replay`.

    Returns
    -------
    Fit
    """
    check_pairing(group, measurement)
    keys = list(dict.fromkeys([parameters] if isinstance(parameters, str) else parameters))
    if not keys:
        raise ValueError("parameters is empty; name one, such as 'Cell 1 capacity [A.h]'.")
    if not keep_soc:
        group = at_first_voltage(group, measurement)
        if opening_rest(group, measurement) < ENOUGH_REST and names.INITIAL_SOC.name not in keys:
            keys.append(names.INITIAL_SOC.name)
    start, sizes, low, high = _ranges(group, keys, bounds or {})
    problem = _Problem(Driven(group, measurement, keys), measurement, keys, sizes)
    result = least_squares(
        problem.residuals,
        start / sizes,
        problem.jacobian,
        (low / sizes, high / sizes),
        ftol=1e-5,
        xtol=1e-6,
        max_nfev=60,
    )
    values, residuals = result.x * sizes, result.fun.reshape(problem.measured.shape)
    covariance = uncertainty.covariance(result.jac.reshape(*residuals.shape, -1), residuals)
    relative = np.where(low > 0, result.x, 1.0)
    at_bound = np.minimum(result.x - low / sizes, high / sizes - result.x) < 1e-4 * relative
    doubts = uncertainty.doubts(
        keys, covariance / np.outer(relative, relative), residuals, at_bound
    )
    doubts += [] if result.success else ["the search stopped before it settled"]
    if doubts:
        warnings.warn(f"Doubt this fit: {'; '.join(doubts)}.", stacklevel=2)
    solution = problem.solution(result.x)
    problem.driven.warn_if_outside(solution)
    errors = np.sqrt(np.diag(covariance)) * sizes
    return Fit(
        with_parameters(group, dict(zip(keys, values.tolist(), strict=True))),
        pd.DataFrame({"Start": start, "Value": values, "Standard error": errors}, keys),
        pd.DataFrame(uncertainty.correlation(covariance), keys, keys),
        against(measurement, solution),
        doubts,
    )


def _ranges(group: Pack, keys: list[str], bounds: Mapping[str, tuple[float, float]]) -> Array:
    """Return the rows: first value, typical size, lowest and highest; a column for each key."""
    values = movable_parameters(group)
    known = {key: found[0] for key in values if (found := identify(key))}
    known = {key: quantity for key, quantity in known.items() if quantity not in _NOT_FITTED}
    for key in keys:
        if own := own_parameter(group, key):
            values[key] = group.all_cells[own[0]].parameter_values[own[1]]  # type: ignore[union-attr]
            is_positive = is_number(values[key]) and values[key] > 0
            known[key] = Quantity(key, POSITIVE if is_positive else FINITE)
    for key in set(bounds) - set(keys):
        raise ValueError(f"bounds names {key!r}, which is not among the parameters to fit.")
    columns = []
    for key in keys:
        if key not in known:
            raise ValueError(
                f"{key!r} cannot be fitted; the best matches are {nearest(key, known)}."
            )
        quantity, start = known[key], values[key]
        if not is_number(start):
            remedy = (
                "fit that cell's 'resistance scale'"
                if quantity == names.RESISTANCE
                else "give it a number"
            )
            raise ValueError(f"{key!r} is a function; {remedy} instead.")
        low, high = quantity.rule.low, quantity.rule.high
        if quantity.rule.strict:
            low, high = start / _FREEDOM, start * _FREEDOM
        elif quantity in (names.INITIAL_SOC, names.OFFSET):
            low, high = _soc_range(group, key, start)
        if key in bounds:
            lowest, highest = vector(
                f"bounds[{key!r}]",
                bounds[key],
                quantity.rule if not quantity.rule.strict else NON_NEGATIVE,
            )
            if not lowest <= start <= highest or lowest == highest:
                raise ValueError(f"{key!r} starts at {start:g}; give bounds on both sides of that.")
            low, high = max(lowest, 1e-12 * start) if quantity.rule.strict else lowest, highest
        is_soc = quantity in (names.INITIAL_SOC, names.OFFSET)
        size = 1.0 if is_soc else abs(start) or (1e-3 if key.endswith("[Ohm]") else 1.0)
        columns.append((start, size, low, high))
    return np.array(columns).T


def _soc_range(group: Pack, key: str, start: float) -> tuple[float, float]:
    """Find how far an initial SoC or offset can move before a cell starts off its curve."""
    room = np.array(
        [
            np.subtract(c.window, cell.soc)
            for cell, c in zip(group.all_cells, curves(group), strict=True)
        ]
    )
    numbered = names.split_numbered(key)
    moved = room[numbered[1] - 1 : numbered[1]] if numbered else room
    return start + moved[:, 0].max(), start + moved[:, 1].min()
