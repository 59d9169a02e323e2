"""What every pack of cells answers, whatever its wiring.

Studies, engines and pictures use ``all_cells`` and the functions here, and no pack's own fields.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self, TypeVar

import pybamm

from ..cells.cell import Cell, label
from ..cells.pybamm_cell import PyBaMMCell
from ..constants import ROOM_TEMPERATURE
from ..curves.ocv import Curve, voltage_range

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
        socs: dict[Curve, float] = {}
        cells = []
        for number, (cell, curve) in enumerate(zip(self.all_cells, curves(self), strict=True), 1):
            if curve not in socs:
                try:
                    socs[curve] = float(curve.soc_at(voltage))
                except ValueError as error:
                    raise ValueError(f"{label(number, cell)}: {error}") from None
            cells.append(dataclasses.replace(cell, soc=socs[curve]))
        return self._with_cells(cells)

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
    return [curve for cell in cells if (curve := cell.ocv or shared)]


def usual_ambient(cells: Sequence[AnyCell]) -> float:
    """Return the ambient temperature [K] of cells for which the user gives none."""
    stated = [cell.temperature for cell in cells if cell.temperature is not None]
    return min(stated) if len(stated) == len(cells) else ROOM_TEMPERATURE


def usual_limits(cell_curves: Iterable[Curve]) -> tuple[float, float]:
    """Return the cut-offs [V] of cells for which the user gives none."""
    ranges = [voltage_range(curve) for curve in set(cell_curves)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def ambient_temperature(pack: Pack) -> float:
    """Return the temperature [K] from which each cell's offset counts."""
    return pack.ambient_temperature or usual_ambient(pack.all_cells)


def voltage_limits(pack: Pack) -> tuple[float, float]:
    """Return the lower and upper cut-off [V]."""
    return pack.voltage_limits or usual_limits(curves(pack))


def nominal_capacity(pack: Pack) -> float:
    """Return the capacity [A.h] that sets 1C."""
    return pack.nominal_capacity or pack._usual_nominal_capacity()
