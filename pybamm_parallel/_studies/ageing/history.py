"""A life's history as a table."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.constants import DAY, HOUR
from ..._description.curves.varying import at_half_charge
from ..._description.names import parameters as names
from ..._description.names.variables import UNSERVED, USABLE, USABLE_ENERGY
from ..._description.packs.measures import (
    pack_capacity,
    resistance_of_cells,
    usable_capacity,
    usable_swings,
)
from ..._description.packs.pack import Pack, curves, is_ladder
from .curve_tables import CurveTables
from .cycling import Cycler, Standing
from .plan import circuit_cells
from .wear import spreads

SPREAD, RELATIVE_SPREAD = "Capacity spread [A.h]", "Relative capacity spread"
DAYS, DELIVERED, HOTTEST = "Time [days]", "Delivered energy [W.h]", "Peak temperature [K]"
OHMS, SOLVED = "Resistance of the cells [Ohm]", "Solved"
#: The usable capacity that has been lost since the start, by its cause.
LOSSES = {x: f"Lost to {x} [A.h]" for x in ("fade", "spread", "imbalance")}


class Rows(NamedTuple):
    """The last axis is a cycle of one case, or a case. Those of the cells have a row for each."""

    cycles: Array
    seconds: Array
    delivered: Array
    unserved: Array
    hottest: Array
    capacities: Array
    #: The factors on the series resistance and on the others, since the start.
    scales: Array
    polarisations: Array
    socs: Array
    is_open: Array


def rows_of(cycler: Cycler, standing: Standing) -> Rows:
    """Read a standing."""
    of_the_cycle = (standing.delivered, standing.unserved, standing.hottest)
    sizes = cycler.sizes(standing.amounts)
    return Rows(*standing[:2], *of_the_cycle, *sizes, standing.socs, standing.is_open)


class Recorder:
    """Keeps one case's rows, in as little memory as their numbers take."""

    def __init__(self) -> None:
        self._numbers = array("d")

    def add(self, rows: Rows) -> None:
        self._numbers.frombytes(np.vstack(rows).tobytes())

    def rows(self, n_cells: int) -> Rows:
        table = np.frombuffer(self._numbers).reshape(-1, 5 + 5 * n_cells).T
        return Rows(*table[:5], *np.split(table[5:], 5))


def _ohms(cells: Sequence[Cell]) -> Array:
    """Return each cell's series resistance and the sum of its others, at half charge and 25 C."""

    def others(cell: Cell) -> list[Any]:
        transfer = [cell.charge_transfer.resistance] if cell.charge_transfer else []
        return [*(ohms for ohms, _ in cell.rc_pairs), *transfer]

    found = [
        (at_half_charge(cell.resistance), sum(map(at_half_charge, others(cell)))) for cell in cells
    ]
    return np.array(found).T[..., None]


def series_ohms(cells: Sequence[Cell]) -> Array:
    """Return each cell's series resistance, at half charge and 25 C."""
    return _ohms(cells)[0]


def of_the_pack(pack: Pack, rows: Rows) -> dict[str, Array]:
    """Work out what a pack with these cells could give."""
    capacities, (series, others) = rows.capacities * (1 - rows.is_open), _ohms(circuit_cells(pack))
    lowest, highest = usable_swings(pack, capacities, rows.socs)
    volts = CurveTables(curves(pack), capacities.shape).energy(lowest, highest)
    ohms = np.where(rows.is_open, np.inf, series * rows.scales + others * rows.polarisations)
    return {
        USABLE: usable_capacity(pack, capacities, rows.socs),
        USABLE_ENERGY: (capacities * volts).sum(axis=0),
        OHMS: resistance_of_cells(pack, ohms),
        "balanced": usable_capacity(pack, capacities, np.ones(capacities.shape)),
        "mean": rows.capacities.mean(axis=0),
    }


def losses(first: Any, later: Any) -> dict[str, Array]:
    """Split the usable capacity that was lost between two results of ``of_the_pack``."""
    faded = first["balanced"] * later["mean"] / first["mean"]
    unbalanced = [each["balanced"] - each[USABLE] for each in (later, first)]
    parts = (first["balanced"] - faded, faded - later["balanced"], np.subtract(*unbalanced))
    return dict(zip(LOSSES.values(), parts, strict=True))


def every_cycle(cycles: Array, values: Array) -> Array:
    """Fill in the cycles that were skipped, along the last axis."""
    if len(cycles) > cycles[-1]:
        return values
    finite = PchipInterpolator(cycles, np.nan_to_num(values, posinf=1e30), axis=-1)
    found = finite(np.arange(cycles[-1] + 1))
    found[..., cycles.astype(int)] = values
    return found


def of_the_cells(pack: Pack, capacities: Array, scales: Array) -> dict[str, Array]:
    """Make the columns that a control has too."""
    columns = {"Cycle": np.arange(capacities.shape[1])}
    columns |= {names.CAPACITY.key(k): each for k, each in enumerate(capacities, start=1)}
    for number, (cell, scale) in enumerate(zip(circuit_cells(pack), scales, strict=True), start=1):
        if callable(cell.resistance):
            columns[names.RESISTANCE_SCALE.key(number)] = scale
        else:
            columns[names.RESISTANCE.key(number)] = cell.resistance * scale
    return columns | dict(zip((SPREAD, RELATIVE_SPREAD), spreads(capacities), strict=True))


def history_of(pack: Pack, rows: Rows, whole: dict[str, Array]) -> pd.DataFrame:
    """Tabulate every cycle. ``whole`` is what ``of_the_pack`` made of the rows."""
    first = {name: values[0] for name, values in whole.items()}
    later = {
        "Capacity [A.h]": pack_capacity(pack, rows.capacities),
        "SoC spread": np.ptp(rows.socs, axis=0),
    }
    later = {} if is_ladder(pack) else later
    later |= {USABLE: whole[USABLE], DAYS: rows.seconds / DAY}
    later |= {name: whole[name] for name in (USABLE_ENERGY, OHMS)} | losses(first, whole)
    later |= {DELIVERED: rows.delivered, UNSERVED: rows.unserved, HOTTEST: rows.hottest}
    later = {name: every_cycle(rows.cycles, values) for name, values in later.items()}
    sizes = (every_cycle(rows.cycles, each) for each in (rows.capacities, rows.scales))
    table = pd.DataFrame(of_the_cells(pack, *sizes) | later)
    table = pd.concat([table, table["Cycle"].isin(rows.cycles).rename(SOLVED).astype(int)], axis=1)
    table.insert(1, "Time [h]", every_cycle(rows.cycles, rows.seconds / HOUR))
    return table
