"""What a command's cells have in common: a curve, a stored cell or a datasheet."""

import argparse
from pathlib import Path

from .. import ocv
from .._description.cells.cell import Cell
from .._files.stored import named_curve, stored_cell
from .reading import Reading


def curve_or_cell(
    arguments: argparse.Namespace, reading: Reading
) -> tuple[ocv.Curve | None, Cell | None]:
    """Return the cells' curve, or else the cell that is scaled to each of them."""
    if sum(x is not None for x in (arguments.ocv, arguments.cell, arguments.datasheet)) != 1:
        raise ValueError(
            "The cells need one OCV curve; give either --ocv NAME_OR_FILE, such as Chen2020, or "
            "--cell FILE from fit-cell, or a --datasheet."
        )
    if arguments.ocv is not None and arguments.pulse is not None:
        raise ValueError("--pulse is for scaling a --cell or a --datasheet; give one, or drop it.")
    if curve := read_curve(arguments, "ocv", reading):
        return curve, None
    if arguments.datasheet:
        return None, Cell.from_datasheet(**arguments.datasheet, pulse=arguments.pulse or 0.0)
    reading.keep(arguments.cell)
    return None, stored_cell(f"--cell {arguments.cell}", Path(arguments.cell))


def read_curve(arguments: argparse.Namespace, flag: str, reading: Reading) -> ocv.Curve | None:
    """Read a flag that names a table or a PyBaMM parameter set, if it was given."""
    name, options = getattr(arguments, flag), getattr(arguments, f"{flag}_option")
    if name is not None and Path(name).is_file():
        return reading.read(ocv.read, name, f"--{flag}-option", options)
    if options:
        raise ValueError(f"--{flag}-option is for an OCV file, and there is none; drop it.")
    return None if name is None else named_curve(f"--{flag}", name)
