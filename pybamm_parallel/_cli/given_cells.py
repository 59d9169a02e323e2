"""What a command's cells have in common: a curve, a stored cell or a datasheet."""

import argparse
import json
from pathlib import Path

import pybamm

from .. import ocv
from .._description.cells.cell import Cell
from .._description.checks import nearest
from .._description.names.parameters import OCV
from .._description.packs.group import Group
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
    return None, _stored_cell(Path(arguments.cell), reading)


def read_curve(arguments: argparse.Namespace, flag: str, reading: Reading) -> ocv.Curve | None:
    """Read a flag that names a table or a PyBaMM parameter set, if it was given."""
    name, options = getattr(arguments, flag), getattr(arguments, f"{flag}_option")
    if name is not None and Path(name).is_file():
        return reading.read(ocv.read, name, f"--{flag}-option", options)
    if options:
        raise ValueError(f"--{flag}-option is for an OCV file, and there is none; drop it.")
    if name is None:
        return None
    if name not in pybamm.parameter_sets:
        raise ValueError(
            f"--{flag} {name!r} is neither a file nor a PyBaMM parameter set; the sets most like "
            f"it are {nearest(name, pybamm.parameter_sets)}."
        )
    values = pybamm.ParameterValues(name)
    own = values.get(OCV.name)
    return own if isinstance(own, ocv.Curve) else ocv.from_pybamm(values)


def _stored_cell(path: Path, reading: Reading) -> Cell:
    try:
        values = pybamm.ParameterValues.from_json(json.loads(path.read_text("utf-8-sig")))
        group = Group.from_parameter_values(values)
    except OSError as error:
        raise ValueError(
            f"--cell {path} cannot be opened ({error.strerror}); check the path."
        ) from None
    except Exception:  # PyBaMM refuses other JSON in many ways.
        raise ValueError(
            f"--cell {path} is not a stored cell; give the cell.json that fit-cell writes."
        ) from None
    if len(group.all_cells) != 1:
        raise ValueError(f"--cell {path} holds {len(group.all_cells)} cells; store a group of one.")
    reading.keep(path)
    cell = group.cells[0]
    return cell if cell.ocv else cell.scaled(ocv=group.ocv)
