"""A cell as the fit holds it, and that as a ``Cell``.

One function makes both the cell that is handed back and the template that the search runs. In the
template every value is an input parameter, so that a trial costs no compilation.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import Cell
from ..._description.cells.parts.charge_transfer import ChargeTransfer
from ..._description.cells.parts.hysteresis import Hysteresis
from ..._description.checks import Array
from ..._description.curves.formula import SOC_ARGUMENT, Formula
from ..._description.curves.ocv import Curve, FormulaCurve
from ..._description.curves.resistance import slowing
from ..._description.curves.varying import Varying, formula_in
from .splines import FINE_KNOTS, KNOTS, Knots, as_ramps, as_table, count_coefficients, ramp_weights
from .unknowns import (
    BY_SOC,
    CAPACITY,
    CORRECTION,
    DIFFUSION,
    ENERGIES,
    HYSTERESIS,
    JOULES,
    SERIES,
    SIZE,
    SOC,
    TRANSFER,
    VOLTS,
    Unknowns,
    start_of,
)

#: The template's input that adds a multiple of the SoC to the OCV, and so shows where that is read.
TILT = "tilt of the OCV"
# In the template, a part that the cell lacks has this logarithm of a resistance or a time.
_NEGLIGIBLE = -18.0


@dataclass(frozen=True)
class Estimate:
    """The values in the order of ``Unknowns``, the parts in use, and the uncorrected curve."""

    values: Array
    parts: frozenset[str]
    ocv: Curve


class Logarithm(NamedTuple):
    """Of a function, in each of some trials: a spline's coefficients, and an energy [J/mol]."""

    coefficients: Array
    energy: Array


class Physical:
    """The values of some trials in their own units. Each has a first axis for the trial."""

    def __init__(self, unknowns: Unknowns, trials: Array, parts: frozenset[str]) -> None:
        def value(part: str, role: str) -> Array:
            return trials[:, unknowns[part, role]]

        def energy(part: str, role: str = "energy") -> Array:
            return JOULES * value(part, role) * (ENERGIES in parts)

        def logarithm(part: str) -> Logarithm:
            shape = value(part, "shape") * (part != DIFFUSION or BY_SOC in parts)
            if part not in parts:
                return Logarithm(0 * shape + _NEGLIGIBLE, 0 * energy(part))
            return Logarithm(value(part, "level") + shape, energy(part))

        self.logarithms = {x: logarithm(x) for x in (SERIES, TRANSFER, DIFFUSION, *unknowns.pairs)}
        for part in unknowns.pairs:
            self.logarithms[f"{part}'s capacitance"] = Logarithm(
                value(part, "time") - self.logarithms[part].coefficients,
                energy(part, "capacitance's energy"),
            )
        self.transfer_capacitance = np.exp(value(TRANSFER, "time") - value(TRANSFER, "level"))
        self.transfer_voltage = np.exp(value(TRANSFER, "voltage"))
        self.correction = VOLTS * value(CORRECTION, "shape") * (CORRECTION in parts)
        self.half_gap = VOLTS * value(HYSTERESIS, "shape") * (HYSTERESIS in parts)
        self.rate = np.exp(value(HYSTERESIS, "rate"))
        self.capacity = np.exp(SIZE * value(CAPACITY, "level"))
        self._value = value

    def start(self, test: int) -> tuple[Array, Array]:
        """Return the SoC and the hysteresis state with which a test starts."""
        return SOC * self._value(start_of(test), "soc"), self._value(start_of(test), "state")

    def inputs(self) -> dict[str, Array]:
        """Give the template's input parameters their values."""
        splines = {name: (KNOTS, x.coefficients) for name, x in self.logarithms.items()}
        splines |= {CORRECTION: (FINE_KNOTS, self.correction), HYSTERESIS: (KNOTS, self.half_gap)}
        found = {f"{name}: energy": x.energy for name, x in self.logarithms.items()}
        for name, (knots, coefficients) in splines.items():
            weights = coefficients @ ramp_weights(knots)
            found |= {f"{name}: {k}": weights[:, [k]] for k in range(weights.shape[1])}
        return found


def _spline_of_inputs(name: str, knots: Knots) -> pybamm.Symbol:
    count = count_coefficients(knots)
    return as_ramps(knots, [pybamm.InputParameter(f"{name}: {k}") for k in range(count)])


def template(unknowns: Unknowns) -> Cell:
    """Make a cell with every part but its curve. Its plain numbers are to be set by columns."""

    def function(name: str) -> Varying:
        energy = pybamm.InputParameter(f"{name}: energy")
        return Varying(formula_in(pybamm.exp(_spline_of_inputs(name, KNOTS) + slowing(energy))))

    half_gap = Varying(formula_in(_spline_of_inputs(HYSTERESIS, KNOTS)))
    return Cell(
        1.0,
        function(SERIES),
        0.5,
        rc_pairs=[(function(x), function(f"{x}'s capacitance")) for x in unknowns.pairs],
        charge_transfer=ChargeTransfer(function(TRANSFER), 1.0),
        diffusion_time=function(DIFFUSION),
        hysteresis=Hysteresis(half_gap) if unknowns.has_hysteresis else None,
    )


def template_curve(ocv: Curve) -> Curve:
    """Add the correction and the tilt to a curve."""
    added = _spline_of_inputs(CORRECTION, FINE_KNOTS) + pybamm.InputParameter(TILT) * SOC_ARGUMENT
    return FormulaCurve(Formula(ocv(SOC_ARGUMENT) + added, (SOC_ARGUMENT,)))


class Axis(NamedTuple):
    """Where SoC 0 lies on the fit's own axis, and how far SoC 1 is from there."""

    low: float
    width: float

    def soc(self, own: Any) -> Any:
        return (own - self.low) / self.width


def cell_of(unknowns: Unknowns, estimate: Estimate, curve: Curve, axis: Axis, test: int) -> Cell:
    """Make the cell as one of its tests found it, on a curve that is on the new axis already."""
    found, parts = Physical(unknowns, estimate.values[None], estimate.parts), estimate.parts
    soc = axis.low + axis.width * SOC_ARGUMENT

    def function(name: str) -> Any:
        (coefficients,), energy = (
            found.logarithms[name].coefficients,
            found.logarithms[name].energy.item(),
        )
        if not np.ptp(coefficients) and not energy:
            return float(np.exp(coefficients[0]))
        table = as_table(KNOTS, coefficients, soc)
        return Varying(formula_in(pybamm.exp(table + slowing(energy) if energy else table)))

    pairs = [x for x in unknowns.pairs if x in parts]
    pairs.sort(key=lambda x: estimate.values[unknowns[x, "time"]].item())
    (first_soc, state), fields = found.start(test), dict[str, Any]()
    if TRANSFER in parts:
        sizes = found.transfer_capacitance.item(), found.transfer_voltage.item()
        fields["charge_transfer"] = ChargeTransfer(function(TRANSFER), *sizes)
    if HYSTERESIS in parts:
        half_gap = Varying(formula_in(as_table(KNOTS, found.half_gap[0], soc)))
        fields["hysteresis"] = Hysteresis(half_gap, found.rate.item() * axis.width, state.item())
    return Cell(
        found.capacity.item() * axis.width,
        function(SERIES),
        float(np.clip(axis.soc(first_soc.item()), *curve.window)),
        curve,
        rc_pairs=[(function(x), function(f"{x}'s capacitance")) for x in pairs],
        diffusion_time=function(DIFFUSION) if DIFFUSION in parts else None,
        **fields,
    )
