"""Make a cell from a slow test and dynamic tests."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..._description.cells.cell import Cell
from ..._description.checks import POSITIVE, whole_number
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.curves.ocv import Curve, as_curve, awaits_inputs
from ..._description.packs.measures import in_a_string
from ..._description.remedies import argument, setting
from ..._description.runs.measurement import Measurement, measurements
from ..._description.runs.stale_rows import without_stale_rows
from ..._engines.choice import require_kernel
from ..._engines.chunks import progress
from ..._engines.threads import a_thread_for_each_core
from ..compare import Comparison
from ..fitting.driven import Driven
from ..fitting.replay import side_by_side
from ..fitting.starts import at_first_temperature, in_its_surroundings
from . import doubts as doubting
from .cell_fit import LEFT_OUT, CellFit
from .equilibrium import choose_sweeps
from .guesses import visible_times
from .logs import Test, checked_test, thinned
from .moves import UNRESOLVED
from .search import HEAT_BALANCE, MOST_PAIRS, Equilibrium, Found, search
from .selection import ITERATIONS, Wishes
from .unknowns import ENERGIES

# The kernel's error is then a few microvolts.
_NEARLY_EXACT = 100.0


def fit_cell(
    slow: Measurement | Sequence[Measurement] | Curve | None,
    dynamic: Measurement | Sequence[Measurement],
    *,
    rc_pairs: int | None = None,
    diffusion: bool = True,
    hysteresis: bool | None = None,
    charge_transfer: bool = True,
    heat_balance: bool = True,
    capacity: float | None = None,
) -> CellFit:
    """Fit a cell to its lab tests, with no starting guess.

    The cell gets a capacity, an OCV curve and a series resistance by SoC. It gets each further part
    only if that predicts stretches of the tests better when they are left out of the fit.

    Parameters
    ----------
    slow : Measurement, list of them, Curve or None
        A slow discharge from full to empty, at C/10 or less, and if possible a slow charge. An OCV
        curve may stand for those. With None, the OCV comes from the rests in the dynamic tests.
    dynamic : Measurement or list of them
        Pulse tests or drive cycles, each starting from a rest. One whose log leaves stretches out
        needs its ``charge`` counter. Tests at several temperatures add Arrhenius' law.
    rc_pairs : int, optional
        How many RC pairs, from 0 to 4. By default, as many as the data support.
    diffusion : bool
        Whether to try a diffusion time, and one that depends on the SoC.
    hysteresis : bool, optional
        By default, it is fitted if a slow charge and a slow discharge agree in charge but not in
        voltage.
    charge_transfer : bool
        Whether to try charge transfer.
    heat_balance : bool
        Whether to try a thermal mass and a cooling, where a log has the cell's own temperature.
    capacity : float, optional
        From SoC 0 to 1 on an OCV curve [A.h]. Give it with a curve and only single pulses.

    Returns
    -------
    CellFit
    """
    n_pairs = None if rc_pairs is None else whole_number("rc_pairs", rc_pairs, 0, MOST_PAIRS)
    require_kernel("fit_cell")
    doubts, notes = list[str](), list[str]()
    runs, whole = _tests("dynamic", dynamic, doubts, notes)
    known = _equilibrium(slow, capacity, hysteresis, doubts, notes)
    doubts += doubting.check_coverage(whole, known)
    tests = [thinned(test) for test in whole]
    wishes = Wishes(n_pairs, bool(diffusion), bool(charge_transfer), hysteresis)
    with (
        progress(ITERATIONS, "iteration") as bar,
        a_thread_for_each_core() as threads,
        # The threads of the linear algebra would spin, and take the cores from the kernel's.
        threadpool_limits(1),
    ):
        found = search(tests, known, wishes, bool(heat_balance), threads, bar.update)
    comparisons = [_replayed(*each) for each in zip(found.by_test, runs, whole, strict=True)]
    errors = _errors(comparisons, tests, found)
    doubts += doubting.of_the_fit(found, tests, known)
    doubts += _temperature_doubts(runs, errors["Temperature [K]"], found)
    notes += _lag_notes(found.by_test[0], tests)
    if doubts:
        warnings.warn(f"Doubt this cell: {'; '.join(doubts)}.", stacklevel=2)
    # Of tests about as near to room temperature, the widest says most about the cell.
    distances = abs(errors["Temperature [K]"].to_numpy() - ROOM_TEMPERATURE) // 4
    nearest = min(range(len(tests)), key=lambda k: (distances[k], -np.ptp(tests[k].discharged)))
    return CellFit(found.by_test[nearest], errors, doubts, comparisons, _parts(found), notes)


def _tests(
    what: str, given: object, doubts: list[str], notes: list[str]
) -> tuple[list[Measurement], list[Test]]:
    runs, tests = [], []
    for number, logged in enumerate(measurements(what, given), start=1):
        name = f"{what} test {number}"
        run, word = without_stale_rows(logged, name)
        if word:
            notes.append(word)
            warnings.warn(word, stacklevel=3)
        runs.append(run)
        tests.append(checked_test(name, run, what == "dynamic", doubts, notes))
    return runs, tests


def _equilibrium(
    slow: object,
    capacity: float | None,
    hysteresis: bool | None,
    doubts: list[str],
    notes: list[str],
) -> Equilibrium:
    curve = as_curve("slow", slow) if callable(slow) else None
    if curve and awaits_inputs(curve):
        raise ValueError("The OCV curve holds an input parameter; put in a number.")
    if capacity is not None and not curve:
        raise ValueError(
            f"{argument('capacity')} is for an OCV curve that stands for the slow test; the tests "
            "that were given show it themselves, so leave it out."
        )
    is_measured = not curve and slow is not None and slow != []
    tests = _tests("slow", slow, doubts, notes)[1] if is_measured else []
    sweeps = choose_sweeps(tests, hysteresis, doubts, notes) if tests else []
    if hysteresis and len(sweeps) < 2:
        raise ValueError("Hysteresis needs both a slow discharge and a slow charge; give both.")
    return Equilibrium(
        sweeps, curve, None if capacity is None else POSITIVE.check("capacity", capacity)
    )


def _replayed(cell: Cell, run: Measurement, test: Test) -> Comparison:
    """Run the cell that is handed back, as ``replay`` does, so that the errors are its own."""
    given = in_a_string([cell])
    pack = in_its_surroundings(given, at_first_temperature(given, run), run, "kernel")
    volts = Driven(pack, run, "kernel", load=test.load).follow(laxity=_NEARLY_EXACT).modelled[-1]
    return side_by_side(
        run, {"Current [A]": (run.current, run.current), "Voltage [V]": (volts, run.voltage)}
    )


def _errors(comparisons: Sequence[Comparison], tests: Sequence[Test], found: Found) -> pd.DataFrame:
    table = pd.DataFrame([each.errors.loc["Voltage [V]", ["rms", "max"]] for each in comparisons])
    table["Capacity [A.h]"] = [cell.capacity for cell in found.by_test]
    table["Initial SoC"] = [cell.soc for cell in found.by_test]
    table["Temperature [K]"] = [np.average(x.temperature, weights=x.counts) for x in tests]
    table[LEFT_OUT] = found.left_out
    return table.set_axis(pd.RangeIndex(1, len(tests) + 1, name="Dynamic test"))


def _parts(found: Found) -> pd.DataFrame:
    table = pd.DataFrame(found.verdicts.values(), [*found.verdicts], ["Kept", "With", "Without"])
    table["Unit"] = np.where(table.index == HEAT_BALANCE, "K", "V")
    return table.rename_axis("Part")


def _lag_notes(cell: Cell, tests: Sequence[Test]) -> Iterator[str]:
    for ohms, farads in cell.rc_pairs[:1]:
        if (time := ohms(0.5) * farads(0.5)) < UNRESOLVED * visible_times(tests)[0]:
            yield (
                f"The RC pair of {time:.2g} s is as quick as the sampling, and may be the logger's "
                "lag. So scale this cell by a pulse's resistance, not by a meter's at 1 kHz."
            )


def _temperature_doubts(
    runs: Sequence[Measurement], kelvin: pd.Series, found: Found
) -> Iterator[str]:
    lacking = [number for number, run in enumerate(runs, start=1) if run.temperature is None]
    if 0 < len(lacking) < len(runs):
        yield (
            f"dynamic test {lacking[0]} has no temperature, and was taken to be at 298.15 K; give "
            f"the chamber's as {setting('temperature')}"
        )
    if ENERGIES not in found.parts and abs(kelvin.mean() - ROOM_TEMPERATURE) > 10:
        yield (
            f"every dynamic test is near {kelvin.mean():.0f} K, so the cell is as it is there, "
            "whatever temperature it is given"
        )
