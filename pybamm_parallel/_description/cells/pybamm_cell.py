"""One electrochemical cell, described by a PyBaMM model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import pybamm

from ..._stored_names import public
from ..checks import KELVIN, NON_NEGATIVE, SOC, is_number, one_of
from ..curves.electrodes import Equilibrium, equilibrium
from ..curves.ocv import Curve

# Cells with the same parameter values share one balance of their electrodes.
_BALANCED: WeakValueDictionary[tuple[Any, ...], "PyBaMMCell"] = WeakValueDictionary()


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class PyBaMMCell:
    """A cell that is a PyBaMM lithium-ion model, for use in a :class:`Group`.

    Every variable of its model can be read from a solution as ``"Cell k <its name>"``.

    Parameters
    ----------
    model : pybamm.lithium_ion.BaseModel
        An SPM, SPMe or DFN of a full cell, with any thermal and degradation options, not yet
        parameterised.
    parameter_values : pybamm.ParameterValues or str
        The cell's own parameters, or the name of a set. They are copied.
    soc : float
        State of charge at the start, a fraction of the set's own voltage window.
    name : str, optional
        A label for tables, pictures and messages.
    contact_resistance : float
        Between the cell and the busbars, both joints together [Ohm].
    var_pts : dict, optional
        Mesh points, as ``pybamm.Simulation`` takes them.
    """

    model: pybamm.BaseModel
    parameter_values: pybamm.ParameterValues
    soc: float
    _: KW_ONLY
    name: str | None = None
    contact_resistance: float = 0.0
    var_pts: Mapping[Any, int] | None = None

    def __post_init__(self) -> None:
        values = self.parameter_values
        if isinstance(values, str):
            one_of(f"{self!r}: the parameter set", values, pybamm.parameter_sets)
        contact = NON_NEGATIVE.check(f"{self!r}: contact_resistance", self.contact_resistance)
        object.__setattr__(self, "parameter_values", pybamm.ParameterValues(values))
        object.__setattr__(self, "soc", SOC.check(f"{self!r}: soc", self.soc))
        object.__setattr__(self, "contact_resistance", contact)

    def __repr__(self) -> str:
        name = "" if self.name is None else f", name={self.name!r}"
        return f"PyBaMMCell({type(self.model).__name__}, soc={self.soc}{name})"

    @property
    def capacity(self) -> float:
        """Charge between the set's voltages at SoC 0 and 1 [A.h]."""
        return self._equilibrium.capacity

    @property
    def ocv(self) -> Curve:
        """The cell's open-circuit voltage against SoC."""
        return self._equilibrium.ocv

    @property
    def temperature(self) -> float:
        """The ambient temperature in the cell's parameters [K]."""
        name = "Ambient temperature [K]"
        return KELVIN.check(repr(name), self.parameter_values[name])

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        key = fingerprint(self.parameter_values)
        twin = _BALANCED.get(key)
        if twin is not None:
            return twin._equilibrium
        balance = equilibrium(self.parameter_values)
        _BALANCED[key] = self
        return balance


def fingerprint(values: Mapping[str, Any]) -> tuple[Any, ...]:
    """Make a key that is equal only for equal parameter values, while those values live."""
    return tuple(
        (name, value if is_number(value) else ("object", id(value)))
        for name, value in sorted(values.items())
        if name != "citations"
    )


def equilibrium_of(cell: PyBaMMCell) -> Equilibrium:
    """Return the balance of the cell's electrodes."""
    return cell._equilibrium


def missing_parameter(error: KeyError) -> str:
    """Say in one line what PyBaMM says at length."""
    name = str(error.args[0]).split(" not found")[0].removeprefix("Parameter ")
    return f"its parameter values lack {name}; add that parameter"


def check_connectable(label: str, cell: PyBaMMCell) -> None:
    """Raise an error, which names the cell, if it cannot be put on the busbars."""
    fault = _model_fault(cell.model)
    try:
        if fault is None and cell.temperature and cell.capacity:
            return
    except KeyError as error:
        fault = missing_parameter(error)
    except ValueError as error:
        fault = str(error).rstrip(".")
    raise ValueError(f"{label} cannot be connected: {fault}.")


def _model_fault(model: Any) -> str | None:
    if not isinstance(model, pybamm.lithium_ion.BaseModel):
        return f"{model!r} is not a lithium-ion model; give an SPM(), SPMe() or DFN()"
    if model.is_parameterised or model.is_discretised:
        return "its model is already built; give a new one"
    needed = {
        "working electrode": ("both", "it is a half cell"),
        "operating mode": ("current", "it controls its own voltage or power"),
        "particle phases": ("1", "it has a composite electrode"),
    }
    for option, (value, cause) in needed.items():
        if model.options[option] not in (value, (value, value)):
            return f"{cause}; set its option {option!r} to {value!r}"
    if "MSMR" in model.options["open-circuit potential"]:
        return "it is an MSMR model; use one with open-circuit potential functions"
    return None
