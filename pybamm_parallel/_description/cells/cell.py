"""One OCV-R cell."""

import dataclasses
import operator
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import pybamm

from ..._stored_names import public
from ..checks import KELVIN, POSITIVE, SOC, UnsupportedError, brief_repr, rest_voltage
from ..curves.formula import SOC_ARGUMENT, Formula
from ..curves.ocv import Curve, FormulaCurve, as_curve
from ..curves.resistance import Resistance, as_resistance
from ..curves.varying import Varying, check_range, varies_with_temperature
from ..names.parameters import CAPACITY, RESISTANCE, Quantity
from .datasheet import heat_balance, typical_fields, warn_if_implausible
from .parts.charge_transfer import Kinetics
from .parts.contact import Contact
from .parts.diffusion import Diffusion
from .parts.entropy import Entropy
from .parts.fitted_range import Fitted
from .parts.fuse import Fused
from .parts.heat_balance import HeatBalance
from .parts.history import History
from .parts.hysteresis import TwoBranches
from .parts.leak import Leak
from .parts.part import Part, PartField, Reader, fields_of
from .parts.rc_pairs import RcPairs
from .scaling import scaled_resistances


@dataclass(frozen=True)
class _Core:
    capacity: float
    resistance: float | Resistance | Callable[..., Any]
    soc: Any
    ocv: Curve | None = None
    _: KW_ONLY
    name: str | None = None
    temperature: float | None = None


