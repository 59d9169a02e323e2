"""One pack's life, in stages between the replacements of its cells."""

import copy
import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import Cell, with_polarisation
from ..._description.checks import Array, Rule, warn, whole_number
from ..._description.constants import YEAR
from ..._description.packs.pack import Pack, ambient_temperature, curves, with_cells
from ..._description.packs.words import name_of_cell
from ..._description.runs.switching import has_fuses, open_contacts
from ..._engines.choice import make_engine
from ..._engines.chunks import progress
from ..beyond_the_data import furthest
from .calibrated import doubts
from .history import Recorder, Rows, of_the_pack, rows_of, series_ohms
from .memory import remember
from .plan import Plan, circuit_cells
from .seasons import with_seasons
from .wear import COMPLETED, Life, cycler_of, warn_of_a_life

#: By the time [s], the new cells by their index.
Replacements = dict[float, dict[int, Cell]]


class Lived(NamedTuple):
    """``whole`` is what ``of_the_pack`` makes of the rows."""

    rows: Rows
    whole: dict[str, Array]
    pack: Pack
    termination: str
    warnings: list[str]
    #: The cycles that were run before any cell was replaced.
    first_cycles: int


def checked_replacements(given: Iterable[Any], pack: Pack, plan: Plan) -> Replacements:
    """Check rows of (years, a cell's number, a new cell)."""
    found: Replacements = {}
    for number, row in enumerate(given or (), start=1):
        what = f"Replacement {number}"
        if not (isinstance(row, tuple | list) and len(row) == 3 and isinstance(row[2], Cell)):
            raise ValueError(f"{what} is {row!r}; give (years, a cell's number, a new Cell).")
        if not plan.is_in_years:
            raise ValueError("replacements needs years=; by cycles, swap the cell in .group.")
        when = Rule("give a time within the life", 0, plan.seconds / YEAR - 1e-9, strict=True)
        index = whole_number(f"{what}'s cell", row[1], 1, len(pack.all_cells)) - 1
        found.setdefault(YEAR * when.check(f"{what}'s years", row[0]), {})[index] = row[2]
        _replaced(pack, {index: row[2]})  # A cell that does not fit is refused now.
    return found


def live(
    pack: Pack, duty: pybamm.Experiment, plan: Plan, engine: str, replacements: Replacements
) -> Lived:
    """Age a pack from where its cells stopped."""
    parts, wholes, lives = list[Rows](), list[dict[str, Array]](), list[Life]()
    first_ohms, cycles, seconds, duration = series_ohms(circuit_cells(pack)), 0, 0.0, 0.0
    with progress(100, "%") as bar:
        for end, new_cells in (*sorted(replacements.items()), (plan.seconds, {})):
            own = copy.copy(plan)
            own.seconds = end - seconds
            if parts and own.seconds < duration / 2:  # No whole cycle fits in this stage.
                pack = _replaced(pack, new_cells)
                continue
            as_run = with_seasons(pack, own.seconds)
            cycler = cycler_of(as_run, own, make_engine(engine, as_run, duty), {}, 1)
            lives.append(life := Life(own, cycler, as_run, lives[0].worn_out if lives else None))
            recorder = Recorder()
            for rows in _rows_in(life, pack, is_first=not parts):
                recorder.add(rows)
                share = max(
                    (seconds + rows.seconds[0]) / plan.seconds, rows.cycles[0] / (plan.cycles or 1)
                )
                bar.update(int(100 * share) - bar.n)
            rows = recorder.rows(len(pack.all_cells))
            wholes.append(of_the_pack(pack, rows))
            carried = series_ohms(circuit_cells(pack)) / first_ohms
            later = {"cycles": cycles + rows.cycles, "seconds": seconds + rows.seconds}
            parts.append(rows._replace(scales=carried * rows.scales, **later))
            cycles, seconds = cycles + life.standing.cycles[0], seconds + life.standing.seconds[0]
            duration = (life.standing.seconds - life.earlier.seconds)[0]
            pack = _aged(pack, life, plan) if life.standing.cycles[0] else pack
            if life.terminations[0] != COMPLETED:
                break
            pack = _replaced(pack, new_cells) if new_cells else pack
    strays = furthest(each.cycler.strays for each in lives)
    extremes = doubts.furthest(*(each.cycler.extremes for each in lives))
    said = warn_of_a_life(as_run, plan, strays, extremes, cycler.began + life.standing.seconds[0])
    said += _warn_of_open_fuses(pack, life)
    joined = Rows(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
    whole = {name: np.concatenate([each[name] for each in wholes]) for name in wholes[0]}
    return Lived(joined, whole, pack, life.terminations[0], said, lives[0].standing.cycles[0])


def _warn_of_open_fuses(pack: Pack, life: Life) -> list[str]:
    time = life.cycler.began + life.standing.seconds[0]
    is_blown = (life.standing.is_open[:, 0] > 0) & ~open_contacts(pack, time)
    if not (has_fuses(pack) and is_blown.any()):
        return []
    return warn(
        f"A fuse has cut off {name_of_cell(pack, int(is_blown.argmax()))}. Further ageing keeps it "
        "open, but any other study of the aged pack starts with new fuses; to keep the cell out, "
        "give it a contact that is scheduled to be open.",
        stacklevel=5,
    )


def _rows_in(life: Life, pack: Pack, is_first: bool) -> Iterator[Rows]:
    if is_first:
        usual = pack.initial_temperature or float(ambient_temperature(pack))
        yield rows_of(life.cycler, life.standing._replace(hottest=np.array([usual])))
    for is_new in life.course():
        if is_new[0]:
            yield rows_of(life.cycler, life.standing)


def _replaced(pack: Pack, new_cells: dict[int, Cell]) -> Pack:
    return with_cells(pack, [new_cells.get(k, cell) for k, cell in enumerate(pack.all_cells)])


def _aged(pack: Pack, life: Life, plan: Plan) -> Pack:
    cycler, standing = life.cycler, life.standing
    capacities, scales, others = (each[:, 0].tolist() for each in cycler.sizes(standing.amounts))
    cells = [
        dataclasses.replace(
            with_polarisation(cell, others[k]),
            capacity=capacities[k],
            resistance=cell.resistance * scales[k],
            soc=np.clip(standing.socs[k, 0], *curve.window),
            hysteresis=cell.hysteresis
            and dataclasses.replace(cell.hysteresis, state=standing.branches[k, 0].clip(-1, 1)),
            lost_capacity=cell.lost_capacity + (cell.capacity - capacities[k]),
            gained_resistance=max(cycler.first_growth[k, 0] * scales[k] - 1, 0.0),
        )
        for k, (cell, curve) in enumerate(zip(circuit_cells(pack), curves(pack), strict=True))
    ]
    aged = with_cells(pack, cells)
    remember(
        circuit_cells(aged), cycler.progress_in(standing), plan.terms, standing.amounts[..., 0]
    )
    return aged
