"""One electrochemical cell, described by a PyBaMM model."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import pybamm

from ..._stored_names import public
from ..checks import KELVIN, POSITIVE, SOC, is_number, one_of
from ..curves.electrodes import AwaitsInputsError, Equilibrium, circuit_equilibrium, equilibrium
from ..curves.ocv import Curve, affine
from ..curves.schedule import Schedule
from ..names.parameters import INITIAL_SOC, LOWER_CUT_OFF, NOMINAL_CAPACITY, UPPER_CUT_OFF
from .parts.contact import CONTACT_FORM
from .parts.fuse import Fuse
from .pybamm_models import hysteretic_phases, is_circuit, is_lumped, model_fault

# A cell's parameter values hold these too, but the group's take their place.
_THE_GROUPS = (
    LOWER_CUT_OFF.name,
    UPPER_CUT_OFF.name,
    NOMINAL_CAPACITY.name,
    INITIAL_SOC.name,
    "Current function [A]",
)
_AREA = (
    "Electrode height [m]",
    "Electrode width [m]",
    "Number of electrodes connected in parallel to make a cell",
)
_IN_SERIES = "Number of cells connected in series to make a battery"
# Cells with the same parameter values share one balance of their electrodes.
_BALANCED: WeakValueDictionary[tuple[Any, ...], "PyBaMMCell"] = WeakValueDictionary()


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class PyBaMMCell:
    """A cell that is one of PyBaMM's own models, for use in a :class:`Group`.

    Every variable of its model can be read from a solution as ``"Cell k <its name>"``. Its 1C is
    the nominal capacity in its parameter values.

    Parameters
    ----------
    model : pybamm.BaseModel
        An SPM, SPMe or DFN of a full cell, with any thermal and degradation options, or a
        ``Thevenin`` circuit. It must not be parameterised yet.
    parameter_values : pybamm.ParameterValues or str
        The cell's own parameters, or the name of a set. They are copied.
    soc : float
        State of charge at the start, a fraction of the set's own voltage window.
    name : str, optional
        A label for tables, pictures and messages.
    contact_resistance : float or resistance.Schedule
        Between the cell and the busbars, both joints together [Ohm].
    var_pts : dict, optional
        Mesh points, as ``pybamm.Simulation`` takes them.
    fuse : Fuse, optional
        In the cell's contact.
    """

    model: pybamm.BaseModel
    parameter_values: pybamm.ParameterValues
    soc: float
    _: KW_ONLY
    name: str | None = None
    contact_resistance: float | Schedule = 0.0
    var_pts: Mapping[Any, int] | None = None
    fuse: Fuse | None = None

    def __post_init__(self) -> None:
        values = self.parameter_values
        if isinstance(values, str):
            one_of(f"{self!r}: the parameter set", values, pybamm.parameter_sets)
        contact = CONTACT_FORM.checked(f"{self!r}: contact_resistance", self.contact_resistance)
        object.__setattr__(self, "parameter_values", pybamm.ParameterValues(values))
        object.__setattr__(self, "soc", SOC.check(f"{self!r}: soc", self.soc))
        object.__setattr__(self, "contact_resistance", contact)
        if not isinstance(self.fuse, Fuse | None):
            raise ValueError(f"{self!r}: fuse is {self.fuse!r}; give pp.Fuse(rating, i2t).")

    def __repr__(self) -> str:
        name = "" if self.name is None else f", name={self.name!r}"
        return f"PyBaMMCell({type(self.model).__name__}, soc={self.soc}{name})"

    @property
    def capacity(self) -> float:
        """Charge from SoC 0 to 1, as the parameter values have it [A.h]."""
        return self._equilibrium.capacity

    @property
    def ocv(self) -> Curve:
        """The cell's open-circuit voltage against SoC."""
        return self._equilibrium.ocv

    @property
    def temperature(self) -> float:
        """The ambient temperature in the cell's parameters [K]."""
        name = "Ambient temperature [K]"
        if not is_number(kelvin := self.parameter_values[name]):
            raise ValueError(
                f"its {name!r} is not a number; give it one, and put a function or an input "
                "parameter in the group's parameter values"
            )
        return KELVIN.check(repr(name), kelvin)

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        values, hysteretic = self.parameter_values, hysteretic_phases(self.model)
        key = (is_circuit(self.model), hysteretic, *fingerprint(values))
        twin = _BALANCED.get(key)
        if twin is not None:
            return twin._equilibrium
        balance = circuit_equilibrium(values) if key[0] else equilibrium(values, hysteretic)
        _BALANCED[key] = self
        return balance


