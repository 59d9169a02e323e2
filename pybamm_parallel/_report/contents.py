"""What the report of each kind of result says and shows."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from .. import plot
from .._description.cells.cell import label, parts_of
from .._description.cells.parts.fitted_range import Fitted
from .._description.cells.parts.rc_pairs import RcPairs
from .._description.checks import with_and
from .._description.curves.varying import at_half_charge
from .._description.names.variables import SOCS
from .._description.packs.pack import Pack, has_heat_balances
from .._description.packs.parameters.inputs import with_inputs
from .._description.packs.words import cell_table, describe, name_of_cell
from .._engines.solutions import read, steps_of
from .._studies.answer import Answer, answer, with_labels
from .._studies.arranging.arrangement import HOTTEST, PEAK, Arrangement
from .._studies.characterising.cell_fit import LEFT_OUT, CellFit, coverage
from .._studies.compare import Comparison
from .._studies.equipment_words import BY_FUSE, BY_LIMIT, celsius, time_in_words
from .._studies.records import is_of, record_of
from .._studies.simulate import simulate
from .page import Page, in_celsius

_MAP = "Cells in series run from left to right, and cells in parallel from top to bottom."
_PLACES = "Where each cell goes"
_WITH_ERRORS = {
    "c-rate": "Peak C-rate to expect, given errors of measurement",
    "capacity": "Capacity to expect, given errors of measurement [A.h]",
    "temperature": "Peak temperature to expect, given errors of measurement [K]",
}


def about_maps(pack: Pack) -> str:
    """Say how to read a map of this pack."""
    where = "Each cell is where it lies in the grid." if pack.grid else _MAP
    return where + " The arrows follow the coolant." * bool(pack.coolant)


def _question_of(pack: Pack, found: Answer) -> str:
    if len(found.equipment.get(BY_FUSE, ())):
        return "Which fuses open, and when"
    if len(found.equipment.get(BY_LIMIT, ())):
        return "What the BMS holds back"
    return "How warm the cells get" if pack.coolant else "How the cells share the load"


def add_peak_power(page: Page, table: pd.DataFrame, pack: Pack, place: int) -> None:
    """Add a table of ``peak_power``, with its least discharge as a sentence at some place."""
    watts = table.loc[table["Direction"] == "discharge", "Power [W]"]
    row = table.loc[watts.idxmin()]
    cell = "" if pd.isna(row["Cell"]) else f", at {name_of_cell(pack, int(row['Cell']) - 1)}"
    power = f"{watts.min() / 1e3:.4g} kW" if watts.min() > 2000 else f"{watts.min():.4g} W"
    least = f" That is the least of {len(watts)} cases." * (len(watts) > 1)
    page.answer.insert(
        place,
        f"At {row['SoC']:.0%} SoC and {celsius(row['Temperature [K]'])} the pack can give {power} "
        f"for {time_in_words(row['Duration [s]'])}. It is held back by the {row['Limit']}{cell}."
        f"{least}",
    )
    cost = "Cost of mismatch"
    shown = table.assign(**{cost: 100 * table[cost]}).rename(columns={cost: f"{cost} [%]"})
    page.overview["The highest power in a pulse"] = shown


def of_a_run(solution: Any, pack: Pack, found: Answer | None = None) -> Page:
    """Report a solution."""
    found, record = found or answer(solution, pack), record_of(solution)
    if not is_of(solution, pack):
        raise ValueError(
            "This solution is of another pack, or of these cells in another order; give the pack "
            "that was simulated."
        )
    pack = with_inputs(pack, record.get("inputs", {}))
    page = Page(_question_of(pack, found), list(found.sentences))
    page.warnings += record.get("warnings", [])
    page.inputs = {
        "Pack": [describe(pack)],
        "Steps": record.get("steps", ["This solution does not record its steps."]),
        "Options": record.get("options", []),
    }
    page.overview |= {x: own.reset_index() for x, own in found.equipment.items() if len(own)}
    if BY_LIMIT in found.equipment:
        page.draw("power", "What was asked for, and what the BMS let pass.", plot.power(solution))
    page.draw(
        "pack_map",
        f"Each cell's peak C-rate. {about_maps(pack)}",
        plot.pack_map(pack, found.cells[PEAK]),
    )
    if has_heat_balances(pack):
        page.draw(
            "temperature_map",
            "Each cell's peak temperature.",
            plot.pack_map(pack, in_celsius(found.cells[[HOTTEST]]).iloc[:, 0]),
        )
    fair = "A fair share goes by capacity within each group, and a discharge is positive."
    page.draw(
        "imbalance",
        f"How far each cell is from its fair share. {fair}",
        plot.imbalance(solution, pack),
    )
    page.draw(
        "currents",
        "The same departures of the current, by cell and time.",
        plot.currents(solution, pack=pack),
    )
    page.draw("cycle", "The whole run.", plot.cycle(solution, group=pack))
    hidden = ["Name", "Throughput share"]
    hidden += [HOTTEST] * (HOTTEST in found.cells and found.cells[HOTTEST].nunique() == 1)
    if found.groups is not None:
        page.tables["Groups"] = found.groups.drop(columns=hidden, errors="ignore").reset_index()
    results = found.cells.drop(columns=hidden, errors="ignore")
    first = steps_of(solution)[0]
    socs = read(getattr(first, "first_state", first), SOCS)[:, 0].round(12)
    cells = cell_table(pack).assign(**{"Initial SoC": socs})
    cells = cells.join(results).sort_values(PEAK, ascending=False, kind="stable")
    page.tables["Cells, the worst first"] = cells.reset_index()
    return page


def of_an_arrangement(result: Arrangement, labels: Sequence[str] = ()) -> Page:
    """Report an arrangement, and a run of the arranged pack. ``labels`` name the groups."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* no effect")  # `arrange` has said so.
        run = simulate(result.pack, result._experiment)
    page = of_a_run(run, result.pack, answer(run, result.pack, labels))
    page.title, page.answer = "Which cell goes where", [*result._findings, *page.answer]
    aim = next((x for x in _WITH_ERRORS if f"aim={x!r}" in "".join(result._options)), "c-rate")
    headings = {"Capacity [A.h]": "Smallest group [A.h]", "With errors": _WITH_ERRORS[aim]}
    orders = result.comparison.reset_index(names="Order").rename(columns=headings)
    page.overview["Three orders of the same cells"] = orders
    page.tables = {_PLACES: with_labels(result.table, labels).reset_index(), **page.tables}
    page.printed_whole = (_PLACES,)
    if result.spares:
        numbers = result._order[len(result.table) :] + 1
        names = [x.name or label(k, x) for k, x in zip(numbers, result.spares, strict=True)]
        more = f" and {len(names) - 20} more" * (len(names) > 20)
        page.answer.append(f"Left out: {', '.join(names[:20])}{more}.")
        sizes = [cell.capacity for cell in result.spares]
        page.tables["Left out"] = pd.DataFrame(
            {"Name": names, "Listed as": numbers, "Capacity [A.h]": sizes}
        )
    page.inputs["Options"] = [*result._options, *page.inputs["Options"]]
    return page


