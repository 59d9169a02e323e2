"""A design's cells: their kind, any sheet of them, their spread and their faults."""

import dataclasses
import math
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import pybamm

from .._description.cells.cell import Cell
from .._description.cells.pybamm_cell import PyBaMMCell
from .._description.checks import one_of
from .._description.curves.ambient import as_ambient
from .._description.curves.ocv import Curve
from .._description.curves.schedule import schedule
from .._description.names.parameters import AMBIENT, INITIAL_TEMPERATURE
from .._description.packs.pack import Pack, with_cells
from .._files import ocv as ocv_files
from .._files.cells import CHOICES, MOST_DROP, CellSheet, read_cell_sheet
from .._files.stored import named_curve, stored_cell
from .._studies.sweeps.random_cases import draw_scores
from .schema import CellSection, CurveFile, DesignFile, Electrochemical, Fault, Spread
from .sources import Sources

KINDS = ("datasheet", "file", "pybamm", "ocv")
SPREADS = ("capacity", "resistance", "soc")


def cells_of(design: DesignFile, sources: Sources) -> tuple[CellSheet, Curve | None]:
    """Make the cells, and return any curve that they share."""
    own, sheet = design.cell.given(without=KINDS), design.sheet
    with sources.section("cell"):
        if len(kinds := design.cell.given(*KINDS)) != 1:
            stated = " and ".join(kinds) or "no kind of cell"
            raise ValueError(f"there is {stated}; give one of {', '.join(KINDS)}.")
        curve = _curve(design.cell.ocv, sources) if "ocv" in kinds else None
        if sheet is None:
            count = (design.pack.series or 1) * (design.pack.parallel or 1)
            return CellSheet([_alone(design, sources)] * count, [{}] * count, None), curve
        if "pybamm" in kinds:
            raise ValueError("a pybamm cell cannot be scaled to a [sheet]; drop one of the two.")
        if "pulse" in own:
            raise ValueError("pulse is for this section's resistance; move it to [sheet].")
        like = None if curve else _typical(design.cell, sources)
    with sources.section("sheet"):
        choices = {name: getattr(sheet, name) for name in (*CHOICES, "group")}
        options = (sheet.units, sheet.sheet, sheet.separator, sheet.decimal, sheet.encoding, False)
        path = sources.file("file", sheet.file)
        return read_cell_sheet(path, curve, choices, own, like, sheet.pulse or 0.0, options), curve


def _curve(name: str | CurveFile, sources: Sources) -> Curve:
    if isinstance(name, CurveFile):
        return ocv_files.read(sources.file("ocv.file", name.file), **name.given(without=("file",)))
    if name in pybamm.parameter_sets or not ("." in name or (sources.folder / name).is_file()):
        return named_curve("ocv", name)
    return ocv_files.read(sources.file("ocv", name))


def _typical(section: CellSection, sources: Sources) -> Cell:
    if section.datasheet:
        return Cell.from_datasheet(**section.datasheet.given())
    return stored_cell(f"the file {section.file!r}", sources.file("file", section.file))


def _alone(design: DesignFile, sources: Sources) -> Cell | PyBaMMCell:
    section, own = design.cell, design.cell.given(without=KINDS)
    if section.pybamm is not None:
        return _electrochemical(section.pybamm, own, design.pack.ambient_temperature)
    if section.ocv is None:
        cell = _typical(section, sources).scaled(**own)
    elif lacking := [name for name in SPREADS if name not in own]:
        raise ValueError(
            f"a cell from an ocv lacks its {' and '.join(lacking)}; add that, or a [sheet]."
        )
    elif "pulse" in own:
        raise ValueError(
            "pulse has no effect on a cell from an ocv, which has no RC pair; drop it."
        )
    else:
        cell = Cell(**own)
    if (volts := cell.capacity * own.get("resistance", 0.0)) > MOST_DROP:
        warnings.warn(
            f"cell.resistance is {own['resistance']:g} Ohm, so the cell would lose {volts:.3g} V "
            "at 1C; check its unit, and that of the capacity.",
            stacklevel=1,
        )
    return cell


