"""What every pack of cells answers, whatever its wiring.

Studies, engines and pictures use ``all_cells`` and the functions here, and no pack's own fields.
"""

import copy
import dataclasses
import math
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from ..cells.cell import Cell, label, rest_curve
from ..cells.pybamm_cell import PyBaMMCell, nominal_of, own_curve, own_cut_offs
from ..cells.pybamm_models import has_heat_balance
from ..checks import Array, rest_voltage
from ..constants import ROOM_TEMPERATURE
from ..curves.ocv import Curve, plateau_doubt, voltage_range
from ..equipment.equipped import Equipped
from .topology.graph import NEGATIVE_TERMINAL, POSITIVE_TERMINAL, Builder, Graph
from .topology.tree import Tree

AnyCell = Cell | PyBaMMCell
_Pack = TypeVar("_Pack", bound="Pack")


class Pack(Equipped, ABC):
    """Cells and their wiring, seen from the two terminals. None in a field means "not given"."""

    ocv: Curve | None
    ambient_temperature: float | None
    initial_temperature: float | None
    thermal_conductance: float
    nominal_capacity: float | None
    voltage_limits: tuple[float, float] | None
    _is_series: ClassVar[bool] = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @property
    def all_cells(self) -> tuple[AnyCell, ...]:
        """Every cell, in the order in which ``Cell k ...`` parameters and variables count."""
        return self._flattened

    def at_voltage(self, voltage: float) -> Self:
        """Return the same cells at rest at a voltage: each at the SoC that has its share of it.

        Parameters
        ----------
        voltage : float
            Rest voltage at the terminals [V].
        """
        cells = self.all_cells
        socs = socs_at(rest_curves(self), voltage, cells, in_series(self))
        pairs = zip(cells, socs, strict=True)
        return self._with_cells([dataclasses.replace(cell, soc=soc) for cell, soc in pairs])

    @property
    @abstractmethod
    def _members(self) -> Sequence[Any]:
        """The cells and the packs that this one holds."""

    @abstractmethod
    def _with_members(self, members: Sequence[Any], **changes: Any) -> Self: ...

    @abstractmethod
    def _connect(self, builder: Builder, positive: int, negative: int) -> None:
        """Add the pack to a graph, between two nodes."""

    @property
    def _tree(self) -> Tree | None:
        """None if the pack is or holds a netlist."""
        return None

    @cached_property
    def _graph(self) -> Graph:
        builder = Builder()
        self._connect(builder, POSITIVE_TERMINAL, NEGATIVE_TERMINAL)
        return builder.graph()

    @abstractmethod
    def _usual_nominal_capacity(self) -> float:
        """Return the capacity [A.h] that sets 1C if the user gives none."""

    @abstractmethod
    def _usual_voltage_limits(self) -> tuple[float, float]: ...

    @cached_property
    def _inner(self) -> list["Pack"]:
        return [member for member in self._members if isinstance(member, Pack)]

    @cached_property
    def _depth(self) -> int:
        return 1 + max((each._depth for each in self._inner), default=0)

    @cached_property
    def _flattened(self) -> tuple[AnyCell, ...]:
        if not self._inner:
            return tuple(self._members)
        return tuple(cell for member in self._members for cell in cells_of(member))

    @cached_property
    def _shared_curve(self) -> Curve | None:
        return self.ocv or next(filter(None, (each._shared_curve for each in self._inner)), None)

    @cached_property
    def _placed(self) -> tuple[AnyCell, ...]:
        placed: list[AnyCell] = []
        for member in self._members if self._inner else ():
            if not isinstance(member, Pack):
                placed.append(member)
                continue
            curve = None if member._shared_curve == self._shared_curve else member._shared_curve
            placed += [
                _with_defaults(cell, curve, member.ambient_temperature) for cell in member._placed
            ]
        return tuple(placed) or self.all_cells

    def _with_cells(self, cells: Sequence[AnyCell], **changes: Any) -> Self:
        """Put other cells in the same places."""
        members, start = [], 0
        for member in self._members:
            own = cells[start : (start := start + len(cells_of(member)))]
            members.append(member._with_cells(own) if isinstance(member, Pack) else own[0])
        return self._with_members(members, **changes)

    def _set(self, field: str, value: object) -> None:
        object.__setattr__(self, field, value)


def _with_defaults(cell: AnyCell, curve: Curve | None, temperature: float | None) -> AnyCell:
    """Copy a cell, with its inner pack's curve and ambient temperature where it has none.

    Those have been checked, so the copy is not checked again.
    """
    if not isinstance(cell, Cell) or not (curve or temperature):
        return cell
    own = copy.copy(cell)
    vars(own).update(ocv=cell.ocv or curve, temperature=cell.temperature or temperature)
    return own


def cells_of(member: Any) -> tuple[AnyCell, ...]:
    """List the cells of a pack, or the one cell."""
    return member.all_cells if isinstance(member, Pack) else (member,)


def connect(member: Any, builder: Builder, positive: int, negative: int) -> None:
    """Add a cell or a pack to a graph, between two nodes."""
    if isinstance(member, Pack):
        member._connect(builder, positive, negative)
    else:
        builder.cell(positive, negative)


def require_pack(value: object) -> None:
    """Raise an error unless this is a pack."""
    if not isinstance(value, Pack):
        raise ValueError(
            f"group is a {type(value).__name__}; give a Group, made by Group(cells, ocv) or "
            "Group.from_parameter_values(values), or a Series or a Netlist."
        )


