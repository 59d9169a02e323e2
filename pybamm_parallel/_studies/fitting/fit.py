"""Fit a group's parameters to a measurement."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ..._description.cells.parts.fitted_range import RANGE_QUANTITIES
from ..._description.cells.parts.history import GAINED_RESISTANCE, LOST_CAPACITY
from ..._description.checks import FINITE, NON_NEGATIVE, POSITIVE, Array, is_number, nearest, vector
from ..._description.display import as_html
from ..._description.names import parameters as names
from ..._description.names.parameters import Quantity
from ..._description.packs.pack import Pack, curves
from ..._description.packs.parameters.conversion import movable_parameters
from ..._description.packs.parameters.families import identify
from ..._description.packs.parameters.inputs import with_inputs
from ..._description.packs.parameters.own_parameters import own_parameter
from ..._description.runs.measurement import Measurement
from ..._engines.threads import a_thread_for_each_core
from ..._stored_names import public
from ..compare import Comparison
from . import uncertainty
from .driven import Driven, Followed, UnsolvedError, warn_of_a_bms
from .measured_load import checked_inputs, opening_rest, paired_runs
from .replay import against, in_turn
from .starts import (
    ENOUGH_REST,
    at_first_temperature,
    at_first_voltage,
    in_its_surroundings,
    placed_like,
)

# These change nothing under a measured current, or are not continuous.
_NOT_FITTED = (
    names.OPPOSITE,
    names.NOMINAL_CAPACITY,
    names.LOWER_CUT_OFF,
    names.UPPER_CUT_OFF,
    LOST_CAPACITY,
    GAINED_RESISTANCE,
    *RANGE_QUANTITIES,
)
# A positive parameter stays within this factor of its first value, unless bounds says otherwise.
_FREEDOM = 100.0
# About how many iterations a fit takes, and the step of a difference in a scaled unknown.
_ITERATIONS, _NUDGE = 8, 1e-4
# By its unit, the size of a parameter whose first value is zero.
_USUAL_SIZES = {"[Ohm]": 1e-3, "[V]": 1e-2, "[V.K-1]": 1e-4}


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What :func:`fit` returns.

    Attributes
    ----------
    group : Group, Series or Netlist
        The group with the fitted values, at the SoCs where the first measurement starts.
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

    def _repr_html_(self) -> str:
        return as_html([f"Doubt: {each}." for each in self.doubts], self.estimates)

    def __repr__(self) -> str:
        return "\n".join([self.estimates.to_string(), *(f"Doubt: {each}" for each in self.doubts)])


class _Run:
    """One measurement's residuals and their Jacobian.

    ``places`` says where each of its inputs is among the unknowns, which are scaled to about one.
    """

    def __init__(self, driven: Driven, places: Mapping[str, int], ranges: Array) -> None:
        self.driven, self._places = driven, places
        _, self._sizes, self._lowest, self._highest = ranges
        self._last: tuple[bytes, Followed, dict[str, Array]] | None = None

    def values(self, x: Array) -> dict[str, float]:
        return {key: float(x[place] * self._sizes[place]) for key, place in self._places.items()}

    def followed(self, x: Array) -> Followed:
        return self._solved(x)[0]

    def _solved(self, x: Array) -> tuple[Followed, dict[str, Array]]:
        if self._last is None or self._last[0] != x.tobytes():
            driven, values = self.driven, self.values(x)
            found = (
                (driven.follow(values), {})
                if driven.on_kernel
                else driven.with_sensitivities(values)
            )
            self._last = (x.tobytes(), *found)
        return self._last[1:]

    def residuals(self, x: Array) -> Array:
        """Return a row for each channel."""
        try:
            return self.followed(x).modelled - self.driven.measured
        except UnsolvedError:
            if self._last is None:
                raise ValueError(
                    "The solver could not follow the measured current with the first guess; check "
                    "the cells' capacities and the current's unit."
                ) from None
            # On a non-finite answer SciPy takes a shorter step.
            return np.full(self.driven.measured.shape, np.inf)

    def jacobian(self, x: Array, threads: Executor) -> Array:
        """Return the derivatives of ``residuals``, along a last axis."""
        found, slopes = np.zeros((*self.driven.measured.shape, len(x))), self._solved(x)[1]
        if self.driven.on_kernel:
            differences = threads.map(partial(self._difference, self.values(x)), self._places)
            slopes = dict(zip(self._places, differences, strict=True))
        for key, place in self._places.items():
            found[..., place] = slopes[key] * self._sizes[place]
        return found

    def _difference(self, values: dict[str, float], key: str) -> Array:
        """Find a slope by differences, since the kernel has no sensitivities."""
        place = self._places[key]
        nudges = _NUDGE * self._sizes[place] * np.array([-1, 1])
        ends = (values[key] + nudges).clip(self._lowest[place], self._highest[place])
        low, high = (self.driven.follow(values | {key: end}).modelled for end in ends)
        return (high - low) / np.ptp(ends)


def _set_up(
    group: Pack,
    measurements: Sequence[Measurement],
    keys: list[str],
    bounds: Mapping[str, tuple[float, float]],
    keep_soc: bool,
    engine: str,
    inputs: Mapping[str, float],
) -> tuple[list[_Run], dict[str, Array]]:
    """Make the runs, and by label each unknown's first value, size, lowest and highest."""
    soc, unknowns, planned = names.INITIAL_SOC.name, dict[str, Array](), []
    # The fitted inputs stay in the formulas that are run, but a start is found with numbers.
    open_pack = with_inputs(group, {name: x for name, x in inputs.items() if name not in keys})
    group = with_inputs(group, inputs)
    for number, measurement in enumerate(measurements, start=1):
        pack = at_first_temperature(group, measurement)
        pack = pack if keep_soc else at_first_voltage(pack, measurement, engine)[0]
        pack = in_its_surroundings(group, pack, measurement, engine)
        is_vague = not keep_soc and opening_rest(group, measurement) < ENOUGH_REST
        own = list(dict.fromkeys(keys + [soc] * is_vague))
        # Every parameter is shared, but each run has a start of its own.
        labels = [f"{key} of run {number}" if key == soc and number > 1 else key for key in own]
        ranges = _ranges(pack, own, {key: bounds[key] for key in own if key in bounds}, inputs).T
        for label, column in zip(labels, ranges, strict=True):
            unknowns.setdefault(label, column)
        pack = placed_like(open_pack, pack) if inputs.keys() & set(keys) else pack
        driven = Driven(pack, measurement, engine, own, _ITERATIONS * len(own))
        planned.append((driven, dict(zip(own, labels, strict=True))))
    for key in set(bounds) - set(unknowns):
        raise ValueError(f"bounds names {key!r}, which is not among the parameters to fit.")
    order, ranges = list(unknowns), np.array(list(unknowns.values())).T
    return [
        _Run(driven, {key: order.index(label) for key, label in labels.items()}, ranges)
        for driven, labels in planned
    ], unknowns


