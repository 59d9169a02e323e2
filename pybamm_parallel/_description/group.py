"""Cells connected in parallel."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pybamm

from . import conversion
from .cell import Cell, varying_resistances
from .checks import (
    KELVIN,
    MAX_CELLS,
    NON_NEGATIVE,
    POSITIVE,
    brief_repr,
    is_number,
    one_of,
    vector,
    whole_number,
)
from .curves import Curve, as_curve
from .limits import check_overlap, check_start
from .pybamm_cell import PyBaMMCell, check_connectable
from .resistance import check_positive

_OPTIONAL_NUMBERS = {
    "ambient_temperature": KELVIN,
    "initial_temperature": KELVIN,
    "nominal_capacity": POSITIVE,
}


@dataclass(frozen=True)
class Group:
    """Cells in parallel on two busbars. Cell 1 is at the positive terminal.

    A group is frozen; make a changed one with :func:`dataclasses.replace`.

    Parameters
    ----------
    cells : sequence of Cell or PyBaMMCell
        From 1 to 10,000 cells, in their order along the busbars.
    ocv : Curve, optional
        The OCV curve of each cell that has none of its own.
    busbar_resistance : float or sequence of float
        One link of one rail, between neighbouring cells [Ohm]: one value, or one for each link.
    terminals : {"same", "opposite"}
        Whether the negative terminal is at cell 1 too, or at the last cell.
    lead_resistance : float
        In series with the whole group [Ohm].
    ambient_temperature : float, optional
        [K]. By default 298.15, or the lowest of the cells' temperatures if each has one. A step's
        temperature replaces it, and each cell keeps its difference from it.
    initial_temperature : float, optional
        Where cells with a heat balance start, each plus that same difference [K]. By default, the
        ambient temperature.
    thermal_conductance : float
        Between neighbouring cells that have a heat balance [W/K].
    nominal_capacity : float, optional
        Sets 1C [A.h]. By default, the sum of the cells' capacities.
    voltage_limits : (float, float), optional
        Lower and upper cut-off [V]. By default, the ends of the OCV curves. As everywhere in
        PyBaMM, an experiment may go 1 V beyond them.
    """

    cells: Sequence[Cell | PyBaMMCell]
    ocv: Curve | None = None
    busbar_resistance: float | Sequence[float] = 0.0
    terminals: str = "same"
    _: KW_ONLY
    lead_resistance: float = 0.0
    ambient_temperature: float | None = None
    initial_temperature: float | None = None
    thermal_conductance: float = 0.0
    nominal_capacity: float | None = None
    voltage_limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.cells, Cell | PyBaMMCell):
            raise ValueError("cells is one cell; give a list of cells.")
        self._set("cells", tuple(self.cells))
        whole_number("The number of cells", len(self.cells), 1, MAX_CELLS)
        self._set("ocv", as_curve("The group's ocv", self.ocv))
        one_of("terminals", self.terminals, ("same", "opposite"))
        for field in ("lead_resistance", "thermal_conductance"):
            self._set(field, NON_NEGATIVE.check(field, getattr(self, field)))
        for field, rule in _OPTIONAL_NUMBERS.items():
            if getattr(self, field) is not None:
                self._set(field, rule.check(field, getattr(self, field)))
        self._check_busbars()
        self._check_voltage_limits()
        self._check_cells()
        self._check_temperatures()

    def __repr__(self) -> str:
        return brief_repr(self)

    def parameter_values(self) -> pybamm.ParameterValues:
        """Return new PyBaMM parameter values, for ``ParallelCells.from_group(group)``."""
        return pybamm.ParameterValues(conversion.to_parameters(self))

    @classmethod
    def from_parameter_values(cls, values: pybamm.ParameterValues | str) -> "Group":
        """Make the group that parameter values describe. They do not hold the cells' names.

        Parameters
        ----------
        values : pybamm.ParameterValues or str
            The values, or the name of a set such as ``"Weng2022"``.
        """
        if isinstance(values, str):
            values = pybamm.ParameterValues(values)
        return cls(**conversion.from_parameters(values))

    def at_voltage(self, voltage: float) -> "Group":
        """Return the group at rest at a voltage: each cell at the SoC that has that OCV.

        Parameters
        ----------
        voltage : float
            Rest voltage [V].
        """
        socs: dict[Curve, float] = {}
        cells = []
        for number, (cell, curve) in enumerate(zip(self.cells, curves(self), strict=True), 1):
            if curve not in socs:
                try:
                    socs[curve] = float(curve.soc_at(voltage))
                except ValueError as error:
                    raise ValueError(f"{label(number, cell)}: {error}") from None
            cells.append(dataclasses.replace(cell, soc=socs[curve]))
        return dataclasses.replace(self, cells=cells)

    def _set(self, field: str, value: object) -> None:
        object.__setattr__(self, field, value)

    def _check_busbars(self) -> None:
        given: Any = self.busbar_resistance
        n_links = len(self.cells) - 1
        if is_number(given) or not hasattr(given, "__len__") or isinstance(given, str):
            self._set("busbar_resistance", NON_NEGATIVE.check("busbar_resistance", given))
            return
        if len(given) != n_links:
            raise ValueError(
                f"busbar_resistance has {len(given)} values, but {len(self.cells)} cells have "
                f"{n_links} links; give one value, or one for each link."
            )
        links = tuple(
            NON_NEGATIVE.check(f"busbar_resistance between cell {k} and cell {k + 1}", link)
            for k, link in enumerate(given, start=1)
        )
        self._set("busbar_resistance", links)

    def _check_voltage_limits(self) -> None:
        if self.voltage_limits is not None:
            limits = vector("voltage_limits", self.voltage_limits)
            if len(limits) != 2 or limits[0] > limits[1]:
                raise ValueError(f"voltage_limits is {self.voltage_limits}; give (lower, upper).")
            self._set("voltage_limits", tuple(limits.tolist()))

    def _check_cells(self) -> None:
        for number, cell in enumerate(self.cells, start=1):
            if isinstance(cell, PyBaMMCell):
                check_connectable(label(number, cell), cell)
            elif not isinstance(cell, Cell):
                raise ValueError(f"Cell {number} is {cell!r}; give a Cell or a PyBaMMCell.")
            elif (curve := cell.ocv or self.ocv) is None:
                raise ValueError(
                    f"{label(number, cell)} has no OCV curve; give ocv= to the cell or the group."
                )
            else:
                check_start(label(number, cell), cell.soc, curve.window)
        check_overlap(curves(self))

    def _check_temperatures(self) -> None:
        ambient = conversion.ambient_temperature(self)
        circuit_cells = [
            (k, cell) for k, cell in enumerate(self.cells, 1) if isinstance(cell, Cell)
        ]
        n_lumped = sum(cell.thermal_mass is not None for _, cell in circuit_cells)
        for number, cell in circuit_cells:
            if n_lumped and cell.thermal_mass is None:
                raise ValueError(
                    f"{label(number, cell)} has no thermal_mass, but others do; give one to every "
                    "cell or to none."
                )
            for resistance in varying_resistances(cell):
                what = f"{label(number, cell)}: the resistance"
                check_positive(what, resistance, cell.temperature or ambient)
        if self.thermal_conductance and n_lumped < len(self.cells):
            raise ValueError(
                f"thermal_conductance is {self.thermal_conductance}, but heat flows only between "
                "Cell objects with a thermal_mass; make every cell one, or leave it at 0."
            )


def label(number: int, cell: Cell | PyBaMMCell) -> str:
    """Name a cell for a message."""
    return f"Cell {number}" if cell.name is None else f"Cell {number} ({cell.name!r})"


def curves(group: Group) -> list[Curve]:
    """List each cell's OCV curve."""
    return conversion.curves_of(group.cells, group.ocv)


def require_group(value: object) -> None:
    """Raise an error unless this is a group."""
    if not isinstance(value, Group):
        raise ValueError(
            f"group is a {type(value).__name__}; give a Group, made by Group(cells, ocv) or "
            "Group.from_parameter_values(values)."
        )
