"""A pack that goes to PyBaMM's parameter values and back."""

import dataclasses
import importlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

import pybamm

from ...cells.cell import Cell
from ...cells.pybamm_cell import PyBaMMCell, fingerprint
from ...checks import Array, brief_repr
from ...display import as_html
from ...names import parameters as names
from ..equipment import OF_STRINGS, OF_THE_OUTERMOST
from ..pack import Pack, shared_curve
from ..topology.graph import NEGATIVE_TERMINAL, POSITIVE_TERMINAL, Graph
from ..topology.tree import Branch
from ..words import cell_table, describe
from .conversion import (
    WITH_DEFAULTS,
    from_parameters,
    is_marked,
    read_shared_curve,
    read_value,
    to_parameters,
    with_given_limits,
)
from .families import Families
from .read_equipment import read_outermost, read_string, read_wire
from .values import refuse_multiples
from .wiring_parameters import read_conductances, read_wiring

#: Each kind of pack by the wiring that it is read from: "Group", "String" or "Netlist".
KINDS: dict[str, Any] = {}
_OF_THE_WIRING = (
    *("busbar_resistance", "link_resistance", "lead_resistance"),
    *("terminals", "thermal_conductance"),
    *(each.name for each in OF_STRINGS),
)


class Storable(Pack):
    """The base of ``Group``, ``Series`` and ``Netlist``, each of which names its ``kind``."""

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            KINDS[kind] = cls

    def __repr__(self) -> str:
        return brief_repr(self)

    def _repr_html_(self) -> str:
        return as_html([describe(self)], cell_table(self))

    def parameter_values(self) -> pybamm.ParameterValues:
        """Return new PyBaMM parameter values, for ``ParallelCells.from_group(pack)``."""
        return pybamm.ParameterValues(to_parameters(self))

    @classmethod
    def from_parameter_values(cls, values: pybamm.ParameterValues | str) -> Self:
        """Make the pack that parameter values describe. They hold no names of a netlist's nodes.

        Parameters
        ----------
        values : pybamm.ParameterValues or str
            The values, or the name of a set such as ``"Weng2022"``.
        """
        pack = pack_from(pybamm.ParameterValues(values) if isinstance(values, str) else values)
        if not isinstance(pack, cls):
            kind = type(pack).__name__
            raise ValueError(f"These values describe a {kind}; use {kind}.from_parameter_values.")
        return pack


def pack_from(values: pybamm.ParameterValues) -> Storable:
    """Make whichever kind of pack the values describe."""
    for module in ("group", "series", "netlist"):  # Each adds itself to KINDS.
        importlib.import_module(f"..{module}", __package__)
    refuse_multiples(values)
    families = Families(values)
    arguments, wiring = from_parameters(values, families), read_wiring(values, families)
    cells, shared = arguments.pop("cells"), read_shared_curve(values)
    conductances = read_conductances(values, families, len(cells))
    arguments |= read_outermost(values)
    if isinstance(wiring, Graph):
        wires = enumerate(wiring.ohms.tolist(), start=1)
        resistances = [read_wire(values, families, "Resistor", k, x) for k, x in wires]
        pack = KINDS["Netlist"](
            [(cell, *ends) for cell, ends in zip(cells, wiring.cells.tolist(), strict=True)],
            list(zip(resistances, *wiring.wires.T.tolist(), strict=True)),
            (POSITIVE_TERMINAL, NEGATIVE_TERMINAL),
            thermal_conductance=_one_conductance(conductances),
            **arguments,
        )
        return with_given_limits(pack, values)

    numbers = {id(branch): number for branch, number, _ in wiring.branches}

    def build(branch: Branch, **given: Any) -> Any:
        members = [build(x) if isinstance(x, Branch) else cells[x] for x in branch.members]
        needs_curve = any(isinstance(x, Cell) and x.ocv is None for x in members)
        if not (given and (needs_curve or is_marked(values, "ocv") or not branch.inner)):
            given["ocv"] = shared if needs_curve else None
        links = wiring.links[branch.link_indices].tolist()
        if branch.is_ladder and branch is wiring.root:
            ohms = links if families[names.LINK] else read_value(values, names.BUSBAR)
        else:
            ohms = links if len(set(links)) > 1 else next(iter(links), 0.0)
        given["thermal_conductance"] = _one_conductance(conductances[branch.link_indices])
        layout = () if branch.is_series else ("opposite" if branch.opposite else "same",)
        given["lead_resistance"] = branch.lead
        if branch.is_series:
            given |= read_string(values, families, numbers[id(branch)], branch.lead)
        return KINDS[branch.owner](members, given.pop("ocv"), ohms, *layout, **given)

    return with_given_limits(build(wiring.root, **arguments), values)