def fit(
    group: Pack,
    measurement: Measurement | Sequence[Measurement],
    parameters: Sequence[str],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    keep_soc: bool = False,
    engine: str = "auto",
    inputs: Mapping[str, float] | None = None,
) -> Fit:
    """Fit parameters to measured branch currents and voltages, by least squares.

    An amp and a volt weigh the same. A warning says when the data cannot tell parameters apart.

    Parameters
    ----------
    group : Group, Series or Netlist
        The first guess, and every value that is not fitted.
    measurement : Measurement or list of them
        Each run is replayed as by :func:`replay`. If one does not open with a rest, its first
        voltage fixes the start poorly, so its ``"Initial SoC"`` is fitted too.
    parameters : list of str
        Names such as ``"Cell 1 capacity [A.h]"``. For a resistance that is a function, fit
        ``"Cell k resistance scale"``.
    bounds : dict, optional
        (lowest, highest) by name. By default a value stays physical, and a positive one within a
        factor of 100 of its first guess.
    keep_soc : bool
        As for :func:`replay`.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`simulate`.
    inputs : dict, optional
        The values of the input parameters in the cells' formulas. Name one in ``parameters`` to fit
        it, from this first guess. All the cells that hold it share it.

    Returns
    -------
    Fit
    """
    inputs = checked_inputs(group, inputs)
    warn_of_a_bms(group, stacklevel=2)
    measurements = paired_runs(with_inputs(group, inputs), measurement)
    keys = list(dict.fromkeys([parameters] if isinstance(parameters, str) else parameters))
    if not keys:
        raise ValueError("parameters is empty; name one, such as 'Cell 1 capacity [A.h]'.")
    for key in (each for each in keys if group.bms and str(each).startswith("BMS ")):
        raise ValueError(f"{key!r} cannot be fitted, since a log's current is clipped already.")
    runs, unknowns = _set_up(group, measurements, keys, bounds or {}, keep_soc, engine, inputs)
    keys, (start, sizes, low, high) = list(unknowns), np.array(list(unknowns.values())).T
    with a_thread_for_each_core() as threads:
        result = least_squares(
            lambda x: np.concatenate([run.residuals(x).ravel() for run in runs]),
            # From a bound at zero, SciPy's first steps would be too short to count.
            np.where((start == 0) & (low == 0), np.minimum(0.5, high / sizes / 2), start / sizes),
            lambda x: np.vstack([run.jacobian(x, threads).reshape(-1, len(x)) for run in runs]),
            (low / sizes, high / sizes),
            ftol=1e-5,
            xtol=1e-6,
            max_nfev=60,
        )
        values, residuals = result.x * sizes, [run.residuals(result.x) for run in runs]
        jacobians = [run.jacobian(result.x, threads) for run in runs]
    covariance = uncertainty.covariance(jacobians, residuals)
    relative = np.where(low > 0, result.x, 1.0)
    at_bound = np.minimum(result.x - low / sizes, high / sizes - result.x) < 1e-4 * relative
    doubts = uncertainty.doubts(
        keys, covariance / np.outer(relative, relative), residuals, at_bound
    )
    doubts += [] if result.success else ["the search stopped before it settled"]
    if doubts:
        warnings.warn(f"Doubt this fit: {'; '.join(doubts)}.", stacklevel=2)
    for run in runs:
        run.driven.warn_if_outside(run.followed(result.x))
    errors = np.sqrt(np.diag(covariance)) * sizes
    fitted = with_inputs(runs[0].driven.group, runs[0].values(result.x))
    return Fit(
        dataclasses.replace(fitted, bms=group.bms) if group.bms else fitted,
        pd.DataFrame({"Start": start, "Value": values, "Standard error": errors}, keys),
        pd.DataFrame(uncertainty.correlation(covariance), keys, keys),
        in_turn([against(run.driven, run.followed(result.x).modelled) for run in runs]),
        doubts,
    )


