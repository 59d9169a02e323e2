"""The most power that a rested pack can give or take for some time."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pybamm
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from .._description.cells.limits import check_start
from .._description.checks import KELVIN, POSITIVE, SOC, Array, Rule, vector
from .._description.equipment.bms import BMS
from .._description.names import parameters
from .._description.names.variables import ASKED_CURRENT
from .._description.packs.measures import cell_windows
from .._description.packs.pack import (
    Pack,
    ambient_temperature,
    curves,
    has_heat_balances,
    in_series,
    nominal_capacity,
    require_pack,
    with_cells,
)
from .._description.packs.stand_ins import mean_cell_alone
from .._description.runs.cell_steps import first_to_reach
from .._description.runs.no_effect import warn_unless_temperature_matters
from .._engines.account import Account
from .._engines.batch import Outcome
from .._engines.choice import choose_engine, make_engine
from .equipment_tables import LIMITS, cells_to_blame

SOC_COLUMN, KELVIN_COLUMN, SECONDS_COLUMN = "SoC", "Temperature [K]", "Duration [s]"
DIRECTION, POWER, EQUAL_SPLIT = "Direction", "Power [W]", "Equal-split power [W]"
_DIRECTIONS = {"discharge": 1.0, "charge": -1.0}
_AMPS = "The current that is tried [A]"
# About how many runs find one peak, and the share of itself to which its current is found.
_RUNS, _TOLERANCE = 15, 1e-8
# A rested cell may be this far [V] outside its window, and then it is at the edge.
_ROUNDING = 1e-9
_MOST_C_RATE = 1e4


def peak_power(
    pack: Pack,
    seconds: ArrayLike = 10.0,
    soc: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    *,
    cell_current: float | None = None,
    cell_voltage: tuple[float, float] | None = None,
    engine: str = "auto",
) -> pd.DataFrame:
    """Find the largest constant current that a rested pack can hold, and its power at the end.

    No cell may leave its voltage window, pass ``cell_current`` or run empty or full. The current
    limits of the pack's BMS and any ``voltage_limits`` hold too, and no fuse may open.

    Parameters
    ----------
    pack : Group, Series or Netlist
        The cells.
    seconds : float or array
        How long the current lasts [s].
    soc : float or array, optional
        Where every cell starts. By default each starts at its own.
    temperature : float or array, optional
        Of the pack and its surroundings [K]. By default, the pack's own.
    cell_current : float, optional
        The most that any cell may carry, either way [A].
    cell_voltage : (float, float), optional
        Each cell's window [V]. By default that of the BMS, or else the ends of the cell's curve.
    engine : {"auto", "kernel", "pybamm"}
        As for :func:`sweep`.

    Returns
    -------
    pandas.DataFrame
        A row for each ``"Direction"``, ``"Duration [s]"``, ``"Temperature [K]"`` and ``"SoC"``. The
        ``"Current [A]"`` and the ``"Power [W]"`` are positive both ways. The ``"Limit"`` and the
        ``"Cell"`` say what binds. ``"Equal-split power [W]"`` is what one mean cell would claim,
        times the number of cells, and ``"Cost of mismatch"`` is the share of that which is lost.
    """
    require_pack(pack)
    cases = pd.MultiIndex.from_product(
        [
            _DIRECTIONS,
            _listed("seconds", seconds, POSITIVE),
            [np.nan] if temperature is None else _listed("temperature", temperature, KELVIN),
            [np.nan] if soc is None else _listed("soc", soc, SOC),
        ],
        names=[DIRECTION, SECONDS_COLUMN, KELVIN_COLUMN, SOC_COLUMN],
    ).to_frame(index=False)
    if temperature is not None:
        warn_unless_temperature_matters(pack, "temperature", stacklevel=2)
    most = np.inf if cell_current is None else POSITIVE.check("cell_current", cell_current)
    if cell_voltage is not None:
        bms = dataclasses.replace(pack.bms or BMS(), cell_voltage=cell_voltage)
        pack = dataclasses.replace(pack, bms=bms)
    if soc is not None:
        pack = _at_one_soc(pack, cases[SOC_COLUMN].unique())
    found = _peaks(pack, cases, most, engine)
    claim = len(pack.all_cells) * _peaks(mean_cell_alone(pack), cases, most, engine)[POWER]
    own = {KELVIN_COLUMN: pack.initial_temperature or float(ambient_temperature(pack))}
    own[SOC_COLUMN] = float(np.mean([cell.soc for cell in pack.all_cells]))
    lost = 1 - found[POWER] / claim.where(claim > 0)
    return cases.fillna(own).join(found).assign(**{EQUAL_SPLIT: claim, "Cost of mismatch": lost})


def _listed(what: str, given: ArrayLike, rule: Rule) -> Array:
    if not len(values := vector(what, given, rule)):
        raise ValueError(f"{what} is empty; give a number or a list of numbers.")
    return values


def _at_one_soc(pack: Pack, socs: Array) -> Pack:
    for number, curve in enumerate(curves(pack), start=1):
        for soc in (socs.min(), socs.max()):
            check_start(f"Cell {number}", soc, curve.window)
    return with_cells(pack, [dataclasses.replace(x, soc=float(socs[0])) for x in pack.all_cells])


def _peaks(pack: Pack, cases: pd.DataFrame, cell_current: float, engine: str) -> pd.DataFrame:
    by_duration = (own for _, own in cases.groupby(SECONDS_COLUMN))
    return pd.concat(_Search(pack, own, cell_current, engine).peaks() for own in by_duration)


class _Trial(NamedTuple):
    """By the words for each limit, a margin for each cell or for the pack, in each case."""

    outcome: Outcome
    margins: dict[str, Array]

    @property
    def least(self) -> Array:
        return np.nan_to_num(np.min([x.min(axis=0) for x in self.margins.values()], axis=0), nan=-1)


class _Search:
    """Finds the peaks of some cases of one duration, all at once."""

    def __init__(self, pack: Pack, cases: pd.DataFrame, cell_current: float, engine: str) -> None:
        self._cases, self._cell_current, bms = cases, cell_current, pack.bms
        window = bms and bms.cell_voltage
        self._windows = np.tile(window, (len(pack.all_cells), 1)) if window else cell_windows(pack)
        # The window is watched here, where its margin shows how near the peak is.
        has_limits = bms and (bms.discharge_limit, bms.charge_limit) != (None, None)
        bms = dataclasses.replace(bms, cell_voltage=None) if bms and has_limits else None
        self._pack = pack = dataclasses.replace(pack, bms=bms)
        self._signs = cases[DIRECTION].map(_DIRECTIONS).to_numpy()
        given = {parameters.INITIAL_SOC: SOC_COLUMN, parameters.AMBIENT: KELVIN_COLUMN}
        given |= {parameters.INITIAL_TEMPERATURE: KELVIN_COLUMN} if has_heat_balances(pack) else {}
        self._columns = {
            x.name: cases[y].to_numpy() for x, y in given.items() if cases[y].notna().all()
        }
        step = pybamm.step.current(
            pybamm.InputParameter(_AMPS), duration=cases[SECONDS_COLUMN].iloc[0]
        )
        experiment, names = pybamm.Experiment([step]), (*self._columns, _AMPS)
        chosen = choose_engine(pack, experiment, _RUNS * len(cases), engine, names)
        self._engine = make_engine(chosen, pack, experiment, names)

    def peaks(self) -> pd.DataFrame:
        rows, one_c = np.arange(len(self._cases)), nominal_capacity(self._pack)
        low, high = np.full(len(rows), _TOLERANCE * one_c), np.full(len(rows), one_c)
        can_start = self._margin(low, rows) > 0
        high[~can_start], rising = low[~can_start], rows[can_start]
        while len(rising := rising[self._margin(high[rising], rows[rising]) > 0]):
            low[rising], high[rising] = high[rising], 4 * high[rising]
            if high.max() > _MOST_C_RATE * one_c:
                raise ValueError(f"No limit binds up to {_MOST_C_RATE:g}C; give cell_current=.")
        if can_start.any():
            tolerances = {"xrtol": _TOLERANCE, "fatol": 0.0, "frtol": 0.0}
            ends, args = (low[can_start], high[can_start]), (rows[can_start],)
            low[can_start], high[can_start] = find_root(
                self._margin, ends, args=args, tolerances=tolerances
            ).bracket
        # A root that is met exactly leaves a wide bracket, with the root at its upper end.
        low = np.where(self._margin(high, rows) >= 0, high, low) * can_start
        volts = np.nan_to_num(self._try(low, rows).outcome.end["Voltage [V]"])
        beyond = self._try(np.maximum(low, _TOLERANCE * one_c) * (1 + 1e-6), rows)
        limits, cells = zip(*(self._blame(beyond, row) for row in rows.tolist()), strict=True)
        found = {"Current [A]": low, POWER: low * volts, "Limit": limits}
        return pd.DataFrame(found | {"Cell": pd.array(cells, dtype="Int64")}, self._cases.index)

    def _margin(self, amps: Array, rows: Array) -> Array:
        return self._try(amps, rows.astype(int)).least if len(rows) else np.empty(0)

    def _try(self, amps: Array, rows: Array) -> _Trial:
        columns = {name: values[rows] for name, values in self._columns.items()}
        signs, pack = self._signs[rows], self._pack
        outcome = self._engine.run(columns | {_AMPS: signs * amps}, len(rows))
        run, (low, high), end = outcome.account, self._windows.T[..., None], outcome.end
        # As a BMS does, let a cell that is outside its window move back toward it.
        to_edges = np.where(signs > 0, run.lowest_voltages - low, high - run.highest_voltages)
        margins = {"cell voltage": to_edges + _ROUNDING}
        margins["cell current"] = 1 - run.peak_currents / self._cell_current
        if pack.voltage_limits:
            edges = np.where(signs > 0, *pack.voltage_limits)
            to_edges = signs * (end["Voltage [V]"] - edges)[None] / in_series(pack)
            margins["terminal voltage"] = to_edges + _ROUNDING
        if pack.bms:
            is_clipped = abs(end[ASKED_CURRENT] - end["Current [A]"]) > _TOLERANCE * (1 + amps)
            margins["BMS"] = np.where(is_clipped | (run.withheld[1].sum(axis=(0, 1)) > 0), -1, 1)[
                None
            ]
        margins["fuse"] = np.where(np.isfinite(outcome.openings), -1, 1)
        margins["stop"] = np.where(outcome.completed, 1, -0.5)[None]
        return _Trial(outcome, {name: each for name, each in margins.items() if each.size})

    def _blame(self, trial: _Trial, row: int) -> tuple[str, int | None]:
        """Name the limit that a case has passed, and the cell at which it did."""
        margins = {x: np.nan_to_num(each[:, row], nan=1.0) for x, each in trial.margins.items()}
        limit, outcome = min(margins, key=lambda name: margins[name].min()), trial.outcome
        if limit == "stop":
            ending = outcome.endings[outcome.codes[row]].termination.partition(", in '")[0]
            return ending.removeprefix("event: ").removeprefix("failure: "), None
        if limit == "BMS":
            return self._of_the_bms(outcome.account.of_case(row), self._signs[row] < 0)
        place = int(first_to_reach(margins[limit])) + 1
        is_a_cell = limit != "terminal voltage" and place <= len(self._pack.all_cells)
        return limit, place if is_a_cell else None

    def _of_the_bms(self, run: Account, is_charge: Any) -> tuple[str, int | None]:
        seconds = run.withheld[1].sum(axis=1)
        holds = [hold for hold in list(LIMITS)[2:] if hold % 2 == is_charge]
        hold = max(holds, key=seconds.__getitem__)
        return LIMITS[hold], cells_to_blame(self._pack.bms, run.withheld)[hold]
