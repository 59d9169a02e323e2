"""What every pack of cells answers, whatever its wiring.

Studies, engines and pictures use ``all_cells`` and the functions here, and no pack's own fields.
"""

import dataclasses
import math
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import numpy as np
import pybamm

from ..cells.cell import Cell, label, rest_curve
from ..cells.pybamm_cell import PyBaMMCell, nominal_of, own_curve, own_cut_offs
from ..cells.pybamm_models import has_heat_balance
from ..checks import rest_voltage
from ..constants import ROOM_TEMPERATURE
from ..curves.ocv import Curve, plateau_doubt, voltage_range

AnyCell = Cell | PyBaMMCell
_Pack = TypeVar("_Pack", bound="Pack")


class Pack(ABC):
    """Cells and their wiring, seen from the two terminals. None in a field means "not given"."""

    ocv: Curve | None
    ambient_temperature: float | None
    initial_temperature: float | None
    nominal_capacity: float | None
    voltage_limits: tuple[float, float] | None

    @property
    @abstractmethod
    def all_cells(self) -> tuple[AnyCell, ...]:
        """Every cell, in the order in which ``Cell k ...`` parameters and variables count."""

    def at_voltage(self, voltage: float) -> Self:
        """Return the same cells at rest at a voltage: each at the SoC that has that OCV.

        Parameters
        ----------
        voltage : float
            Rest voltage [V].
        """
        cells = self.all_cells
        socs = socs_at(rest_curves(self), voltage, cells)
        pairs = zip(cells, socs, strict=True)
        return self._with_cells([dataclasses.replace(cell, soc=soc) for cell, soc in pairs])

    @abstractmethod
    def parameter_values(self) -> pybamm.ParameterValues: ...

    @classmethod
    @abstractmethod
    def from_parameter_values(cls, values: pybamm.ParameterValues | str) -> Self: ...

    @abstractmethod
    def _with_cells(self, cells: Sequence[AnyCell], **changes: Any) -> Self:
        """Put other cells in the same places."""

    @abstractmethod
    def _alone(self, index: int) -> "Pack":
        """Make a pack that acts as this one would if ideally wired, with every cell like one."""

    @abstractmethod
    def _usual_nominal_capacity(self) -> float:
        """Return the capacity [A.h] that sets 1C if the user gives none."""

    @abstractmethod
    def _wiring_parameters(self) -> dict[str, float]:
        """List every parameter of the wiring that a sweep or a fit may move, with its value."""


def require_pack(value: object) -> None:
    """Raise an error unless this is a pack."""
    if not isinstance(value, Pack):
        raise ValueError(
            f"group is a {type(value).__name__}; give a Group, made by Group(cells, ocv) or "
            "Group.from_parameter_values(values)."
        )


def with_cells(pack: _Pack, cells: Sequence[AnyCell]) -> _Pack:
    """Put other cells in a pack's places. 1C stays what it was."""
    return pack._with_cells(cells, nominal_capacity=nominal_capacity(pack))


def alone(pack: Pack, index: int) -> Pack:
    """Make a pack in which one cell works alone, on an equal share of the same load."""
    return pack._alone(index)


def curves(pack: Pack) -> list[Curve]:
    """List each cell's OCV curve."""
    return curves_of(pack.all_cells, pack.ocv)


def curves_of(cells: Sequence[AnyCell], shared: Curve | None) -> list[Curve]:
    """List each cell's own curve, or else the shared one."""
    return [curve for cell in cells if (curve := own_curve(cell) or shared)]


def rest_curves(pack: Pack) -> list[Curve]:
    """List each cell's voltage at the start against its SoC, were no current to flow."""
    return _rest_curves(
        pack.all_cells, pack.ocv, pack.ambient_temperature, pack.initial_temperature
    )


