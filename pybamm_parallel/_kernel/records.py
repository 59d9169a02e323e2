"""The kernel's data.

Up to ``LANES`` cases advance side by side, each with its own step size. Every quantity holds one
value for each lane, so that each equation is a short loop which compiles to vector instructions.
"""

import numpy as np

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


def _lanes(
    names: str, *shape: int, kind: type = np.float64
) -> list[tuple[str, type, tuple[int, ...]]]:
    return [(name, kind, (*shape, LANES)) for name in names.split()]


#: One cell. The array of them has a blank one at the end.
CELL = np.dtype(
    [
        # soc_rate is 1 / Q [1/(A.s)]; link is the busbar toward the positive terminal.
        *_lanes("soc_rate resistance link"),
        # The accepted state, and the slope of the OCV there.
        *_lanes("soc current slope"),
        # A stage: its change in SoC, what earlier stages carry over, and the curve at that point.
        *_lanes("change carry ocv stage_slope"),
        *_lanes("increments", STAGES),
        # The ladder: a source `emf` behind `branch` ohms gives `flow`; `rail` leaves its joint.
        *_lanes("emf branch pivot share rail flow"),
        *_lanes("peak throughput lowest highest"),
    ]
)

#: The terminals, and the progress of each lane.
PORT = np.dtype(
    [
        *_lanes("lead opposite setting"),
        # The accepted state.
        *_lanes("voltage current time"),
        # The ladder seen from outside: `source` behind `impedance` gives `load` at `terminal`.
        *_lanes("source impedance load terminal"),
        # A stage's change in voltage and in current; only a power step needs them.
        *_lanes("voltage_change current_change"),
        *_lanes("voltage_increments current_increments", STAGES),
        # `error` is in tolerances; `reach` is the time to the nearest limit.
        *_lanes("step error reach tightest end peak_current peak_spread"),
        *_lanes("direction bound margin new_margin", MARGINS),
        # The impedance to a sudden change, which sets the maximum power.
        *_lanes("ohmic"),
        *_lanes("ending last_step earlier_ending earlier_step", kind=np.int64),
    ]
)

#: One cubic of an OCV curve, in powers of (SoC - start), the highest first.
PIECE = np.dtype([("start", np.float64), ("end", np.float64), ("powers", np.float64, (4,))])

#: A cell's curve: its row of buckets, the SoCs at which the cell stops the run, a factor on the
#: cell's error estimate, and 1 if the curve has corners.
CURVE = np.dtype(
    [("row", np.int64), *((name, np.float64) for name in ("empty", "full", "caution", "corners"))]
)

#: A step of the experiment, but for its numbers, which may differ from case to case.
STEP = np.dtype(
    [
        ("control", np.int64),
        ("duration", np.float64),
        ("must_reach_limit", np.int64),
        ("n_margins", np.int64),
        ("watched", np.int64, (MARGINS,)),
        ("is_upper", np.int64, (MARGINS,)),
    ]
)
