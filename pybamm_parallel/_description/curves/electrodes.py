"""A lithium-ion parameter set's equilibrium: its SoC window, capacity and OCV curve."""

import warnings
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pybamm
from scipy.optimize import brentq, isotonic_regression

from ..._symbols.lookup import Lookup
from ..checks import Array, one_of
from .formula import SOC_ARGUMENT, Formula
from .ocv import Curve, FormulaCurve, from_table
from .tables import straight_pieces

_ELECTRODES = ("Negative", "Positive")


@dataclass(frozen=True)
class Electrode:
    """Potential [V] against stoichiometry, capacity [A.h], and the lithium held at first [A.h]."""

    potential: Formula
    capacity: float
    lithium: float


@dataclass(frozen=True)
class Equilibrium:
    """The electrodes' stoichiometries at SoC 0 and 1, the charge between [A.h], and the OCV."""

    negative: tuple[float, float]
    positive: tuple[float, float]
    capacity: float
    ocv: FormulaCurve


def equilibrium(values: pybamm.ParameterValues) -> Equilibrium:
    """Balance the electrodes between the set's voltages at 0% and 100% SoC.

    This is the window that ``pybamm.lithium_ion.get_min_max_stoichiometries`` finds, which the
    tests hold it to. That function builds a model for each call, which takes 0.4 s a cell.
    """
    phases = tuple(
        "2" if f"Secondary: {name} electrode OCP [V]" in values else "1" for name in _ELECTRODES
    )
    param = _symbols(phases)
    negative, positive = (
        _electrode(values, param, domain, int(count))
        for domain, count in zip((param.n, param.p), phases, strict=True)
    )
    limits = (float(values.evaluate(limit)) for limit in (param.ocp_soc_0, param.ocp_soc_100))
    return _balance(negative, positive, *limits)


@cache
def _symbols(phases: tuple[str, ...]) -> pybamm.LithiumIonParameters:
    return pybamm.LithiumIonParameters({"particle phases": phases})


def _electrode(
    values: pybamm.ParameterValues,
    param: pybamm.LithiumIonParameters,
    domain: pybamm.parameters.base_parameters.BaseParameters,
    n_phases: int,
) -> Electrode:
    phases = [
        Electrode(
            Formula(values.process_symbol(phase.U(SOC_ARGUMENT, param.T_ref)), (SOC_ARGUMENT,)),
            float(values.evaluate(phase.Q_init)),
            float(values.evaluate(phase.Q_Li_init)),
        )
        for phase in (domain.prim, domain.sec)[:n_phases]
    ]
    return phases[0] if n_phases == 1 else _blend(phases)


def _blend(phases: list[Electrode]) -> Electrode:
    """Combine the phases of a composite electrode, which rest at one potential."""
    filled = (1 - np.cos(np.linspace(0, np.pi, 2001))[1:-1]) / 2
    potentials = [np.minimum.accumulate(phase.potential.evaluate(filled)) for phase in phases]
    shared = np.unique(potentials)[::-1]
    capacity = sum(phase.capacity for phase in phases)
    held = sum(
        phase.capacity * np.interp(-shared, -potential, filled)
        for phase, potential in zip(phases, potentials, strict=True)
    )
    stoichiometry, first = np.unique(held / capacity, return_index=True)
    potential = Lookup(straight_pieces(stoichiometry, shared[first]), SOC_ARGUMENT)
    lithium = sum(phase.lithium for phase in phases)
    return Electrode(Formula(potential, (SOC_ARGUMENT,)), capacity, lithium)


@lru_cache(maxsize=64)
def _shared(formula: Formula) -> Formula:
    """Return the first of equal formulas, whose compiled function is then reused."""
    return formula


@lru_cache(maxsize=64)
def _balance(
    negative: Electrode, positive: Electrode, lowest: float, highest: float
) -> Equilibrium:
    lithium = negative.lithium + positive.lithium
    u_negative, u_positive = _shared(negative.potential), _shared(positive.potential)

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
    y_0, y_100 = float(opposite(x_0)), float(opposite(x_100))
    ocv = u_positive.substitute(y_0 + SOC_ARGUMENT * (y_100 - y_0))
    ocv -= u_negative.substitute(x_0 + SOC_ARGUMENT * (x_100 - x_0))
    capacity = (x_100 - x_0) * negative.capacity
    curve = FormulaCurve(Formula(ocv, (SOC_ARGUMENT,)))
    return Equilibrium((x_0, x_100), (y_0, y_100), capacity, curve)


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
        curve = equilibrium(parameter_values).ocv
    except KeyError as error:
        missing = str(error.args[0]).split(" not found")[0]
        raise ValueError(
            f"{missing} is missing, so this set has no full-cell OCV from two electrode "
            "potentials; use a set such as 'Chen2020', or ocv.from_table."
        ) from None
    soc = np.linspace(0, 1, 2001)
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
