"""Take a command's pack from a design file or a stored pack, in the place of a sheet and flags."""

import argparse
from pathlib import Path
from typing import Any

from .._design.design import Opened, opened
from .._design.wiring import Wired
from .._files.stored import stored_pack
from .reading import Reading
from .voices import flag_of

_OF_THE_PACK = (
    *("ocv", "cell", "datasheet", "pulse", "soc", "capacity", "temperature", "cells_option"),
    *("ocv_option", "series", "parallel", "group_column", "busbar_resistance", "link_resistance"),
    *("terminals", "nominal_capacity"),
)
#: The sections that only one command reads.
_COMMAND_OF = {"ageing": "age", "peak_power": "run"}


def holds_a_pack(arguments: argparse.Namespace) -> bool:
    """Whether CELLS is a design file or a stored pack."""
    return Path(arguments.cells or "").suffix.lower() in (".toml", ".json")


def design_of(arguments: argparse.Namespace, reading: Reading) -> Opened | None:
    """Read the design file, once. Return None if CELLS is something else."""
    if reading.design is None and Path(arguments.cells or "").suffix.lower() == ".toml":
        reading.design = found = opened(Path(arguments.cells))
        reading.notes += found.sources.notes
        for path in dict.fromkeys(found.sources.files):
            reading.keep(path)
        for name, command in _COMMAND_OF.items():
            if getattr(found.sections, name) and command != arguments.command:
                reading.notes.append(f"[{name}] was not used; it is for the command {command}")
    return reading.design


def stated(arguments: argparse.Namespace, reading: Reading, section: str) -> dict[str, Any]:
    """Return the values in a section of the design file, if there is one."""
    own = getattr(design.sections, section) if (design := design_of(arguments, reading)) else None
    return own.given() if own else {}


def whole_pack(arguments: argparse.Namespace, reading: Reading) -> Wired:
    """Read the pack. A tolerance study gets that which the spreads centre on."""
    for name in _OF_THE_PACK:
        if getattr(arguments, name, None) not in (None, []):
            raise ValueError(
                f"{arguments.cells} states the whole pack; drop {flag_of(name)}, and "
                "change the file."
            )
    design = design_of(arguments, reading)
    if design and not arguments.pack:
        pack = design.wired.pack if arguments.command == "tolerance" else design.design.pack
        if pack is design.wired.pack:
            return design.wired
        reading.notes.append("The cells are one random draw from [spread].")
        n_cells = len(pack.all_cells)
        return design.wired._replace(pack=pack, rows=[{}] * n_cells + design.wired.rows[n_cells:])
    if design:
        reading.notes.append(f"{arguments.pack} took the place of the design's cells and equipment")
    elif arguments.pack:
        raise ValueError(f"{arguments.cells} is a stored pack already; drop --pack.")
    path = Path(arguments.pack or arguments.cells)
    pack = stored_pack(str(path), path)
    reading.keep(path)
    return Wired(pack, [], [{}] * len(pack.all_cells), [], [{}] * len(pack.all_cells))
