"""What an export cannot hold is refused by name, unless the user leaves it out."""

import dataclasses
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from .._description.cells.cell import Cell, label
from .._description.checks import one_of, warn
from .._description.equipment.equipped import PIECE_FIELDS
from .._description.packs.equipment import pieces_in
from .._description.packs.pack import Pack, require_pack
from .._description.packs.parameters.inputs import own_inputs
from .._description.remedies import setting

_DEFAULTS = {each.name: each.default for each in PIECE_FIELDS}


def prepared(pack: Pack, leave_out: Iterable[str], what: str, holds: Collection[str]) -> Pack:
    """Return the pack without some pieces. ``what`` names the export, which ``holds`` the rest."""
    require_pack(pack)
    for number, cell in enumerate(pack.all_cells, start=1):
        if not isinstance(cell, Cell):
            raise ValueError(
                f"{label(number, cell)} is a PyBaMMCell, which {what} cannot hold; fit a Cell to "
                "it with fit_cell, and export a pack of those."
            )
    for name in sorted(own_inputs(pack))[:1]:
        raise ValueError(f"The pack has the input parameter {name!r}; put in a number.")
    names = [leave_out] if isinstance(leave_out, str) else leave_out
    unwanted = [one_of("An entry of leave_out", name, _DEFAULTS) for name in names]
    present = {each.name: each.part._phrase for each in pieces_in(pack)}
    present |= {"fuse": "a fuse"} if any(cell.fuse for cell in pack.all_cells) else {}
    for name in (each for each in unwanted if each not in present):
        warn(f"The pack has no {name}, so leaving that out has no effect.", stacklevel=3)
    if refused := [name for name in present if name not in (*holds, *unwanted)]:
        raise ValueError(
            f"The pack has {' and '.join(present[name] for name in refused)}, which {what} cannot "
            f"hold; give {setting('leave_out', [*unwanted, *refused])} to export it without."
        )
    return _without(pack, unwanted) if unwanted else pack


def _without(member: Any, names: Collection[str]) -> Any:
    changes = {name: _DEFAULTS[name] for name in names if getattr(member, name, None)}
    if not isinstance(member, Pack):
        return dataclasses.replace(member, **changes) if changes else member
    return member._with_members([_without(each, names) for each in member._members], **changes)


def checked_path(path: str | os.PathLike[str]) -> Path:
    """Raise an error unless a file can be written there."""
    if (path := Path(path)).is_dir() or not path.parent.is_dir():
        raise ValueError(f"path is {str(path)!r}; name a file in a folder that exists.")
    return path
