"""What a pack's equipment did in a run: which limits held it back, and which fuses opened."""

from typing import Any

import numpy as np
import pandas as pd

from .._description.cells.cell import label
from .._description.checks import Array
from .._description.equipment.bms import BMS
from .._description.names import variables as names
from .._description.packs.pack import Pack, wiring_of
from .._description.packs.switches import switches_in
from .._description.runs.managed_steps import Hold
from .._engines.account import Account
from .._engines.measuring import openings_in

LIMITS = {
    Hold.LOW_VOLTAGE: "lower cell voltage",
    Hold.HIGH_VOLTAGE: "upper cell voltage",
    Hold.DISCHARGE_LIMIT: "discharge limit",
    Hold.CHARGE_LIMIT: "charge limit",
    Hold.DERATED_DISCHARGE: "derating on discharge",
    Hold.DERATED_CHARGE: "derating on charge",
}
SECONDS, OPENED = "Time held back [s]", "Opened at [s]"


def cells_to_blame(bms: BMS | None, withheld: Array) -> list[int | None]:
    """Number the cell on whose account each ``Hold`` withheld the most. A fixed limit has none."""
    limits = {Hold.DISCHARGE_LIMIT: "discharge_limit", Hold.CHARGE_LIMIT: "charge_limit"}
    return [
        int((withheld[0, hold] + 1e-12 * withheld[1, hold]).argmax()) + 1
        if hold not in limits or callable(getattr(bms, limits[hold], None))
        else None
        for hold in Hold
    ]


def by_limit(pack: Pack, run: Account) -> pd.DataFrame:
    """Tabulate the limits that held the current back, that which withheld the most first."""
    if not run.withheld.size:
        raise ValueError("This run had no BMS to hold it back; give the pack bms=pp.BMS(...).")
    energy, seconds = run.withheld.sum(axis=2)
    is_charge = np.arange(len(Hold)) % 2
    columns = {
        names.UNSERVED: energy * (1 - is_charge),
        names.CURTAILED: energy * is_charge,
        SECONDS: seconds,
        "Cell": pd.array(cells_to_blame(pack.bms, run.withheld), dtype="Int64"),
    }
    table = pd.DataFrame(columns, pd.Index(LIMITS.values(), name="Limit"))
    return table.iloc[[k for k in np.argsort(-energy, kind="stable") if energy[k] > 1e-9]]


def by_fuse(last_step: Any, pack: Pack) -> pd.DataFrame:
    """List the fuses that opened, in that order."""
    times, cells = openings_in(last_step, pack), pack.all_cells
    switches = switches_in(wiring_of(pack))
    opened = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    holders = [
        label(k + 1, cells[k]) if k < len(cells) else f"String {switches[k - len(cells)].number}"
        for k in opened
    ]
    index = pd.RangeIndex(1, len(opened) + 1, name="Opening")
    return pd.DataFrame({"Fuse": holders, OPENED: times[opened]}, index)
