"""A lithium-ion parameter set's equilibrium: its SoC window, capacity and OCV curve."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pybamm
from scipy.optimize import brentq, isotonic_regression

from ..._symbols.lookup import Lookup
from ..checks import POSITIVE, Array, one_of
from .balanced import BalancedCurve
from .formula import SOC_ARGUMENT, Formula, symbols_in
from .from_parameters import read_curve
from .ocv import Curve, FormulaCurve, from_table
from .tables import straight_pieces
from .templates import QuickValues

_ELECTRODES = ("Negative", "Positive")


@dataclass(frozen=True)
class Electrode:
    """Potential [V] against stoichiometry, capacity [A.h], and the lithium held at first [A.h]."""

    potential: Formula
    capacity: float
    lithium: float


@dataclass(frozen=True)
class Equilibrium:
    """The charge [A.h] from SoC 0 to 1, and the OCV between."""

    capacity: float
    ocv: Curve


class AwaitsInputsError(ValueError):
    """A cell's equilibrium holds an input parameter, so it is known only in a solve."""


def _number(values: Any, symbol: pybamm.Symbol) -> float:
    processed = values.process_symbol(symbol)
    for name in sorted(each.name for each in symbols_in(processed, pybamm.InputParameter)):
        raise AwaitsInputsError(
            f"The cell's capacity and OCV depend on the input parameter {name!r}; give it a "
            "number, or read the variables of a solution."
        )
    return float(np.asarray(processed.evaluate()).item())


def circuit_equilibrium(values: pybamm.ParameterValues) -> Equilibrium:
    """Read the capacity and the OCV of PyBaMM's equivalent circuit."""
    name = "Cell capacity [A.h]"
    capacity = POSITIVE.check(f"its {name!r}", _number(values, pybamm.Parameter(name)))
    return Equilibrium(capacity, read_curve(values, "Open-circuit voltage [V]"))


def phases_of(values: pybamm.ParameterValues) -> tuple[Any, list[list[Any]]]:
    """Return PyBaMM's symbols for a set's parameters, and those of each electrode's phases."""
    counts = tuple(
        "2" if f"Secondary: {name} electrode OCP [V]" in values else "1" for name in _ELECTRODES
    )
    param = _symbols(counts)
    domains = zip((param.n, param.p), counts, strict=True)
    return param, [[domain.prim, domain.sec][: int(count)] for domain, count in domains]


def potential_of(
    values: pybamm.ParameterValues, param: Any, phase: Any, hysteretic: Collection[str], when: str
) -> Formula:
    """Return a phase's potential [V] against its stoichiometry, "empty", "full" or at the "start".

    As in PyBaMM, a ``hysteretic`` phase is empty on its branch of a discharge, is full on that of a
    charge, and starts between the two as its initial hysteresis state says.
    """
    potential = _potential(param, phase, None)
    if (name := hysteresis_name(phase)) in hysteretic:
        taking, giving = (_potential(param, phase, x) for x in ("lithiation", "delithiation"))
        state = 1 if (when == "empty") == (phase.domain == "negative") else -1
        if when == "start":
            middle = {"Through-cell distance (x) [m]": phase.domain_param.L / 2}
            state = pybamm.FunctionParameter(name, middle) if name in values else 0
        potential = (1 + state) / 2 * giving + (1 - state) / 2 * taking
    return _closed(values.process_symbol(potential))


@cache
def _potential(param: Any, phase: Any, branch: str | None) -> pybamm.Symbol:
    return phase.U(SOC_ARGUMENT, param.T_ref, branch)


@lru_cache(maxsize=64)
def _closed(potential: pybamm.Symbol) -> Formula:
    """Equal potentials get one formula, whose compiled function is then reused."""
    if not (formula := Formula(potential, (SOC_ARGUMENT,))).is_closed:
        raise ValueError("an electrode's potential holds an input parameter; give that a number")
    return formula


def hysteresis_name(phase: Any) -> str:
    """Name the parameter that says on which branch a phase starts."""
    return f"{phase.phase_prefactor}Initial hysteresis state in {phase.domain} electrode"


@lru_cache(maxsize=64)
def filling(potential: Formula, n_points: int) -> tuple[Array, Array]:
    """Tabulate a phase's stoichiometry against its potential [V], which rises strictly.

    Fitted potentials can misbehave near their ends, so they are levelled from the middle outward.
    """
    filled = (1 + np.cos(np.linspace(0, np.pi, n_points))[1:-1]) / 2
    volts, middle = potential.evaluate(filled), n_points // 2
    volts[middle:] = np.fmax.accumulate(volts[middle:])
    volts[middle::-1] = np.fmin.accumulate(volts[middle::-1])
    return volts + 1e-13 * np.arange(len(volts)), filled


def equilibrium(values: pybamm.ParameterValues, hysteretic: Collection[str] = ()) -> Equilibrium:
    """Balance the electrodes between the set's voltages at 0% and 100% SoC.

    This is the window that ``pybamm.lithium_ion.get_min_max_stoichiometries`` finds, which the
    tests hold it to. That function builds a model for each call, which takes 0.4 s a cell.
    """
    param, electrodes = phases_of(values := QuickValues(values))
    limits = (_number(values, param.ocp_soc_0), _number(values, param.ocp_soc_100))

    def pair(when: str) -> list[Electrode]:
        potential = partial(potential_of, values, param, hysteretic=hysteretic, when=when)
        return [_electrode(values, phases, potential) for phases in electrodes]

    start = pair("start")
    empty, full = (pair("empty"), pair("full")) if hysteretic else (start, start)
    x_0, x_100 = _window(*_relative(*empty), limits)[0], _window(*_relative(*full), limits)[1]
    return Equilibrium((x_100 - x_0) * start[0].capacity, _between(*_relative(*start), x_0, x_100))