def inner_packs(pack: Pack) -> Iterator[Pack]:
    """Yield every pack inside this one, at any depth."""
    for each in pack._inner:
        yield each
        yield from inner_packs(each)


def placed_cells(pack: Pack) -> tuple[AnyCell, ...]:
    """List the cells, each with the curve and the temperature that an inner pack gives it."""
    return pack._placed


def shared_curve(pack: Pack) -> Curve | None:
    """Return the curve of each of ``placed_cells`` that has none of its own."""
    return pack._shared_curve


def tree_of(pack: Pack) -> Tree | None:
    """Return the pack's groups and strings, or None if it is or holds a netlist."""
    return pack._tree


def graph_of(pack: Pack) -> Graph:
    """Return the pack as nodes and what joins them."""
    return pack._graph


def wiring_of(pack: Pack) -> Tree | Graph:
    """Return the pack's tree if it has one, and otherwise its graph."""
    return pack._tree or pack._graph


def is_ladder(pack: Pack) -> bool:
    """Whether the pack is one group of nothing but cells."""
    return not pack._inner and pack._tree is not None and not pack._tree.root.is_series


def in_series(pack: Pack) -> float:
    """Count the cells in series: the terminal voltage over a cell's."""
    return wiring_of(pack).in_series


def with_cells(pack: _Pack, cells: Sequence[AnyCell]) -> _Pack:
    """Put other cells in a pack's places. 1C stays what it was."""
    has_one_c = pack.nominal_capacity or pack._tree
    return pack._with_cells(cells, nominal_capacity=nominal_capacity(pack) if has_one_c else None)


def curves(pack: Pack) -> list[Curve]:
    """List each cell's OCV curve."""
    return curves_of(placed_cells(pack), shared_curve(pack))


def curves_of(cells: Sequence[AnyCell], shared: Curve | None) -> list[Curve]:
    """List each cell's own curve, or else the shared one."""
    return [curve for cell in cells if (curve := own_curve(cell) or shared)]


def rest_curves(pack: Pack) -> list[Curve]:
    """List each cell's voltage at the start against its SoC, were no current to flow."""
    temperatures = (pack.ambient_temperature, pack.initial_temperature)
    return _rest_curves(placed_cells(pack), shared_curve(pack), *temperatures)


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
    cell_curves: Sequence[Curve], voltage: float, cells: Sequence[AnyCell] = (), count: float = 1.0
) -> list[float]:
    """Find each cell's SoC when ``count`` in series rest at a voltage [V]. ``cells`` names them."""
    socs: dict[Curve, float] = {}
    for number, curve in enumerate(cell_curves, start=1):
        if curve not in socs:
            try:
                socs[curve] = float(curve.soc_at(voltage / count))
            except ValueError as error:
                culprit = label(number, cells[number - 1]) if cells else f"Cell {number}"
                shared = f" The terminals' {voltage:g} V is over {count:g} cells in series." * (
                    count != 1
                )
                raise ValueError(f"{culprit}: {error}{shared}") from None
    return [socs[curve] for curve in cell_curves]


def with_socs_found(
    cells: Sequence[AnyCell], shared: Curve | None, ambient: float | None, initial: float | None
) -> tuple[AnyCell, ...]:
    """Give each cell that states a rest voltage the SoC that its curve has there."""
    found, users = list(cells), defaultdict(list)
    stated = [k for k, cell in enumerate(cells) if isinstance(getattr(cell, "soc", None), str)]
    if stated:
        own = [k for k, cell in enumerate(cells) if isinstance(cell, AnyCell)]
        found_curves = _rest_curves([cells[k] for k in own], shared, ambient, initial)
        at_rest = dict(zip(own, found_curves, strict=True))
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


def cell_window(cell: AnyCell, shared: Curve | None) -> tuple[float, float]:
    """Return the voltages [V] between which one cell is described."""
    if isinstance(cell, PyBaMMCell):
        return own_cut_offs(cell)
    return voltage_range(cast(Curve, cell.ocv or shared))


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
    return pack.ambient_temperature or usual_ambient(placed_cells(pack))


def voltage_limits(pack: Pack) -> tuple[float, float]:
    """Return the lower and upper cut-off [V]."""
    return pack.voltage_limits or pack._usual_voltage_limits()


def nominal_capacity(pack: Pack) -> float:
    """Return the capacity [A.h] that sets 1C."""
    return pack.nominal_capacity or pack._usual_nominal_capacity()


def has_heat_balances(pack: Pack) -> bool:
    """Whether any cell has a temperature of its own."""
    return any(
        has_heat_balance(cell.model) if isinstance(cell, PyBaMMCell) else cell.thermal_mass
        for cell in pack.all_cells
    )


def first_ocvs(pack: Pack) -> Array:
    """Return each cell's OCV [V] at the start."""
    found = np.empty(len(pack.all_cells))
    for curve, indices in users_of(curves(pack)).items():
        found[indices] = curve([pack.all_cells[index].soc for index in indices])
    return found


def users_of(cell_curves: Sequence[Curve]) -> dict[Curve, list[int]]:
    """List the indices of the cells that are on each curve."""
    users = defaultdict(list)
    for index, curve in enumerate(cell_curves):
        users[curve].append(index)
    return users
