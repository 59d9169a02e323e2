"""A typical cell of a chemistry, sized by the few numbers of a datasheet.

``benchmarks/derive_typical_cells.py`` writes ``typical_cells.json``, which also holds the credits.
"""

import json
import warnings
from functools import cache
from importlib.resources import files
from typing import Any

import pybamm

from ..checks import one_of
from ..curves import ocv
from ..curves.formula import SOC_ARGUMENT
from ..curves.resistance import arrhenius, from_table, slowing
from ..curves.varying import Varying, formula_in
from .parts.charge_transfer import ChargeTransfer

# Of lithium-ion cells in general [J/(kg K)], [kg/m3], and of still air [W/(m2 K)].
_SPECIFIC_HEAT, _DENSITY, _STILL_AIR = 1000.0, 2600.0, 10.0
# The surface of an 18650, over its volume to the power of two thirds.
_SURFACE = 6.4
# What real cells have: resistance times capacity [Ohm A.h], and capacity over mass [A.h/kg].
OHM_AMP_HOURS, _AMP_HOURS_A_KILOGRAM = (0.003, 1.5), (8.0, 150.0)


@cache
def _shapes() -> dict[str, Any]:
    text = files(__package__).joinpath("typical_cells.json").read_text("utf-8")
    return json.loads(text)["chemistries"]


def typical_fields(chemistry: str) -> dict[str, Any]:
    """Give the arguments of ``Cell`` for 1 A.h of a chemistry."""
    by_capitals = {name.upper(): name for name in _shapes()}
    return _fields(
        one_of("chemistry", by_capitals.get(str(chemistry).upper(), chemistry), [*_shapes()])
    )


@cache
def _fields(chemistry: str) -> dict[str, Any]:
    """Cells of one chemistry share these functions, and so are solved as one vector."""
    shape = _shapes()[chemistry]

    def table(part: dict[str, Any]) -> pybamm.Symbol:
        # A replay may run past empty or full, where a sloping end could reach zero.
        soc = pybamm.minimum(pybamm.maximum(SOC_ARGUMENT, 0), 1)
        return from_table(shape["soc"], part["resistance"])(soc)

    def resistance(part: dict[str, Any]) -> Varying:
        return arrhenius(Varying(formula_in(table(part))), part["energy"])

    def capacitance(pair: dict[str, Any]) -> Varying:
        warming = pybamm.exp(slowing(pair["capacitance's energy"]))
        return Varying(formula_in(pair["time"] / table(pair) * warming))

    transfer = shape.get("charge transfer")
    return {
        "resistance": resistance(shape["series"]),
        "ocv": ocv.from_table(shape["ocv"]["soc"], shape["ocv"]["voltage"]),
        "rc_pairs": [(resistance(pair), capacitance(pair)) for pair in shape["pairs"]],
        "charge_transfer": transfer
        and ChargeTransfer(resistance(transfer), transfer["capacitance"], transfer["voltage"]),
    }


def heat_balance(mass: float) -> dict[str, float]:
    """Give the arguments of ``Cell`` for a cell of this mass [kg], alone in still air."""
    area = _SURFACE * (mass / _DENSITY) ** (2 / 3)
    return {"thermal_mass": _SPECIFIC_HEAT * mass, "cooling": _STILL_AIR * area}


def warn_if_implausible(capacity: float, resistance: float, mass: float | None) -> None:
    """Warn of a resistance [Ohm] or a mass [kg] that no cell of this capacity [A.h] has."""
    ranges = {
        "resistance": (
            resistance,
            "Ohm",
            [x / capacity for x in OHM_AMP_HOURS],
            "16 mOhm is 0.016",
        ),
        "mass": (mass, "kg", [capacity / x for x in _AMP_HOURS_A_KILOGRAM[::-1]], "70 g is 0.07"),
    }
    for name, (value, unit, (low, high), example) in ranges.items():
        if value is not None and not low <= value <= high:
            warnings.warn(
                f"{name} is {value:g} {unit}, but cells of {capacity:g} A.h have {low:.2g} to "
                f"{high:.2g} {unit}; check the units of both ({example}, and 4200 mAh is 4.2).",
                stacklevel=3,
            )