def fingerprint(values: Mapping[str, Any]) -> tuple[Any, ...]:
    """Make a key that is equal only for equal parameter values, while those values live."""
    return tuple(
        (name, value if is_number(value) else ("object", id(value)))
        for name, value in sorted(values.items())
        if name != "citations"
    )


def own_curve(cell: Any) -> Curve | None:
    """Return the curve of a cell of either kind, or a line in its place while it awaits inputs."""
    try:
        return cell.ocv
    except AwaitsInputsError:
        low, high = own_cut_offs(cell)
        return affine(low, high - low)


def own_cut_offs(cell: PyBaMMCell) -> tuple[float, float]:
    """Return the lower and upper voltage cut-off [V] in the cell's parameters."""
    lower, upper = (
        each.rule.check(f"its {each.name!r}", cell.parameter_values[each.name])
        for each in (LOWER_CUT_OFF, UPPER_CUT_OFF)
    )
    return lower, upper


def nominal_of(cell: Any) -> float:
    """Return the capacity [A.h] that sets 1C for a cell of either kind."""
    name = NOMINAL_CAPACITY.name
    if isinstance(cell, PyBaMMCell) and name in cell.parameter_values:
        return POSITIVE.check(f"its {name!r}", cell.parameter_values[name])
    return cell.capacity


def has_one_temperature(cell: Any) -> bool:
    """Whether a cell of either kind has a single temperature, which heat changes."""
    return is_lumped(cell.model) if isinstance(cell, PyBaMMCell) else bool(cell.thermal_mass)


def electrode_area(cell: Any) -> float:
    """Return the area [m2] through which a cell of either kind passes its current, or NaN."""
    factors: list[Any] = [getattr(cell, "parameter_values", {}).get(name) for name in _AREA]
    return math.prod(factors) if all(map(is_number, factors)) else math.nan


def counted_against(cell: PyBaMMCell) -> float:
    """Return the capacity [A.h] against which the cell's charge is counted."""
    try:
        return cell.capacity
    except AwaitsInputsError:
        return nominal_of(cell)


def has_own(cell: Any, name: str) -> bool:
    """Whether this is a ``PyBaMMCell`` with such a parameter, which the group leaves to it."""
    return (
        isinstance(cell, PyBaMMCell) and name not in _THE_GROUPS and name in cell.parameter_values
    )


def own_names(cell: Any) -> list[str]:
    """List the parameters of a cell of either kind for which ``has_own`` holds."""
    values = getattr(cell, "parameter_values", {})
    return [name for name in values.keys() if has_own(cell, name)]  # noqa: SIM118


def with_own_values(cell: PyBaMMCell, changes: Mapping[str, Any]) -> PyBaMMCell:
    """Change some of a cell's own parameters."""
    if not changes:
        return cell
    values = cell.parameter_values.copy()
    values.update(dict(changes))
    return dataclasses.replace(cell, parameter_values=values)


def missing_parameter(error: KeyError) -> str:
    """Say in one line what PyBaMM says at length."""
    name = str(error.args[0]).split(" not found")[0].removeprefix("Parameter ")
    return f"its parameter values lack {name}; add that parameter"


def check_connectable(label: str, cell: PyBaMMCell) -> None:
    """Raise an error, which names the cell, if it cannot be put on the busbars."""
    fault = model_fault(cell.model)
    if fault is None and (count := cell.parameter_values.get(_IN_SERIES, 1)) != 1:
        fault = f"its {_IN_SERIES!r} is {count}; set that to 1, and put the cells in a Series"
    try:
        if fault is None and own_curve(cell) and cell.temperature and nominal_of(cell):
            own_cut_offs(cell)
            return
    except KeyError as error:
        fault = missing_parameter(error)
    except ValueError as error:
        fault = str(error).rstrip(".")
    raise ValueError(f"{label} cannot be connected: {fault}.")
