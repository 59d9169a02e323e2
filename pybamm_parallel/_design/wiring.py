"""Deal a list of cells into a design's groups or strings, and equip the pack."""

import dataclasses
import warnings
from typing import Any, NamedTuple

from .._description.cells.parts.fuse import Fuse
from .._description.curves.ocv import Curve
from .._description.equipment.balancer import Balancer
from .._description.equipment.bms import BMS
from .._description.equipment.coolant import Coolant
from .._description.equipment.grid import Grid
from .._description.packs.group import Group
from .._description.packs.pack import Pack
from .._description.packs.series import Series
from .._description.packs.topology.graph import LEAST_LOAD
from .._description.remedies import argument, setting
from .._files.cell_extras import SPARE
from .._files.cells import CellSheet
from .cells import with_faults, with_unequal_leaks
from .schema import DesignFile, PackSection
from .sources import Sources

_ACROSS = ("busbar_resistance", "terminals")
_WIRING = ("series", "parallel", "layout", *_ACROSS, "link_resistance", "lead_resistance")
_PIECES: dict[str, Any] = {"bms": BMS, "grid": Grid, "coolant": Coolant}


class Wired(NamedTuple):
    """``rows`` holds the sheet's fields for each of the pack's cells, and then for each spare."""

    pack: Pack
    spares: list[Any]
    rows: list[dict[str, Any]]
    #: The sheet's names for the groups, unless those are 1, 2, 3 and so on.
    labels: list[str]
    #: In the order of ``rows``, the entries in the columns that were not read.
    others: list[dict[str, str]]


def wired_from(sheet: CellSheet, pack: Pack, groups: list[list[int]], spares: list[int]) -> Wired:
    """Put a sheet's rows in the order of a pack that was made from them."""
    order = [index for group in groups for index in group] + spares
    labels = [name for name in sheet.groups or () if name != SPARE]
    if len(labels) == 1 or labels == [str(k + 1) for k in range(len(labels))]:
        labels = []
    others = [{header: own[k] for header, own in sheet.others} for k in order]
    return Wired(
        pack, [sheet.cells[k] for k in spares], [sheet.rows[k] for k in order], labels, others
    )


def wired(design: DesignFile, sheet: CellSheet, curve: Curve | None, sources: Sources) -> Wired:
    """Make the pack, before any spread of its capacities, resistances and SoCs."""
    made: dict[str, Any] = {}
    for name, kind in (_PIECES | {"balancer": Balancer, "fuse": Fuse}).items():
        with sources.section(name):
            if (section := getattr(design, name)) is not None:
                made[name] = kind(**section.given(without=("on",)))
    with sources.section("pack"):
        sections, spares = rows_of_parts(design.pack, sheet)
    cells = [sheet.cells[index] for section in sections for index in section]
    if design.fuse and design.fuse.on == "cell":
        fuse = made.pop("fuse")
        cells = [dataclasses.replace(cell, fuse=fuse) for cell in cells]
    with sources.section("spread"):
        cells = with_unequal_leaks(cells, design.spread)
    with sources.section("[faults]"):
        remaining = iter(with_faults(cells, design.faults))
    with sources.section("pack"):
        parts = [[next(remaining) for _ in section] for section in sections]
        pack = joined(design.pack, parts, curve, made)
    return wired_from(sheet, pack, sections, spares)


def rows_of_parts(pack: PackSection, sheet: CellSheet) -> tuple[list[list[int]], list[int]]:
    """List the rows in each group or string, and the spare ones."""
    names = ("series", "parallel") if pack.layout == "groups" else ("parallel", "series")
    number, size = (getattr(pack, name) for name in names)
    count = len(sheet.cells)
    if sheet.groups is not None:
        found = [rows for name, rows in sheet.groups.items() if name != SPARE]
        if not found:
            raise ValueError(f"every row of the sheet is a spare; name the {pack.layout}.")
        if number not in (None, len(found)) or any(size not in (None, len(x)) for x in found):
            raise ValueError(
                f"the sheet's own column already wires the cells, as {len(found)} {pack.layout}; "
                f"drop {argument('series')} and {argument('parallel')}, or that column."
            )
        return found, sheet.groups.get(SPARE, [])
    number = number or 1
    stated = " and ".join(setting(*each) for each in pack.given(*names).items())
    if count < number * (size or 1):
        raise ValueError(
            f"the sheet has {count} cells, too few for {stated}; lower that, or add rows."
        )
    if size is None and count % number:
        raise ValueError(
            f"the sheet has {count} cells, which do not divide into {stated} equal {pack.layout}; "
            f"give {setting(names[1], count // number)} to leave {count % number} out, or name a "
            f"column of groups with {argument('group')}."
        )
    size = size or count // number
    used = number * size
    return [list(range(k, k + size)) for k in range(0, used, size)], list(range(used, count))


def joined(
    pack: PackSection, parts: list[list[Any]], curve: Curve | None, made: dict[str, Any]
) -> Pack:
    """Wire the cells of each group or string. ``made`` has the equipment, by its argument."""
    across, along = pack.given(*_ACROSS), pack.given("link_resistance")
    outer = pack.given(without=_WIRING) | {name: made.pop(name) for name in _PIECES if name in made}
    inner = pack.given("thermal_conductance")
    are_strings, size = pack.layout == "strings", max(map(len, parts))
    in_parallel, in_series = (len(parts), size) if are_strings else (size, len(parts))
    for name in [*across] * (in_parallel == 1) + [*along] * (in_series == 1):
        raise ValueError(f"{argument(name)} has no neighbours to join; drop it, or add cells.")
    for name, ohms in pack.given("busbar_resistance", "link_resistance", "lead_resistance").items():
        if isinstance(ohms, float) and ohms >= LEAST_LOAD / 10:
            warnings.warn(
                f"{argument(name)} is {ohms:g} Ohm, more than most cells have; if you meant "
                f"milliohms, write {ohms:g}mOhm.",
                stacklevel=1,
            )
    leads, n_strings = pack.lead_resistance or 0.0, len(parts) if are_strings else 1
    leads = leads if isinstance(leads, list) else [leads] * n_strings
    if len(leads) != n_strings:
        raise ValueError(
            f"lead_resistance has {len(leads)} values for {n_strings} string(s); give one each."
        )
    if are_strings:
        own = zip(parts, leads, strict=True)
        strings = [
            Series(cells, curve, **along, **made, **inner, lead_resistance=x) for cells, x in own
        ]
        return Group(strings, **across, **outer)
    if len(parts) == 1:
        return Group(parts[0], curve, **across, **made, **outer, lead_resistance=leads[0])
    groups = [Group(cells, curve, **across, **inner) for cells in parts]
    return Series(groups, **along, **made, **outer, lead_resistance=leads[0])
