"""From a command's options to a pack and an experiment."""

import argparse
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pybamm

from .. import ocv
from .._description.cells.cell import Cell
from .._description.checks import whole_number
from .._description.packs.group import Group
from .._description.packs.pack import Pack
from .._description.packs.series import Series
from .._description.packs.topology.graph import LEAST_LOAD
from .._description.packs.words import describe
from .._design.typed_steps import check_sizes, read_step, until
from .._design.wiring import Wired, wired_from
from .._files.cell_extras import SERIES_GROUP, SPARE
from .._files.cells import CHOICES, CellSheet, read_cell_sheet, read_cells
from .._files.profile import read_profile
from .designs import design_of, holds_a_pack, whole_pack
from .given_cells import curve_or_cell
from .reading import Reading, as_choice, settings

_OF_THE_FILE = ("units", "sheet", "separator", "decimal", "encoding")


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
    curve, like = curve_or_cell(arguments, reading)
    sheet = _sheet(arguments, reading, curve, like) if arguments.cells else _alone(arguments, like)
    groups, spares = _groups(arguments, sheet)
    pack = _wired(arguments, [[sheet.cells[index] for index in x] for x in groups], curve)
    return wired_from(sheet, pack, groups, spares)


def _alone(arguments: argparse.Namespace, cell: Cell | None) -> CellSheet:
    """Without a sheet, take one cell, or --series of them."""
    if cell is None:
        raise ValueError(
            "--ocv needs CELLS, a table of the cells; give one, or --cell or --datasheet."
        )
    for flag in ("cells_option", "group_column", *["pulse"] * (arguments.cell is not None)):
        if getattr(arguments, flag):
            raise ValueError(f"--{flag.replace('_', '-')} is for CELLS; give that, or drop it.")
    given = {name: getattr(arguments, name) for name in ("soc", "capacity", "temperature")}
    cell = cell.scaled(**{name: value for name, value in given.items() if value is not None})
    count = whole_number("--series", 1 if arguments.series is None else arguments.series, 1)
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
                raise ValueError(
                    f"--{flag.replace('_', '-')} is for a --profile; give one, or drop it."
                )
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


def _groups(arguments: argparse.Namespace, sheet: CellSheet) -> tuple[list[list[int]], list[int]]:
    """List the rows in each group, and the spare ones."""
    count, width = len(sheet.cells), getattr(arguments, "parallel", None)
    if sheet.groups is not None:
        groups = [rows for name, rows in sheet.groups.items() if name != SPARE]
        if not groups:
            raise ValueError(f"Every row of {arguments.cells} is a spare; name the groups.")
        if arguments.series not in (None, len(groups)) or any(
            width not in (None, len(x)) for x in groups
        ):
            raise ValueError(
                f"The column {arguments.group_column or SERIES_GROUP!r} already wires the cells, "
                f"as {len(groups)} groups; drop --series and --parallel, or that column."
            )
        return groups, sheet.groups.get(SPARE, [])
    n_groups = whole_number("--series", 1 if arguments.series is None else arguments.series, 1)
    if count < n_groups * (1 if width is None else whole_number("--parallel", width, 1)):
        flags = f"--series {n_groups}" + f" --parallel {width}" * bool(width)
        raise ValueError(
            f"{arguments.cells} has {count} cells, too few for {flags}; lower that, or add rows."
        )
    if width is None and count % n_groups:
        remedy = (
            f"give --parallel {count // n_groups} to leave {count % n_groups} out"
            if arguments.command == "arrange"
            else "change that, or name each cell's group in a --group-column"
        )
        raise ValueError(
            f"{arguments.cells} has {count} cells, which do not divide into --series {n_groups} "
            f"equal groups; {remedy}."
        )
    width = width or count // n_groups
    used = n_groups * width
    return [list(range(k, k + width)) for k in range(0, used, width)], list(range(used, count))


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


def _wired(
    arguments: argparse.Namespace, groups: list[list[Cell]], curve: ocv.Curve | None
) -> Pack:
    for name in ("busbar", "link"):
        if (ohms := getattr(arguments, f"{name}_resistance")) >= LEAST_LOAD / 10:
            warnings.warn(
                f"--{name}-resistance is {ohms:g} Ohm, more than most cells have; if you meant "
                f"milliohms, write {ohms:g}mOhm.",
                stacklevel=1,
            )
    wiring, one_c = (
        (curve, arguments.busbar_resistance, arguments.terminals),
        arguments.nominal_capacity,
    )
    if len(groups) == 1:
        if arguments.link_resistance:
            raise ValueError(
                "--link-resistance joins groups, and there is one; give --series, or drop it."
            )
        return Group(groups[0], *wiring, nominal_capacity=one_c)
    if arguments.busbar_resistance and max(map(len, groups)) == 1:
        warnings.warn(
            "--busbar-resistance has no effect: no two cells are in parallel.", stacklevel=1
        )
    parts = [Group(cells, *wiring) for cells in groups]
    return Series(parts, link_resistance=arguments.link_resistance, nominal_capacity=one_c)