def _ranges(
    group: Pack,
    keys: list[str],
    bounds: Mapping[str, tuple[float, float]],
    inputs: Mapping[str, float],
) -> Array:
    """Return the rows: first value, typical size, lowest and highest; a column for each key."""
    values = movable_parameters(group)
    known = {key: found[0] for key in values if (found := identify(key))}
    known = {key: quantity for key, quantity in known.items() if quantity not in _NOT_FITTED}
    for key in keys:
        if own := own_parameter(group, key):
            values[key] = group.all_cells[own[0]].parameter_values[own[1]]  # type: ignore[union-attr]
        if own or key in inputs:
            values[key] = inputs.get(key, values.get(key))
            is_positive = is_number(values[key]) and values[key] > 0
            known[key] = Quantity(key, POSITIVE if is_positive else FINITE)
    columns = []
    for key in keys:
        if key not in known:
            raise ValueError(
                f"{key!r} cannot be fitted; the best matches are {nearest(key, known)}."
            )
        quantity, start = known[key], values[key]
        if key.endswith("time [s]") and " change " in key:
            raise ValueError(
                f"{key!r} cannot be fitted, since a jump has no slope to follow; read that time "
                "from the log, and fit the change's resistance."
            )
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
        size = 1.0 if is_soc else abs(start) or _USUAL_SIZES.get(key.rpartition(" ")[2], 1.0)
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