def _electrochemical(chosen: Electrochemical, own: dict[str, Any], ambient: Any) -> PyBaMMCell:
    """Make a PyBaMM cell, in its own surroundings or else the pack's."""
    for name in own.keys() - {"soc", "contact_resistance", "temperature"}:
        raise ValueError(f"{name} is not for a pybamm cell, whose parameter set has it; drop it.")
    name = one_of("parameter_values", chosen.parameter_values, pybamm.parameter_sets)
    try:
        model = getattr(pybamm.lithium_ion, chosen.model)(dict(chosen.options or {}))
    except pybamm.OptionError as error:
        raise ValueError(f"PyBaMM refuses the options: {error}") from None
    values = pybamm.ParameterValues(name)
    if (kelvin := own.pop("temperature", ambient)) is not None:
        first = float(as_ambient("ambient_temperature", kelvin))
        values.update(dict.fromkeys((AMBIENT.name, INITIAL_TEMPERATURE.name), first))
    return PyBaMMCell(model, values, own.pop("soc", 1.0), **own)


def with_faults(cells: list[Any], faults: list[Fault]) -> list[Any]:
    """Give the cells that fail a schedule, which begins with the value that they had."""
    changes: dict[tuple[int, str], dict[float, float]] = defaultdict(dict)
    for fault in faults:
        if fault.cell > len(cells):
            raise ValueError(f"cell is {fault.cell}, but the pack has {len(cells)}; lower it.")
        if not (given := fault.given(without=("cell", "at"))):
            raise ValueError(
                f"cell {fault.cell} has no fault; give leak_resistance or contact_resistance."
            )
        for name, ohms in given.items():
            if fault.at in changes[fault.cell - 1, name]:
                raise ValueError(
                    f"cell {fault.cell} has two of {name} at {fault.at:g} s; drop one."
                )
            changes[fault.cell - 1, name][fault.at] = ohms
    cells = list(cells)
    for (index, name), later in changes.items():
        first = getattr(cells[index], name, "none")
        if not isinstance(first, float | None):
            raise ValueError(
                f"the {name} of cell {index + 1} is no number to change; drop the fault."
            )
        rows = dict(sorted(({0.0: math.inf if first is None else first} | later).items()))
        cells[index] = dataclasses.replace(cells[index], **{name: schedule(rows)})
    return cells


def with_unequal_leaks(cells: list[Any], spread: Spread | None) -> list[Any]:
    """Draw each cell's self-discharge, as a lognormal factor whose mean is 1."""
    if spread is None or not spread.leak_resistance:
        return cells
    if not all(isinstance(getattr(cell, "leak_resistance", None), float) for cell in cells):
        raise ValueError("leak_resistance has nothing to spread; give the [cell] one.")
    width = math.sqrt(math.log1p(spread.leak_resistance**2))
    factors = np.random.default_rng([spread.seed, 1]).lognormal(-(width**2) / 2, width, len(cells))
    return [
        x.scaled(leak_resistance=x.leak_resistance * k) for x, k in zip(cells, factors, strict=True)
    ]


def drawn(pack: Pack, spread: Spread | None) -> Pack:
    """Return the first of the packs that a tolerance study draws with the same seed."""
    if spread is None:
        return pack
    if not any(spread.given(*SPREADS).values()):
        if not spread.leak_resistance:
            message = "[spread] changes no cell; give it a capacity, a resistance or an soc."
            warnings.warn(message, stacklevel=1)
        return pack
    sizes = {name: getattr(spread, name) or 0.0 for name in SPREADS}
    scores = draw_scores(pack, 1, spread.correlation or 0.0, spread.seed, **sizes)
    return with_cells(pack, scores.first_cells())
