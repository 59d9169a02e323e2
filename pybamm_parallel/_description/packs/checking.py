"""The checks that every kind of pack makes of its cells and of the fields that all kinds have."""

from collections.abc import Iterable
from typing import Any

from ..cells.cell import Cell, check_functions, label
from ..cells.limits import check_start
from ..cells.pybamm_cell import PyBaMMCell, check_connectable
from ..checks import (
    KELVIN,
    MAX_DEPTH,
    MAX_PACK_CELLS,
    NON_NEGATIVE,
    POSITIVE,
    is_number,
    vector,
    whole_number,
)
from ..curves.ambient import AmbientProfile, as_ambient
from ..curves.ocv import as_curve
from .equipment import check_equipment
from .pack import AnyCell, Pack, ambient_temperature, cells_of, placed_cells, with_socs_found

_OPTIONAL_NUMBERS = {
    "initial_temperature": KELVIN,
    "nominal_capacity": POSITIVE,
}


def checked_members(
    pack: Pack, field: str, given: Any, most_cells: int = MAX_PACK_CELLS
) -> tuple[Any, ...]:
    """Check the pack's common fields. Return its members, with each rest voltage made an SoC.

    ``most_cells`` is for a pack of nothing but cells.
    """
    if isinstance(given, AnyCell | Pack) or not isinstance(given, Iterable):
        what = "one cell" if isinstance(given, AnyCell) else f"a {type(given).__name__}"
        raise ValueError(f"{field} is {what}; give a list of cells.")
    members = tuple(given)
    inner = [member for member in members if isinstance(member, Pack)]
    count = len(members) + sum(len(each.all_cells) - 1 for each in inner)
    whole_number("The number of cells", count, 1, MAX_PACK_CELLS if inner else most_cells)
    if any(each._depth >= MAX_DEPTH for each in inner):
        raise ValueError(
            f"The pack nests more than {MAX_DEPTH} deep; put parts that follow one another in one "
            "Series, and parts side by side in one Group."
        )
    if any(each.initial_temperature for each in inner):
        raise ValueError(
            "An inner pack has an initial_temperature; give that to the outermost one."
        )
    if any(isinstance(each.ambient_temperature, AmbientProfile) for each in inner):
        raise ValueError(
            "An inner pack has an ambient_temperature that changes with time; give that to the "
            "outermost one."
        )
    if pack.ambient_temperature is not None:
        pack._set(
            "ambient_temperature", as_ambient("ambient_temperature", pack.ambient_temperature)
        )
    pack._set("ocv", as_curve("The group's ocv", pack.ocv))
    pack._set(
        "thermal_conductance", NON_NEGATIVE.check("thermal_conductance", pack.thermal_conductance)
    )
    for name, rule in _OPTIONAL_NUMBERS.items():
        if getattr(pack, name) is not None:
            pack._set(name, rule.check(name, getattr(pack, name)))
    if pack.voltage_limits is not None:
        pack._set("voltage_limits", checked_limits(pack.voltage_limits))
    return with_socs_found(members, pack.ocv, pack.ambient_temperature, pack.initial_temperature)


def checked_limits(given: Any) -> tuple[float, float]:
    """Check a lower and an upper cut-off [V]."""
    limits = vector("voltage_limits", given).tolist()
    if len(limits) != 2 or limits[0] > limits[1]:
        raise ValueError(f"voltage_limits is {given}; give (lower, upper).")
    return limits[0], limits[1]


def check_cells(pack: Pack) -> None:
    """Raise an error for a cell or a piece that is out of place. Inner packs check their own."""
    number = 0
    for member in pack._members:
        number += len(cells_of(member))
        if isinstance(member, PyBaMMCell):
            check_connectable(label(number, member), member)
        elif isinstance(member, Cell):
            if (curve := member.ocv or pack.ocv) is None:
                raise ValueError(
                    f"{label(number, member)} has no OCV curve; give ocv= to the cell or the group."
                )
            check_start(label(number, member), member.soc, curve.window)
        elif not isinstance(member, Pack):
            raise ValueError(f"Cell {number} is {member!r}; give a Cell or a PyBaMMCell.")
    _check_temperatures(pack)
    check_equipment(pack)


def _check_temperatures(pack: Pack) -> None:
    ambient = ambient_temperature(pack)
    numbered = enumerate(placed_cells(pack), start=1)
    circuit_cells = [(number, cell) for number, cell in numbered if isinstance(cell, Cell)]
    n_lumped = sum(cell.thermal_mass is not None for _, cell in circuit_cells)
    is_checked = len(pack._inner) == len(pack._members) and pack.ambient_temperature is None
    for number, cell in circuit_cells:
        if n_lumped and cell.thermal_mass is None:
            raise ValueError(
                f"{label(number, cell)} has no thermal_mass, but others do; give one to every "
                "cell or to none."
            )
        if not is_checked:
            check_functions(label(number, cell), cell, cell.temperature or ambient)
    if pack.thermal_conductance and n_lumped < len(pack.all_cells):
        raise ValueError(
            f"thermal_conductance is {pack.thermal_conductance}, but heat flows only between "
            "Cell objects with a thermal_mass; make every cell one, or leave it at 0."
        )


def checked_links(field: str, given: Any, n_members: int, noun: str) -> float | tuple[float, ...]:
    """Check one resistance for all the links between some members, or one for each."""
    if is_number(given) or not hasattr(given, "__len__") or isinstance(given, str):
        return NON_NEGATIVE.check(field, given)
    if len(given) != n_members - 1:
        raise ValueError(
            f"{field} has {len(given)} values, but {n_members} {noun}s have {n_members - 1} links; "
            "give one value, or one for each link."
        )
    return tuple(
        NON_NEGATIVE.check(f"{field} between {noun} {k} and {noun} {k + 1}", link)
        for k, link in enumerate(given, start=1)
    )
