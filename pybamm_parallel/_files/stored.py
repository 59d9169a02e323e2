"""Open a stored pack or cell, and the curve of a PyBaMM parameter set."""

import json
from pathlib import Path

import pybamm

from .._description.cells.cell import Cell
from .._description.checks import nearest
from .._description.curves.electrodes import from_pybamm
from .._description.curves.ocv import Curve
from .._description.names.parameters import OCV
from .._description.packs.pack import Pack, shared_curve
from .._description.packs.parameters.storable import pack_from


def stored_pack(what: str, path: Path, kind: str = "pack") -> Pack:
    """Read a pack's parameter values from PyBaMM's JSON. ``what`` names the file in an error."""
    try:
        return pack_from(pybamm.ParameterValues.from_json(json.loads(path.read_text("utf-8-sig"))))
    except OSError as error:
        raise ValueError(f"{what} cannot be opened ({error.strerror}); check the path.") from None
    except Exception:  # PyBaMM refuses other JSON in many ways.
        source = "cell.json that fit-cell writes" if kind == "cell" else "pack.json of a report"
        raise ValueError(f"{what} is not a stored {kind}; give the {source}.") from None


def stored_cell(what: str, path: Path) -> Cell:
    """Read a stored group of one cell, and give that cell the group's curve."""
    pack = stored_pack(what, path, "cell")
    if len(pack.all_cells) != 1 or not isinstance(cell := pack.all_cells[0], Cell):
        raise ValueError(f"{what} holds {len(pack.all_cells)} cells; store a group of one Cell.")
    return cell if cell.ocv else cell.scaled(ocv=shared_curve(pack))


def named_curve(what: str, name: str) -> Curve:
    """Take the curve of a parameter set, for a name that was no file's."""
    if name not in pybamm.parameter_sets:
        raise ValueError(
            f"{what} {name!r} is neither a file nor a PyBaMM parameter set; the sets most like "
            f"it are {nearest(name, pybamm.parameter_sets)}."
        )
    values = pybamm.ParameterValues(name)
    own = values.get(OCV.name)
    return own if isinstance(own, Curve) else from_pybamm(values)