def _one_conductance(conductances: Array) -> float:
    if len(set(conductances.tolist())) > 1:
        raise ValueError(
            "The links of one group, string or netlist have different thermal conductances; give "
            "them all the same."
        )
    return float(conductances[0]) if len(conductances) else 0.0


def with_parameters(pack: Pack, changes: Mapping[str, Any]) -> Pack:
    """Return the pack with some parameters changed.

    It keeps all else that it was given, and what the user left to its default follows the changes.
    """
    values = pybamm.ParameterValues(to_parameters(pack))
    values.update(dict(changes))
    # Parameter values lose what only people read, so of this pack only what differs is taken.
    before, after = pack_from(pybamm.ParameterValues(to_parameters(pack))), pack_from(values)
    cells = map(_with_differences, pack.all_cells, before.all_cells, after.all_cells)
    own = {
        field: getattr(after, field)
        for field, quantities in WITH_DEFAULTS.items()
        if any(each.name in changes for each in quantities)
    }
    own |= _differences(before, after, (each.name for each in OF_THE_OUTERMOST))
    if names.OCV.name in changes:
        pack = _with_curve(pack, shared_curve(pack), own.pop("ocv") or shared_curve(after))
    if (rewired := _rewired(pack, before, after)) is None:
        return after
    return rewired._with_cells(list(cells), **own)


def _with_differences(given: Any, before: Any, after: Any, fields: Iterable[str] = ()) -> Any:
    """Change those of some fields, or of all a cell's, in which two others differ."""
    if isinstance(given, PyBaMMCell):
        is_same = fingerprint(before.parameter_values) == fingerprint(after.parameter_values)
        fields = ["soc", "contact_resistance", "fuse", *["parameter_values"] * (not is_same)]
    changes = _differences(before, after, fields or (x.name for x in dataclasses.fields(given)))
    return dataclasses.replace(given, **changes) if changes else given


def _differences(before: Any, after: Any, fields: Iterable[str]) -> dict[str, Any]:
    return {
        name: getattr(after, name)
        for name in fields
        if name == "parameter_values" or getattr(before, name, None) != getattr(after, name, None)
    }


def _with_curve(pack: Any, old: Any, new: Any) -> Any:
    members = [_with_curve(x, old, new) if isinstance(x, Pack) else x for x in pack._members]
    return pack._with_members(members, ocv=new if pack.ocv == old else pack.ocv)


def _rewired(pack: Any, before: Any, after: Any) -> Any:
    """Take over the wiring's changes. Return None if they lie in a netlist that nests."""
    if pack._tree:
        trios = zip(pack._members, before._members, after._members, strict=True)
        members = [_rewired(*each) if isinstance(each[0], Pack) else each[0] for each in trios]
        pack = pack._with_members(members) if pack._inner else pack
        return _with_differences(pack, before, after, _OF_THE_WIRING)
    pack = _with_differences(pack, before, after, ["thermal_conductance"])
    own = getattr(pack, "resistors", ())
    old, new = ([row[0] for row in each.resistors] for each in (before, after))
    if old[len(own) :] != new[len(own) :]:
        return None
    rows = [(ohms, *row[1:]) for ohms, row in zip(new, own, strict=False)]
    return dataclasses.replace(pack, resistors=rows) if rows else pack
