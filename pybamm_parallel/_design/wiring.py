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
        sections, spares = _sections(design.pack, sheet)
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
        pack = _joined(design.pack, parts, curve, made)
    return wired_from(sheet, pack, sections, spares)


def _sections(pack: PackSection, sheet: CellSheet) -> tuple[list[list[int]], list[int]]:
    """List the rows in each group or string, and the spare ones."""
    names = ("series", "parallel") if pack.layout == "groups" else ("parallel", "series")
    number, size = (getattr(pack, name) for name in names)
    count = len(sheet.cells)
    if sheet.groups is not None:
        found = [rows for name, rows in sheet.groups.items() if name != SPARE]
        if (
            not found
            or number not in (None, len(found))
            or any(size not in (None, len(x)) for x in found)
        ):
            raise ValueError(
                f"the sheet's own column wires the cells as {len(found)} {pack.layout}; drop "
                "series and parallel, or that column."
            )
        return found, sheet.groups.get(SPARE, [])
    number = number or 1
    if count < number * (size or 1) or (size is None and count % number):
        stated = " and ".join(f"{x} = {n}" for x, n in pack.given(*names).items())
        raise ValueError(f"the sheet has {count} cells, which do not fit {stated}; change that.")
    size = size or count // number
    return [list(range(k * size, (k + 1) * size)) for k in range(number)], [
        *range(number * size, count)
    ]


def _joined(
    pack: PackSection, parts: list[list[Any]], curve: Curve | None, made: dict[str, Any]
) -> Pack:
    across, along = pack.given(*_ACROSS), pack.given("link_resistance")
    outer = pack.given(without=_WIRING) | {name: made.pop(name) for name in _PIECES if name in made}
    are_strings, size = pack.layout == "strings", max(map(len, parts))
    in_parallel, in_series = (len(parts), size) if are_strings else (size, len(parts))
    for name in [*across] * (in_parallel == 1) + [*along] * (in_series == 1):
        raise ValueError(f"{name} has no neighbours to join; drop it, or add cells.")
    for name, ohms in pack.given("busbar_resistance", "link_resistance", "lead_resistance").items():
        if isinstance(ohms, float) and ohms >= LEAST_LOAD / 10:
            message = f"pack.{name} is {ohms:g} Ohm, more than most cells have; check its unit."
            warnings.warn(message, stacklevel=1)
    leads, n_strings = pack.lead_resistance or 0.0, len(parts) if are_strings else 1
    leads = leads if isinstance(leads, list) else [leads] * n_strings
    if len(leads) != n_strings:
        raise ValueError(
            f"lead_resistance has {len(leads)} values for {n_strings} string(s); give one each."
        )
    if are_strings:
        own = zip(parts, leads, strict=True)
        strings = [Series(cells, curve, **along, **made, lead_resistance=x) for cells, x in own]
        return Group(strings, **across, **outer)
    if len(parts) == 1:
        return Group(parts[0], curve, **across, **made, **outer, lead_resistance=leads[0])
    groups = [Group(cells, curve, **across) for cells in parts]
    return Series(groups, **along, **made, **outer, lead_resistance=leads[0])
