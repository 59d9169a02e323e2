"""Cells connected in parallel."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pybamm

from ..._stored_names import public
from ..cells.cell import Cell, check_functions, label, resized
from ..cells.limits import check_overlap, check_start
from ..cells.pybamm_cell import PyBaMMCell, check_connectable
from ..checks import (
    KELVIN,
    MAX_CELLS,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    brief_repr,
    is_number,
    one_of,
    vector,
    whole_number,
)
from ..curves.ocv import Curve, as_curve
from ..names import parameters as names
from .conversion import from_parameters, read_value, to_parameters
from .families import Families
from .pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    curves,
    nominal_capacity,
    usual_nominal,
    voltage_limits,
    with_socs_found,
)

_OPTIONAL_NUMBERS = {
    "ambient_temperature": KELVIN,
    "initial_temperature": KELVIN,
    "nominal_capacity": POSITIVE,
}


@public("pybamm_parallel")
@dataclass(frozen=True)
class Group(Pack):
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

    cells: Sequence[AnyCell]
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
        if isinstance(self.cells, AnyCell):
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
        self._set(
            "cells",
            with_socs_found(
                self.cells, self.ocv, self.ambient_temperature, self.initial_temperature
            ),
        )
        self._check_busbars()
        self._check_voltage_limits()
        self._check_cells()
        self._check_temperatures()

    def __repr__(self) -> str:
        return brief_repr(self)

    @property
    def all_cells(self) -> tuple[AnyCell, ...]:
        """Every cell, in the order in which ``Cell k ...`` parameters and variables count."""
        return tuple(self.cells)

    def parameter_values(self) -> pybamm.ParameterValues:
        """Return new PyBaMM parameter values, for ``ParallelCells.from_group(group)``."""
        values = to_parameters(self)
        values[names.LEAD.name] = self.lead_resistance
        values[names.OPPOSITE.name] = float(self.terminals == "opposite")
        if isinstance(self.busbar_resistance, Sequence):
            values |= self._wiring_parameters()
        else:
            values[names.BUSBAR.name] = self.busbar_resistance
        if any(getattr(cell, "thermal_mass", None) for cell in self.cells):
            values[names.CONDUCTANCE.name] = self.thermal_conductance
        return pybamm.ParameterValues(values)

    @classmethod
    def from_parameter_values(cls, values: pybamm.ParameterValues | str) -> Self:
        """Make the group that parameter values describe. They do not hold the cells' names.

        Parameters
        ----------
        values : pybamm.ParameterValues or str
            The values, or the name of a set such as ``"Weng2022"``.
        """
        if isinstance(values, str):
            values = pybamm.ParameterValues(values)
        families, read = Families(values), partial(read_value, values)
        arguments, busbar = from_parameters(values, families), read(names.BUSBAR)
        if families[names.LINK]:
            link = dataclasses.replace(names.LINK, default=busbar)
            busbar = [read(link, number) for number in range(1, families.n_cells)]
        return cls(
            **arguments,
            busbar_resistance=busbar,
            terminals="opposite" if read(names.OPPOSITE) else "same",
            lead_resistance=read(names.LEAD),
            thermal_conductance=read(names.CONDUCTANCE),
        )

    def _with_cells(self, cells: Sequence[AnyCell], **changes: Any) -> Self:
        return dataclasses.replace(self, cells=cells, **changes)

    def _alone(self, index: int) -> Self:
        # One cell that acts as all the copies do, so that the load needs no rescaling.
        return self._with_cells(
            [resized(cast(Cell, self.cells[index]), len(self.cells))],
            busbar_resistance=0.0,
            ambient_temperature=ambient_temperature(self),
            nominal_capacity=nominal_capacity(self),
            voltage_limits=voltage_limits(self),
        )

    def _usual_nominal_capacity(self) -> float:
        return usual_nominal(self.cells)

    def _wiring_parameters(self) -> dict[str, float]:
        return {names.LINK.key(k): link for k, link in enumerate(links(self).tolist(), start=1)}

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
        ambient = ambient_temperature(self)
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
            check_functions(label(number, cell), cell, cell.temperature or ambient)
        if self.thermal_conductance and n_lumped < len(self.cells):
            raise ValueError(
                f"thermal_conductance is {self.thermal_conductance}, but heat flows only between "
                "Cell objects with a thermal_mass; make every cell one, or leave it at 0."
            )


def links(group: Group) -> Array:
    """Return the resistance [Ohm] of each link of one rail."""
    return np.broadcast_to(np.asarray(group.busbar_resistance, dtype=float), len(group.cells) - 1)
