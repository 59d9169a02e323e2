"""Write a result as one page."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

from .._description.cells.cell import Cell, functions_of
from .._description.packs.pack import Pack, require_pack
from .._studies.ageing.calibrated.fit import AgeingFit
from .._studies.ageing.lives import Lives
from .._studies.ageing.one_pack import Ageing
from .._studies.arranging.arrangement import Arrangement
from .._studies.characterising.cell_fit import CellFit
from .._studies.sweeps.tolerance import Study

# The parameter values repeat a cell's functions for each cell, at some 50 kB each.
_MOST_WITH_FUNCTIONS = 100


def report(
    result: Any,
    pack: Pack | None = None,
    path: str | os.PathLike[str] = "report.html",
    *,
    title: str | None = None,
) -> Path:
    """Write one self-contained HTML file: the answer, pictures, tables, warnings and inputs.

    Parameters
    ----------
    result : object
        A solution, or what ``arrange``, ``age``, ``fit_cell``, ``fit_ageing``, ``tolerance.study``
        or ``tolerance.life`` returns.
    pack : Group, Series or Netlist, optional
        The pack that was run. A solution needs it, and a tolerance study shows it.
    path : str or path
        Where to write. A file there is replaced only once the new one is whole.
    title : str, optional
        The page's heading.

    Returns
    -------
    pathlib.Path
    """
    from . import contents, of_a_study, of_ageing  # They import Matplotlib, which is slow.

    if isinstance(pack, str | os.PathLike):
        raise ValueError(f"pack is {pack!r}; give the file's name as path={os.fspath(pack)!r}.")
    if (path := Path(path)).is_dir() or not path.parent.is_dir():
        raise ValueError(f"path is {str(path)!r}; name a file in a folder that exists.")
    if pack is not None:
        require_pack(pack)
    if isinstance(result, Arrangement | Ageing | CellFit | AgeingFit):
        own = result.pack if isinstance(result, Arrangement) else getattr(result, "_start", None)
        if pack is not None and pack != own:
            raise ValueError(f"This {type(result).__name__} holds its own cells; leave pack out.")
        pack = own
    if isinstance(result, Arrangement):
        page = contents.of_an_arrangement(result)
    elif isinstance(result, Ageing):
        page = of_ageing.of_ageing(result)
    elif isinstance(result, AgeingFit):
        page = of_ageing.of_an_ageing_fit(result)
    elif isinstance(result, Lives):
        page = of_ageing.of_lives(result, pack)
    elif isinstance(result, CellFit):
        page = contents.of_a_cell(result)
    elif isinstance(result, Study):
        page = of_a_study.of_a_study(result, pack)
    elif not hasattr(result, "termination"):
        raise ValueError(
            f"result is a {type(result).__name__}; give what simulate, arrange, age, "
            "tolerance.study, tolerance.life, fit_cell or fit_ageing returns."
        )
    elif pack is None:
        raise ValueError("A solution's report needs its pack; give report(solution, pack, path).")
    else:
        page = contents.of_a_run(result, pack)
    page.title = title or page.title
    if pack is not None and _fits_in_a_page(pack):
        page.files["pack.json"] = as_json(pack).encode()
    with tempfile.TemporaryDirectory(dir=path.parent) as staging:
        (staged := Path(staging, path.name)).write_text(page.html(), "utf-8", "replace")
        return staged.replace(path)


def as_json(pack: Any) -> str:
    """Write a pack's parameter values as PyBaMM's JSON."""
    if not can_be_stored(pack):
        raise ValueError(
            "JSON cannot hold a PyBaMMCell; hand on the design file, or in Python a pickle."
        )
    return json.dumps(pack.parameter_values().to_json())


def can_be_stored(pack: Pack) -> bool:
    """Whether ``as_json`` takes a pack."""
    return all(isinstance(cell, Cell) for cell in pack.all_cells)


def _fits_in_a_page(pack: Pack) -> bool:
    cells = [cell for cell in pack.all_cells if isinstance(cell, Cell)]
    with_functions = sum(bool(cell.ocv or functions_of(cell)) for cell in cells)
    return can_be_stored(pack) and with_functions <= _MOST_WITH_FUNCTIONS