def of_a_cell(fitted: CellFit) -> Page:
    """Report a fitted cell."""
    cell, errors = fitted.cell, fitted.errors
    ohms = 1e3 * at_half_charge(cell.resistance)
    parts = [f"{len(cell.rc_pairs)} RC pair{'s' * (len(cell.rc_pairs) != 1)}"]
    parts += [x._phrase for x in parts_of(cell) if x not in (RcPairs, Fitted)]
    sentences = [
        f"The cell holds {cell.capacity:.4g} A.h, and its series resistance is {ohms:.3g} mOhm at "
        "half charge.",
        f"With {with_and(parts)}, it follows the dynamic tests within {_millivolts(errors['rms'])} "
        "mV RMS.",
    ]
    if LEFT_OUT in errors:  # One that an earlier release stored lacks it.
        sentences.append(
            f"It predicts stretches that were left out of the fit within "
            f"{_millivolts(errors[LEFT_OUT])} mV RMS."
        )
    page = Page("A cell from its lab tests", [*sentences, *coverage(cell), *fitted.notes])
    page.warnings += [f"Doubt this cell: {'; '.join(fitted.doubts)}."] * bool(fitted.doubts)
    page.overview["Errors [V] and state in each dynamic test"] = errors.reset_index()
    if len(fitted.parts):
        page.overview["RMS error on left-out data, with each part and without"] = (
            fitted.parts.reset_index()
        )
    page.draw(
        "cell_fit", "The fitted cell, and its error in each dynamic test.", plot.cell_fit(fitted)
    )
    return page


def _millivolts(volts: Iterable[float]) -> str:
    return ", ".join(f"{1e3 * each:.3g}" for each in volts)


def errors_by_run(compared: Comparison) -> pd.DataFrame:
    """Tabulate the errors of each measured variable in each log."""
    # One current alone is what drives the model, and has no error.
    tables = {
        number: run.errors if len(run.errors) > 2 else run.errors.loc[["Voltage [V]"]]
        for number, run in enumerate(compared.runs, start=1)
    }
    return pd.concat(tables, names=["Log", "Variable"]).reset_index()


def of_a_replay(compared: Comparison, pack: Pack) -> Page:
    """Report how a pack follows some measurements."""
    errors = errors_by_run(compared)
    is_voltage = errors["Variable"] == "Voltage [V]"
    volts, amps = errors[is_voltage], errors[~is_voltage]
    sentences = [
        f"The model follows the measured voltage within {_millivolts(volts['rms'])} mV RMS, and is "
        f"at most {1e3 * volts['max'].max():.3g} mV off."
    ]
    if len(amps):
        worst = amps.loc[amps["rms"].idxmax()]
        sentences.append(
            f"The worst branch is {worst['Variable'].removesuffix(' [A]').lower()}, which is "
            f"off by {1e3 * worst['rms']:.3g} mA RMS."
        )
    page = Page("The model against the measurement", sentences)
    page.overview["Errors, each in its variable's unit"] = errors
    page.draw("comparison", "The model and the measurement.", plot.comparison(compared))
    page.inputs = {"Pack": [describe(pack)]}
    return page
