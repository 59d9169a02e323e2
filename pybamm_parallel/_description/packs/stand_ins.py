"""Simpler packs that stand beside a pack, to show what its mismatch costs."""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ..cells.cell import Cell, resized
from ..curves.ambient import AmbientProfile
from ..curves.schedule import Schedule
from ..curves.varying import at_half_charge
from .group import Group
from .measures import cell_windows
from .pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    cell_window,
    in_series,
    nominal_capacity,
    placed_cells,
    shared_curve,
    tree_of,
    voltage_limits,
)
from .series import Series
from .topology.tree import Branch


def cells_alone(pack: Pack) -> tuple[list[Cell], int]:
    """Make, for each cell, the one that stands for a group of its copies. Count those in series.

    With such larger cells, the pack's load needs no rescaling.
    """
    count = max(round(in_series(pack)), 1)
    cells = cast(Sequence[Cell], placed_cells(pack))
    return [resized(_with_a_sound_joint(cell), len(cells) / count) for cell in cells], count


def _with_a_sound_joint(cell: Any) -> Any:
    """Keep a cell's contact closed, since a cell that is alone and open cannot be cycled."""
    if isinstance(cell.contact_resistance, Schedule):
        sound = [ohms for _, ohms in cell.contact_resistance.changes if np.isfinite(ohms)]
        cell = dataclasses.replace(cell, contact_resistance=min(sound, default=0.0))
    return dataclasses.replace(cell, fuse=None) if cell.fuse else cell


def string_like(pack: Pack, cell: Cell, count: int) -> Pack:
    """Put copies of one of ``cells_alone`` in series, with a pack's leads, surroundings and limits.

    Each has the BMS's limits too, and its share of the coolant as that enters.
    """
    tree, whole = tree_of(pack), max(round(in_series(pack)), 1)
    return (Group if count == 1 else Series)(
        [cell] * count,
        shared_curve(pack),
        lead_resistance=tree.root.lead if tree else 0.0,
        nominal_capacity=nominal_capacity(pack),
        voltage_limits=voltage_limits(pack),
        bms=pack.bms,
        **_surroundings(pack, count, len(pack.all_cells) / whole),
    )


def mean_cell_alone(pack: Pack) -> Pack:
    """Make a pack of one mean cell, with its equal share of the leads, the links and the limits."""
    tree, count = tree_of(pack), in_series(pack)
    side_by_side, bms = len(pack.all_cells) / count, pack.bms
    if bms:
        given = {name: getattr(bms, name) for name in ("discharge_limit", "charge_limit")}
        bms = dataclasses.replace(bms, **{x: y and y / side_by_side for x, y in given.items()})
    low, high = pack.voltage_limits or count * cell_windows(pack).mean(axis=0)
    cell = _mean_cell(placed_cells(pack))
    # Limits also hold at the terminals, so a window that is only the curve's is not made into any.
    is_the_curves = np.allclose(
        count * np.array(cell_window(cell, shared_curve(pack))), (low, high)
    )
    has_limits = pack.voltage_limits or not is_the_curves
    return Group(
        [cell],
        shared_curve(pack),
        lead_resistance=_in_the_path(tree.root, tree.links) * side_by_side / count if tree else 0.0,
        voltage_limits=(low / count, high / count) if has_limits else None,
        bms=bms,
        **_surroundings(pack, 1, 1.0),
    )


def _in_the_path(member: Branch | int, links: Any) -> float:
    """Add up the leads and the strings' links [Ohm], were the current split equally."""
    if not isinstance(member, Branch):
        return 0.0
    inner = sum(_in_the_path(each, links) for each in member.members)
    if member.is_series:
        return member.lead + inner + float(links[member.link_indices].sum())
    return member.lead + inner / len(member.members) ** 2


def _mean_cell(cells: Sequence[AnyCell]) -> AnyCell:
    """Give the middle cell the mean numbers. Of PyBaMM's models, only the SoC can be changed."""
    cells = [_with_a_sound_joint(cell) for cell in cells]
    means: dict[str, Any] = {
        x: statistics.fmean(getattr(c, x) for c in cells) for x in ("soc", "contact_resistance")
    }
    if not all(isinstance(cell, Cell) for cell in cells):
        return dataclasses.replace(
            sorted(cells, key=lambda x: x.capacity)[len(cells) // 2], **means
        )
    circuits = cast(Sequence[Cell], cells)
    ohms = np.array([at_half_charge(cell.resistance) for cell in circuits])
    middle = int(ohms.argsort()[len(ohms) // 2])
    mean_ohms = statistics.harmonic_mean(ohms.tolist())  # Side by side, conductances add.
    means["capacity"] = statistics.fmean(cell.capacity for cell in circuits)
    means["resistance"] = circuits[middle].resistance * float(mean_ohms / ohms[middle])  # type: ignore[operator]
    return dataclasses.replace(circuits[middle], **means)


def _surroundings(pack: Pack, count: int, size: float) -> dict[str, Any]:
    """Make the arguments for so many cells, each of which stands for ``size`` of the pack's."""
    given: dict[str, Any] = {
        "ambient_temperature": ambient_temperature(pack),
        "initial_temperature": pack.initial_temperature,
    }
    if coolant := pack.coolant:
        share, flow = count * size / len(pack.all_cells), coolant.flow
        given["coolant"] = dataclasses.replace(
            coolant,
            flow=share * (flow.expression if isinstance(flow, AmbientProfile) else flow),
            least_flow=coolant.least_flow and share * coolant.least_flow,
            conductance=size * coolant.conductance,
            paths=[[number] for number in range(1, count + 1)],
        )
    return given