# Python collects fields from the last base to the first, so a new part goes at the front.
@public("pybamm_parallel")
@dataclass(frozen=True)
class Cell(
    Fused,
    Fitted,
    Kinetics,
    Leak,
    Entropy,
    Diffusion,
    TwoBranches,
    History,
    HeatBalance,
    RcPairs,
    Contact,
    _Core,
):
    """A cell: an open-circuit voltage behind a resistance, with optional further parts.

    Where a value may be a function, that may take ``soc``, ``temperature`` [K] and ``current``
    [A, positive on discharge].

    Parameters
    ----------
    capacity : float
        Charge from SoC 0 to 1, as the cell is now [A.h].
    resistance : float or callable
        Series resistance [Ohm]: a number, something from :mod:`pybamm_parallel.resistance`, or a
        NumPy formula such as ``f(soc)`` or ``f(soc, temperature, current)``.
    soc : float or str
        State of charge at the start, a fraction. Given a rest voltage, such as ``"3.8 V"``, the
        group finds that fraction on the cell's curve.
    ocv : Curve, optional
        The cell's own OCV curve; by default, the group's.
    name : str, optional
        A label for tables, pictures and messages.
    contact_resistance : float or resistance.Schedule
        Between the cell and the busbars, both joints together [Ohm].
    rc_pairs : sequence of (resistance, capacitance)
        RC pairs in series with the cell [Ohm, F]. Either value may be a function.
    temperature : float, optional
        Of the cell's surroundings [K]; by default, the group's ambient temperature. Without a
        ``thermal_mass`` the cell stays at it.
    thermal_mass : float, optional
        Heat capacity [J/K]. Giving it turns on the cell's heat balance.
    cooling : float
        Heat lost to the surroundings per kelvin above them [W/K].
    lost_capacity : float
        Capacity that the cell has lost since it was new [A.h]; only ageing reads it.
    gained_resistance : float
        Resistance that it has gained since then, as a fraction of the new cell's. Only ageing
        reads it; by default that takes the gain which its laws give for the lost capacity.
    hysteresis : Hysteresis, optional
        Splits the OCV into a charge and a discharge branch.
    diffusion_time : float or callable, optional
        A slab's thickness squared over its diffusivity [s]. The OCV is then read at its surface.
    entropic_change : float or callable
        dU/dT [V/K]. It shifts the OCV away from 298.15 K, and makes reversible heat.
    leak_resistance : float, callable or resistance.Schedule, optional
        Across the cell, inside its contact [Ohm]: self-discharge, or an internal short.
    charge_transfer : ChargeTransfer, optional
        A drop that grows ever more slowly with the current, as in a cold or an empty cell.
    fitted_range : FittedRange, optional
        What the tests covered that these values came from. A run far outside it gets a warning.
    fuse : Fuse, optional
        In the cell's contact. Once it has opened, the cell carries no current.
    """

    def __post_init__(self) -> None:
        try:
            checked = self._checked_fields()
        except ValueError as error:
            given = f"capacity={self.capacity}, resistance={self.resistance}, soc={self.soc}"
            label = f"Cell({given})" if self.name is None else f"Cell {self.name!r}"
            raise ValueError(f"{label}: {error}") from None
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return brief_repr(self)

    @classmethod
    def from_datasheet(
        cls,
        capacity: float,
        resistance: float,
        chemistry: str,
        mass: float | None = None,
        soc: float | str = 1.0,
        *,
        pulse: float = 0.0,
        **changes: Any,
    ) -> "Cell":
        """Make a typical cell of a chemistry, from the numbers on a datasheet.

        It has a typical OCV, and a resistance with fast and slow parts that rise as the cell cools
        and empties. Expect errors of some tens of millivolts; ``fit_cell`` does far better.

        Parameters
        ----------
        capacity : float
            [A.h].
        resistance : float
            At half charge and room temperature [Ohm].
        chemistry : {"NMC", "NCA", "LFP"}
            Of the positive electrode, against graphite.
        mass : float, optional
            [kg]. It gives the cell a heat balance, with the cooling of one cell in still air.
        soc : float or str
            As for ``Cell``.
        pulse : float
            For a DC resistance, the length of its pulse [s], which is most often 10. With 0, the
            resistance is the one at 1 kHz.
        **changes
            Any other argument of ``Cell``, such as ``cooling``, ``ocv`` or ``name``. The cell
            is scaled to ``resistance`` after these changes.
        """
        typical = cls(1.0, soc=0.5, **typical_fields(chemistry))
        capacity = POSITIVE.check("capacity", capacity)
        resistance = POSITIVE.check("resistance", resistance)
        mass = None if mass is None else POSITIVE.check("mass", mass)
        warn_if_implausible(capacity, resistance, mass)
        fields = {"soc": soc, **(heat_balance(mass) if mass else {}), **changes}
        return (
            resized(typical, capacity).scaled(**fields).scaled(resistance=resistance, pulse=pulse)
        )

    def scaled(
        self,
        capacity: float | None = None,
        resistance: float | None = None,
        *,
        pulse: float = 0.0,
        **changes: Any,
    ) -> "Cell":
        """Make a cell of the same kind, from the two numbers that screening it gives.

        One factor scales the series resistance, the charge transfer's and those of the RC pairs.
        The time constants, the curves and everything else stay.

        Parameters
        ----------
        capacity : float, optional
            The other cell's [A.h].
        resistance : float, optional
            The other cell's, at SoC 0.5, 298.15 K and a small current [Ohm].
        pulse : float
            How long the pulse lasted that measured that resistance [s]. With 0, as for a meter
            at 1 kHz, it is the series resistance alone.
        **changes
            Any other argument of ``Cell``, such as ``soc`` or ``name``.
        """
        if resistance is None and pulse:
            raise ValueError("pulse has no effect without a resistance; give one, or leave it out.")
        sized = self if capacity is None else dataclasses.replace(self, capacity=capacity)
        fields = {} if resistance is None else scaled_resistances(sized, resistance, pulse)
        return dataclasses.replace(sized, **fields | changes)

    def _checked_fields(self) -> dict[str, Any]:
        checked = {
            "capacity": POSITIVE.check("capacity", self.capacity),
            "soc": f"{rest_voltage('soc', self.soc)} V"
            if isinstance(self.soc, str)
            else SOC.check("soc", self.soc),
            "resistance": as_resistance("resistance", self.resistance),
            "ocv": as_curve("ocv", self.ocv),
            "name": None if self.name is None else str(self.name),
        }
        if self.temperature is not None:
            checked["temperature"] = KELVIN.check("temperature", self.temperature)
        for each in PART_FIELDS if _differs(self) else ():
            if (value := getattr(self, each.name)) is not each.default:
                value = checked[each.name] = each.form.checked(each.name, value)
                if each.needs and value != each.default and getattr(self, each.needs) is None:
                    raise ValueError(f"{each.name} is {value}, but needs a {each.needs} as well.")
        return checked


PART_FIELDS = fields_of(base for base in reversed(Cell.__bases__) if issubclass(base, Part))
_PART_VALUES = operator.attrgetter(*(each.name for each in PART_FIELDS))
_NO_PARTS = tuple(each.default for each in PART_FIELDS)


def _differs(cell: Cell) -> bool:
    return any(map(operator.is_not, _PART_VALUES(cell), _NO_PARTS))