def _rest_curves(
    cells: Sequence[AnyCell], shared: Curve | None, ambient: float | None, initial: float | None
) -> list[Any]:
    ambient = ambient or usual_ambient(cells)
    warmth = (initial or ambient) - ambient
    return [
        (curve := cell.ocv or shared)
        and rest_curve(
            cell,
            curve,
            (cell.temperature or ambient) + warmth * bool(getattr(cell, "thermal_mass", 0)),
        )
        for cell in cells
    ]


def socs_at(
    cell_curves: Sequence[Curve], voltage: float, cells: Sequence[AnyCell] = ()
) -> list[float]:
    """Find the SoC at which each cell rests at a voltage [V]. ``cells`` names the culprit."""
    socs: dict[Curve, float] = {}
    for number, curve in enumerate(cell_curves, start=1):
        if curve not in socs:
            try:
                socs[curve] = float(curve.soc_at(voltage))
            except ValueError as error:
                culprit = label(number, cells[number - 1]) if cells else f"Cell {number}"
                raise ValueError(f"{culprit}: {error}") from None
    return [socs[curve] for curve in cell_curves]


def with_socs_found(
    cells: Sequence[AnyCell], shared: Curve | None, ambient: float | None, initial: float | None
) -> tuple[AnyCell, ...]:
    """Give each cell that states a rest voltage the SoC that its curve has there."""
    found, users = list(cells), defaultdict(list)
    stated = [k for k, cell in enumerate(cells) if isinstance(getattr(cell, "soc", None), str)]
    if stated and all(isinstance(cell, AnyCell) for cell in cells):
        at_rest = _rest_curves(cells, shared, ambient, initial)
        for index in filter(at_rest.__getitem__, stated):
            users[at_rest[index]].append(index)
    for curve, indices in users.items():
        volts = np.array([rest_voltage("soc", str(cells[index].soc)) for index in indices])
        try:
            socs = curve.soc_at(volts)
        except ValueError as error:
            culprit = indices[int(abs(volts - np.mean(voltage_range(curve))).argmax())]
            raise ValueError(f"{label(culprit + 1, cells[culprit])}: {error}") from None
        if doubt := plateau_doubt(curve, volts):
            warnings.warn(f"{doubt}.", stacklevel=4)
        for index, soc in zip(indices, socs, strict=True):
            found[index] = dataclasses.replace(cells[index], soc=soc)
    return tuple(found)


def usual_ambient(cells: Sequence[AnyCell]) -> float:
    """Return the ambient temperature [K] of cells for which the user gives none."""
    stated = [cell.temperature for cell in cells if cell.temperature is not None]
    return min(stated) if len(stated) == len(cells) else ROOM_TEMPERATURE


def usual_limits(cells: Sequence[AnyCell], shared: Curve | None) -> tuple[float, float]:
    """Return the cut-offs [V] of cells for which the user gives none."""
    circuits = [cell for cell in cells if isinstance(cell, Cell)]
    ranges = [voltage_range(curve) for curve in set(curves_of(circuits, shared))]
    ranges += [own_cut_offs(cell) for cell in cells if isinstance(cell, PyBaMMCell)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def usual_nominal(cells: Sequence[AnyCell]) -> float:
    """Return the capacity [A.h] that sets 1C of cells in parallel, if the user gives none."""
    return math.fsum(map(nominal_of, cells))


def ambient_temperature(pack: Pack) -> float:
    """Return the temperature [K] from which each cell's offset counts."""
    return pack.ambient_temperature or usual_ambient(pack.all_cells)


def voltage_limits(pack: Pack) -> tuple[float, float]:
    """Return the lower and upper cut-off [V]."""
    return pack.voltage_limits or usual_limits(pack.all_cells, pack.ocv)


def nominal_capacity(pack: Pack) -> float:
    """Return the capacity [A.h] that sets 1C."""
    return pack.nominal_capacity or pack._usual_nominal_capacity()


def has_heat_balances(pack: Pack) -> bool:
    """Whether any cell has a temperature of its own."""
    return any(
        has_heat_balance(cell.model) if isinstance(cell, PyBaMMCell) else cell.thermal_mass
        for cell in pack.all_cells
    )
