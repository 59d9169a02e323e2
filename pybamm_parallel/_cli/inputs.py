"""From a command's options to a pack and an experiment."""

import argparse
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pybamm

from .. import ocv
from .._description.cells.cell import Cell
from .._description.checks import MAX_PACK_CELLS, whole_number
from .._description.packs.words import describe
from .._design.schema import PackSection
from .._design.typed_steps import check_sizes, read_step, until
from .._design.wiring import Wired, joined, rows_of_parts, wired_from
from .._files.cells import CHOICES, CellSheet, read_cell_sheet, read_cells
from .._files.profile import read_profile
from .designs import design_of, holds_a_pack, whole_pack
from .given_cells import curve_or_cell
from .reading import Reading, as_choice, settings
from .voices import flag_of

_OF_THE_FILE = ("units", "sheet", "separator", "decimal", "encoding")
_WIRING = ("series", "parallel", "busbar_resistance", "link_resistance", "terminals")


def read_inputs(arguments: argparse.Namespace, reading: Reading) -> tuple[Wired, pybamm.Experiment]:
    """Read the load and the pack. The steps are one cycle."""
    steps = _steps(arguments, reading)
    wired = read_pack(arguments, reading)
    check_sizes(steps, wired.pack)
    return wired, pybamm.Experiment([tuple(steps)])


def read_pack(arguments: argparse.Namespace, reading: Reading) -> Wired:
    """Read the pack from a file that holds it whole, or else from a sheet and the flags."""
    wired = (whole_pack if holds_a_pack(arguments) else _from_flags)(arguments, reading)
    _check_names(arguments, [*wired.pack.all_cells, *wired.spares])
    if wired.spares and arguments.command != "arrange":
        reading.notes.append(f"  {len(wired.spares)} spare row(s) left out")
    reading.notes.append(f"The pack: {describe(wired.pack)}")
    return wired


def _from_flags(arguments: argparse.Namespace, reading: Reading) -> Wired:
    if arguments.pack:
        raise ValueError(f"--pack is for a design file; give {arguments.pack} as CELLS instead.")
    for name in ("series", "parallel"):
        if (count := getattr(arguments, name)) is not None:
            whole_number(flag_of(name), count, 1, MAX_PACK_CELLS)
    curve, like = curve_or_cell(arguments, reading)
    sheet = _sheet(arguments, reading, curve, like) if arguments.cells else _alone(arguments, like)
    wiring = {x: value for x in _WIRING if (value := getattr(arguments, x)) is not None}
    try:
        groups, spares = rows_of_parts(PackSection.model_construct(**wiring), sheet)
    except ValueError as error:
        raise ValueError(f"{arguments.cells}: {error}") from None
    # Unlike a design's keys, these flags may be given where there is nothing for them to join.
    wiring = {name: value for name, value in wiring.items() if value not in (0, "same")}
    for name in wiring.keys() & {"busbar_resistance", "terminals"}:
        if max(map(len, groups)) == 1:
            del wiring[name]
            message = f"{flag_of(name)} has no effect: no two cells are in parallel."
            warnings.warn(message, stacklevel=1)
    if arguments.nominal_capacity is not None:
        wiring["nominal_capacity"] = arguments.nominal_capacity
    cells = [[sheet.cells[index] for index in group] for group in groups]
    pack = joined(PackSection.model_construct(**wiring), cells, curve, {})
    return wired_from(sheet, pack, groups, spares)


def _alone(arguments: argparse.Namespace, cell: Cell | None) -> CellSheet:
    """Without a sheet, take one cell, or as many as --series and --parallel make."""
    if cell is None:
        raise ValueError(
            "--ocv needs CELLS, a table of the cells; give one, or --cell or --datasheet."
        )
    for flag in ("cells_option", "group_column", *["pulse"] * (arguments.cell is not None)):
        if getattr(arguments, flag):
            raise ValueError(f"{flag_of(flag)} is for CELLS; give that, or drop it.")
    given = {name: getattr(arguments, name) for name in ("soc", "capacity", "temperature")}
    cell = cell.scaled(**{name: value for name, value in given.items() if value is not None})
    count = (arguments.series or 1) * (arguments.parallel or 1)
    whole_number("--series times --parallel", count, 1, MAX_PACK_CELLS)
    return CellSheet([cell] * count, [{}] * count, None)


def _steps(arguments: argparse.Namespace, reading: Reading) -> list[pybamm.step.BaseStep]:
    duty = design.design.steps if (design := design_of(arguments, reading)) else []
    if not (arguments.step or duty):
        raise ValueError(
            "There is no load; give --step 'Discharge at 1C until any cell reaches 3 V', or "
            f"--profile FILE{', or add a [duty] to the design' * bool(design)}."
        )
    if not any(isinstance(each, Path) for each in arguments.step):
        for flag in ("until", "discharge_sign", "profile_option"):
            if getattr(arguments, flag):
                raise ValueError(f"{flag_of(flag)} is for a --profile; give one, or drop it.")
    if arguments.step and duty:
        reading.notes.append("[duty] was not used, since the command has steps of its own")
    return [
        _profile(x, arguments, reading) if isinstance(x, Path) else read_step(x)
        for x in arguments.step
    ] or duty


def _profile(path: Path, arguments: argparse.Namespace, reading: Reading) -> pybamm.step.BaseStep:
    made = reading.read(
        read_profile,
        path,
        "--profile-option",
        arguments.profile_option,
        discharge_sign=arguments.discharge_sign,
    )
    made.description = f"The profile in {path}"
    return until(made, arguments.until, "--until") if arguments.until else made


def _sheet(
    arguments: argparse.Namespace, reading: Reading, curve: ocv.Curve | None, like: Cell | None
) -> CellSheet:
    given = settings(read_cells, "--cells-option", arguments.cells_option)
    flags = {name: getattr(arguments, name) for name in ("soc", "capacity", "temperature")}
    defaults = given.get("defaults", {}) | {name: x for name, x in flags.items() if x is not None}
    choices = {name: given.get(name) for name in CHOICES}
    choices["group"] = arguments.group_column and as_choice(arguments.group_column)
    units, sheet, separator, decimal, encoding = map(given.get, _OF_THE_FILE)
    options = (units, sheet, separator, decimal, encoding, True)
    with reading.file(arguments.cells, "--cells-option", read_cells):
        found = read_cell_sheet(
            arguments.cells, curve, choices, defaults, like, arguments.pulse or 0.0, options
        )
    if like and arguments.pulse is None and like.rc_pairs and "resistance" in found.rows[0]:
        reading.notes.append(
            "  each resistance is the series one alone; if a pulse measured it, give --pulse"
        )
    return found


def _check_names(arguments: argparse.Namespace, cells: list[Any]) -> None:
    for name, count in Counter(cell.name for cell in cells if cell.name).most_common(1):
        if count > 1:
            message = (
                f"{arguments.cells} has {count} cells named {name!r}; give each its own name, or "
                "choose another column with --cells-option name=HEADER."
            )
            if arguments.command == "arrange":
                raise ValueError(message)
            warnings.warn(message, stacklevel=1)