def _relative(*pair: Electrode) -> tuple[Electrode, Electrode]:
    """Measure by the negative electrode's capacity, so that cells of any area are alike."""
    size = pair[0].capacity
    negative, positive = (
        Electrode(x.potential, round(x.capacity / size, 14), round(x.lithium / size, 14))
        for x in pair
    )
    return negative, positive


@cache
def _symbols(phases: tuple[str, ...]) -> pybamm.LithiumIonParameters:
    return pybamm.LithiumIonParameters({"particle phases": phases})


def _electrode(
    values: pybamm.ParameterValues, symbols: list[Any], potential: Callable[[Any], Formula]
) -> Electrode:
    phases = [
        Electrode(
            potential(phase),
            _number(values, phase.Q_init),
            _number(values, phase.Q_Li_init),
        )
        for phase in symbols
    ]
    return phases[0] if len(phases) == 1 else _blend(phases)


def _blend(phases: list[Electrode]) -> Electrode:
    """Combine the phases of a composite electrode, which rest at one potential."""
    tables = [filling(phase.potential, 2001) for phase in phases]
    shared = np.unique([volts for volts, _ in tables])[::-1]
    capacity = sum(phase.capacity for phase in phases)
    held = sum(
        phase.capacity * np.interp(shared, *table)
        for phase, table in zip(phases, tables, strict=True)
    )
    stoichiometry, first = np.unique(held / capacity, return_index=True)
    potential = Lookup(straight_pieces(stoichiometry, shared[first]), SOC_ARGUMENT)
    lithium = sum(phase.lithium for phase in phases)
    return Electrode(_closed(potential), capacity, lithium)


@lru_cache(maxsize=64)
def _window(
    negative: Electrode, positive: Electrode, limits: tuple[float, float]
) -> tuple[float, float]:
    """Find the negative electrode's stoichiometries at two voltages."""
    lowest, highest = limits
    lithium = negative.lithium + positive.lithium
    u_negative, u_positive = negative.potential, positive.potential

    def opposite(x: Array) -> Array:
        return (lithium - x * negative.capacity) / positive.capacity

    def voltage(x: Array) -> Array:
        return u_positive.evaluate(opposite(x)) - u_negative.evaluate(x)

    first = max(0.0, (lithium - positive.capacity) / negative.capacity)
    last = min(1.0, lithium / negative.capacity)
    x = np.linspace(first, last, 201)
    sampled = voltage(x)
    # Fitted potentials can misbehave near their ends, so search outward from the middle.
    middle = int(np.nanargmin(abs(sampled[20:-20] - (lowest + highest) / 2))) + 20
    below = np.flatnonzero(sampled[:middle] <= lowest)
    above = middle + np.flatnonzero(sampled[middle:] >= highest)
    if not (below.size and above.size):
        raise ValueError(
            f"The electrodes reach {np.nanmin(sampled):.4g} to {np.nanmax(sampled):.4g} V, not "
            f"{lowest:g} to {highest:g} V; change 'Open-circuit voltage at 0% SOC [V]' or at 100%."
        )
    x_0, x_100 = (
        brentq(lambda x, v: voltage(x) - v, x[index], x[index + 1], (limit,), xtol=1e-15)
        for index, limit in ((below[-1], lowest), (above[0] - 1, highest))
    )
    return x_0, x_100


def _between(negative: Electrode, positive: Electrode, x_0: float, x_100: float) -> Curve:
    lithium = negative.lithium + positive.lithium
    y_0, y_100 = ((lithium - x * negative.capacity) / positive.capacity for x in (x_0, x_100))
    return BalancedCurve(negative.potential, positive.potential, (x_0, x_100), (y_0, y_100))


def from_pybamm(parameter_values: str | pybamm.ParameterValues) -> Curve:
    """Take the OCV of a PyBaMM lithium-ion parameter set.

    It is the positive electrode's potential minus the negative's, with SoC 0 and 1 at the set's
    own voltage window. Where a set's measured potentials make it dip, the dip is levelled, with
    a warning.

    Parameters
    ----------
    parameter_values : str or pybamm.ParameterValues
        A full cell's set, or its name, such as ``"Chen2020"``.
    """
    if isinstance(parameter_values, str):
        name = one_of("The parameter set", parameter_values, pybamm.parameter_sets)
        parameter_values = pybamm.ParameterValues(name)
    try:
        written = equilibrium(parameter_values).ocv(SOC_ARGUMENT)
    except KeyError as error:
        missing = str(error.args[0]).split(" not found")[0]
        raise ValueError(
            f"{missing} is missing, so this set has no full-cell OCV from two electrode "
            "potentials; use a set such as 'Chen2020', or ocv.from_table."
        ) from None
    soc, curve = np.linspace(0, 1, 2001), FormulaCurve(Formula(written, (SOC_ARGUMENT,)))
    voltage = curve(soc)
    levelled = isotonic_regression(voltage).x
    change = abs(levelled - voltage).max()
    if change == 0:
        return curve
    warnings.warn(
        f"This set's OCV falls in places; it was levelled, by at most {1e3 * change:.2g} mV.",
        stacklevel=2,
    )
    return from_table(soc, levelled)
