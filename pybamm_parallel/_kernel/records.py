"""The kernel's data.

Up to ``LANES`` cases advance side by side, each with its own step size. Every quantity holds one
value for each lane, so that each equation is a short loop which compiles to vector instructions.
"""

from typing import Annotated, Protocol

import numpy as np
from numpy.typing import NDArray

LANES = 32
STAGES = 6

# What a step holds constant.
CURRENT, VOLTAGE, POWER, RESISTANCE = range(4)
# What a limit watches, besides CURRENT and VOLTAGE.
CURRENT_MAGNITUDE = 4

# A step's margins: those that stop the whole run come first, then its own limits.
EMPTY, FULL, LOWER_CUT_OFF, UPPER_CUT_OFF, FIRST_OWN_LIMIT = range(5)
MAX_OWN_LIMITS = 4
MARGINS = FIRST_OWN_LIMIT + MAX_OWN_LIMITS
# How a step ends, if not on a margin.
TIME_UP, SKIPPED, FAILED, RUNNING = range(MARGINS, MARGINS + 4)

# Rows of the arrays that go in and come out, by cell and by group.
CAPACITY, BRANCH, LINK, START_SOC = range(4)
LEAD, OPPOSITE = range(2)
SOC, CELL_CURRENT, OCV, PEAK, THROUGHPUT, LOWEST, HIGHEST = range(7)
TIME, END_VOLTAGE, END_CURRENT, PEAK_CURRENT, PEAK_SPREAD, LAST_STEP, ENDING = range(7)

#: An OCV curve is found through this many equal buckets of SoC, so there is no search.
BUCKETS = 2048


Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Buckets = NDArray[np.uint32]
# The fields of a record, each with the dtype and the shape that it has there.
Lanes = Annotated[Floats, "f8", (LANES,)]
WholeLanes = Annotated[Integers, "i8", (LANES,)]
ByStage = Annotated[Floats, "f8", (STAGES, LANES)]
ByMargin = Annotated[Floats, "f8", (MARGINS, LANES)]
Real = Annotated[float, "f8", ()]
Whole = Annotated[int, "i8", ()]


class Cell:
    """One cell. The array of them has a blank one at the end."""

    # soc_rate is 1 / Q [1/(A.s)]; link is the busbar toward the positive terminal.
    soc_rate: Lanes
    resistance: Lanes
    link: Lanes
    # The accepted state, and the slope of the OCV there.
    soc: Lanes
    current: Lanes
    slope: Lanes
    # A stage: its change in SoC, what earlier stages carry over, and the curve at that point.
    change: Lanes
    carry: Lanes
    ocv: Lanes
    stage_slope: Lanes
    increments: ByStage
    # The ladder: a source `emf` behind `branch` ohms gives `flow`; `rail` leaves its joint.
    emf: Lanes
    branch: Lanes
    pivot: Lanes
    share: Lanes
    rail: Lanes
    flow: Lanes
    # Over the whole run.
    peak: Lanes
    throughput: Lanes
    lowest: Lanes
    highest: Lanes


class Port:
    """The terminals, and the progress of each lane."""

    lead: Lanes
    opposite: Lanes
    setting: Lanes
    # The accepted state.
    voltage: Lanes
    current: Lanes
    time: Lanes
    # The ladder seen from outside: `source` behind `impedance` gives `load` at `terminal`.
    source: Lanes
    impedance: Lanes
    load: Lanes
    terminal: Lanes
    # A stage's change in voltage and in current; only a power step needs them.
    voltage_change: Lanes
    current_change: Lanes
    voltage_increments: ByStage
    current_increments: ByStage
    # `error` is in tolerances; `reach` is the time to the nearest limit.
    step: Lanes
    error: Lanes
    reach: Lanes
    tightest: Lanes
    end: Lanes
    peak_current: Lanes
    peak_spread: Lanes
    direction: ByMargin
    bound: ByMargin
    margin: ByMargin
    new_margin: ByMargin
    # The impedance to a sudden change, which sets the maximum power.
    ohmic: Lanes
    ending: WholeLanes
    last_step: WholeLanes
    earlier_ending: WholeLanes
    earlier_step: WholeLanes


class Piece:
    """One cubic of a curve, in powers of (SoC - start), the highest first."""

    start: Real
    end: Real
    powers: Annotated[Floats, "f8", (4,)]


class Pieces(Protocol):
    """An array of them. Its index is unsigned, which spares numba a test."""

    def __getitem__(self, index: np.uint64) -> Piece: ...


class CellCurve:
    """A cell's curve, and the SoCs at which the cell stops the run."""

    # Of the buckets.
    row: Whole
    empty: Real
    full: Real
    # A factor on the cell's error estimate, and 1 if the curve has corners.
    caution: Real
    corners: Real


class Step:
    """A step of the experiment, but for its numbers, which may differ from case to case."""

    control: Whole
    duration: Real
    must_reach_limit: Whole
    n_margins: Whole
    watched: Annotated[Integers, "i8", (MARGINS,)]
    is_upper: Annotated[Integers, "i8", (MARGINS,)]


def _dtype(record: type) -> np.dtype[np.void]:
    return np.dtype([(name, *kind.__metadata__) for name, kind in record.__annotations__.items()])


CELL, PORT, PIECE, CURVE, STEP = map(_dtype, (Cell, Port, Piece, CellCurve, Step))