def set_fields(cell: Any) -> list[PartField]:
    """List the parts' fields that a cell of either kind has."""
    if type(cell) is Cell:
        return list(compress(PART_FIELDS, map(operator.ne, _PART_VALUES(cell), _NO_PARTS)))
    return [each for each in PART_FIELDS if getattr(cell, each.name, each.default) != each.default]


def fields_in(cells: Iterable[Any]) -> dict[PartField, list[Any]]:
    """Collect the values of each field that some of the cells have."""
    found = defaultdict(list)
    for cell in cells:
        for each in set_fields(cell):
            found[each].append(getattr(cell, each.name))
    return found


def label(number: int, cell: Any) -> str:
    """Name a cell of either kind for a message."""
    return f"Cell {number}" if cell.name is None else f"Cell {number} ({cell.name!r})"


def parts_of(cell: Any) -> list[type[Part]]:
    """List the parts that a cell of either kind has."""
    return list(dict.fromkeys(each.part for each in set_fields(cell)))


def refuse_other_parts(cells: Sequence[Any], known: Collection[type[Part]]) -> None:
    """Raise ``UnsupportedError`` for the first part that a way of solving has not said it knows."""
    for number, cell in enumerate(cells, start=1):
        for each in set_fields(cell):
            if each.part not in known:
                raise UnsupportedError(f"{each.part._phrase}, which {label(number, cell)} has")


def part_parameters(cell: Any) -> dict[Quantity, Any]:
    """Write the parts of a cell of either kind as parameters."""
    written: dict[Quantity, Any] = {}
    for each in set_fields(cell):
        written |= each.form.write(getattr(cell, each.name))
    return written


def part_arguments(given: Collection[Quantity], value_of: Reader) -> dict[str, Any]:
    """Undo ``part_parameters``: make the arguments of ``Cell`` from the quantities given."""
    return {
        each.name: each.form.read(own, value_of)
        for each in PART_FIELDS
        if (own := [quantity for quantity in given if each.form.quantity_named(quantity.name)])
    }


def resized(cell: Cell, factor: float) -> Cell:
    """Make the cell that acts as ``factor`` copies of this one in parallel do."""
    values = part_parameters(cell)
    values[CAPACITY], values[RESISTANCE] = cell.capacity, cell.resistance
    values = {each: value * factor**each.size_power for each, value in values.items()}
    sizes = {"capacity": values[CAPACITY], "resistance": values[RESISTANCE]}
    return dataclasses.replace(cell, **sizes, **part_arguments(values, values.__getitem__))


def with_polarisation(cell: Cell, factor: float) -> Cell:
    """Multiply the resistances of a cell's RC pairs and of its charge transfer."""
    if factor == 1:
        return cell
    transfer = cell.charge_transfer
    return dataclasses.replace(
        cell,
        rc_pairs=[(ohms * factor, farads) for ohms, farads in cell.rc_pairs],
        charge_transfer=transfer
        and dataclasses.replace(transfer, resistance=transfer.resistance * factor),
    )


def functions_of(cell: Cell) -> dict[Quantity, Varying]:
    """Collect the cell's values, its parts' included, that are functions."""
    values = {RESISTANCE: cell.resistance} | part_parameters(cell)
    return {quantity: each for quantity, each in values.items() if isinstance(each, Varying)}


def check_functions(what: str, cell: Cell, temperature: float) -> None:
    """Raise an error if one of a cell's functions is out of range at a temperature [K]."""
    for quantity, function in functions_of(cell).items():
        words = quantity.name.partition(" [")[0]
        check_range(f"{what}: the {words}", function, quantity.rule, temperature)


def depends_on_temperature(cell: Cell) -> bool:
    """Whether a cell's temperature changes anything."""
    functions = map(varies_with_temperature, functions_of(cell).values())
    return any(part._feels_temperature for part in parts_of(cell)) or any(functions)


def rest_curve(cell: Any, curve: Curve, temperature: float) -> Curve:
    """Add to a cell's OCV what its parts do at rest at a temperature [K], before any current."""
    shift = sum(part._rest_shift(cell, SOC_ARGUMENT, temperature) for part in parts_of(cell))
    return _shifted(curve, pybamm.convert_to_symbol(shift)) if shift != 0 else curve


@lru_cache(maxsize=64)
def _shifted(curve: Curve, shift: pybamm.Symbol) -> Curve:
    return FormulaCurve(Formula(curve(SOC_ARGUMENT) + shift, (SOC_ARGUMENT,)))
