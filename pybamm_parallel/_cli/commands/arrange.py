"""The command ``arrange``."""

import argparse
import dataclasses
import shlex
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import pybamm

from ..._description.cells.cell import label
from ..._description.curves.schedule import Schedule
from ..._description.curves.varying import at_half_charge
from ..._description.packs.pack import Pack, has_heat_balances, nominal_capacity
from ..._description.packs.places import OF_A_PLACE
from ..._description.runs.experiments import has_c_rate
from ..._design.wiring import Wired
from ..._files.cell_extras import POSITION, SERIES_GROUP, SPARE
from ..._report.contents import of_an_arrangement
from ..._report.report import as_json, can_be_stored
from ..._studies.arranging.arrange import arrange
from ..._studies.arranging.arrangement import Arrangement
from ..._studies.arranging.dealing import one_c_when_dealt
from ..arguments import PROGRAM
from ..designs import holds_a_pack
from ..inputs import read_inputs
from ..output import results_in
from ..quantities import datasheet_text
from ..reading import Reading
from ..voices import flag_of

_HEADERS = {
    "capacity": "Capacity [A.h]",
    "resistance": "Resistance [Ohm]",
    "contact_resistance": "Contact resistance [Ohm]",
    "lost_capacity": "Lost capacity [A.h]",
    "temperature": "Temperature [K]",
}
_CHOSEN = {x: _HEADERS[x] for x in ("capacity", "resistance")}
_CHOSEN |= {"name": "Name", "soc": "SoC [-]", "voltage": "Rest voltage [V]"}
_NOT_IN_THE_SHEET = (
    *("ocv", "ocv_option", "cell", "pulse", "busbar_resistance", "link_resistance", "terminals"),
    *("until", "discharge_sign", "profile_option"),
)
_SEARCH = ("aim", "keep", "capacity_error", "resistance_error", "effort", "seed")


def execute(arguments: argparse.Namespace) -> None:
    """Arrange the cells, and write a sheet that ``run`` reads."""
    with results_in(arguments) as results:
        wired, experiment = read_inputs(arguments, results.reading)
        pack, spares, labels = wired.pack, wired.spares, wired.labels
        if arguments.aim == "temperature" and not has_heat_balances(pack):
            remedy = (
                'thermal_mass = "70 J/K" in a design\'s [cell]'
                if holds_a_pack(arguments)
                else "--cells-option defaults.thermal_mass=70"
            )
            raise ValueError(
                "--aim temperature needs cells that warm; give their heat capacity in J/K, as in "
                f"{remedy}."
            )
        _warn_of_leaks(pack)
        if pack.nominal_capacity is None and not labels:
            # The rows of a sheet are in no order that means anything, and are often sorted.
            one_c = one_c_when_dealt(pack, spares)
            pack = dataclasses.replace(pack, nominal_capacity=one_c)  # type: ignore[call-arg]
        result = arrange(pack, experiment, spares, **{x: getattr(arguments, x) for x in _SEARCH})
        results.table("arranged", _sheet(result, wired))
        results.table("comparison", result.comparison.reset_index(names="Order"))
        page = of_an_arrangement(result, labels)
        if not can_be_stored(pack):
            results.report(page, *page.overview.values())
            return
        if holds_a_pack(arguments):
            results.file("arranged.json", as_json(result.pack).encode())
        line = _run_command(arguments, pack, experiment, results.reading)
        page.inputs["To run the arranged pack"] = [line]
        results.report(page, *page.overview.values())
        print(f"\nTo run this pack again:\n{line}")


def _warn_of_leaks(pack: Pack) -> None:
    for number, cell in enumerate(pack.all_cells, start=1):
        if isinstance(getattr(cell, "leak_resistance", None), Schedule):
            warnings.warn(
                f"{label(number, cell)} has a fault in its leak, which is the cell's and not its "
                "place's. So the fault moves with it, and may be left out with the spares.",
                stacklevel=1,
            )


def _run_command(
    arguments: argparse.Namespace, pack: Pack, experiment: pybamm.Experiment, reading: Reading
) -> str:
    """Repeat the options that the written file does not hold."""
    is_whole = holds_a_pack(arguments)
    stored = arguments.out / ("arranged.json" if is_whole else "arranged.csv")
    words = [PROGRAM, "run", *([arguments.cells, "--pack"] if reading.design else []), stored]
    for name in _NOT_IN_THE_SHEET:
        given = getattr(arguments, name)
        for value in given if isinstance(given, list) else [given] * (given is not None):
            words += [flag_of(name), value]
    if arguments.datasheet:
        words += ["--datasheet", datasheet_text(arguments.datasheet)]
    for option in arguments.cells_option:
        field = option.partition("=")[0].removeprefix("defaults.")
        if option.startswith("defaults.") and field not in (*_HEADERS, "soc"):
            words += ["--cells-option", option]
        elif header := _CHOSEN.get(option.partition("=")[0]):
            words += ["--cells-option", f"{field}={header}"]  # Its rival is in the new sheet too.
    for step in arguments.step:
        words += ["--profile" if isinstance(step, Path) else "--step", step]
    if not is_whole and any(map(has_c_rate, experiment.steps)):
        # The sheet does not hold 1C, which must stay what it was.
        words += ["--nominal-capacity", f"{nominal_capacity(pack):.7g}Ah"]
    return shlex.join(map(str, words))


def _own_fields(cell: Any) -> dict[str, Any]:
    """Describe a cell that came from no sheet."""
    ohms = getattr(cell, "resistance", None)
    ohms = None if ohms is None else at_half_charge(ohms)
    return {"name": cell.name, "capacity": cell.capacity, "resistance": ohms, "soc": cell.soc}


def _sheet(result: Arrangement, wired: Wired) -> pd.DataFrame:
    """Write the user's own values in their new order, each with what belongs to its place."""
    cells, labels = (*wired.pack.all_cells, *wired.spares), wired.labels
    rows = [row or _own_fields(cell) for row, cell in zip(wired.rows, cells, strict=True)]
    n_spares, moved = len(result.spares), []
    for place, index in enumerate(result._order.tolist()):
        own = {field: value for field, value in rows[index].items() if field not in OF_A_PLACE}
        fields = own | {field: x for field, x in rows[place].items() if field in OF_A_PLACE}
        entries = {"Name": fields.get("name") or f"cell {index + 1}"}
        entries |= {header: fields.get(field) for field, header in _HEADERS.items()}
        soc = fields.get("soc", cells[index].soc)
        entries |= (
            {"Rest voltage [V]": float(soc.split()[0])}
            if isinstance(soc, str)
            else {"SoC [-]": soc}
        )
        for number, (ohms, farads) in enumerate(fields.get("rc_pairs", ()), start=1):
            entries |= {f"R{number} [Ohm]": ohms, f"C{number} [F]": farads}
        moved.append(entries)
    sheet = pd.DataFrame(moved).dropna(axis=1, how="all")
    if {"Rest voltage [V]", "SoC [-]"} <= set(sheet):  # The reader takes one or the other.
        sheet["SoC [-]"] = [cell.soc for cell in (*result.pack.all_cells, *result.spares)]
        sheet = sheet.drop(columns="Rest voltage [V]")
    groups = [labels[k - 1] if labels else k for k in result.table["Group"]]
    sheet.insert(0, SERIES_GROUP, [*groups, *[SPARE] * n_spares])
    sheet.insert(1, POSITION, [*result.table["Position"], *[""] * n_spares])
    others = pd.DataFrame([wired.others[index] for index in result._order])
    others = others.drop(columns=POSITION, errors="ignore")
    return sheet.join(others, rsuffix=" as listed")
