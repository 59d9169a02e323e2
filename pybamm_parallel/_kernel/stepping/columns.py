"""Pass numbers between the lanes and the cells.

With many cases, a column of the lanes is one case's. A single case's cells report in all the
columns that their vectors cover, and its own is the first.
"""

import math

from ..compiled import compiled
from ..records import Floats
from ..wiring.signals import N_SIGNALS
from . import state as at
from .state import Lanes


@compiled
def tell_every_column(lanes: Lanes, n_columns: int) -> None:
    """Give a single case's columns what the first is told."""
    for row in range(at.N_TOLD):
        for column in range(1, n_columns):
            lanes.told[row, column] = lanes.told[row, 0]


@compiled
def clear_reports(lanes: Lanes, n_columns: int) -> None:
    """Make ready for the cells to report."""
    for row in range(at.N_WATCHED):
        for column in range(n_columns):
            lanes.least[row, column], lanes.most[row, column] = math.inf, -math.inf
    for column in range(n_columns):
        lanes.fullest[at.SOC, column], lanes.emptiest[at.SOC, column] = -math.inf, math.inf


@compiled
def merge_reports(lanes: Lanes, n_columns: int) -> None:
    """Gather a single case's reports in the first column."""
    fullest = emptiest = 0
    for column in range(1, n_columns):
        for row in range(at.N_WATCHED):
            lanes.least[row, 0] = min(lanes.least[row, 0], lanes.least[row, column])
            lanes.most[row, 0] = max(lanes.most[row, 0], lanes.most[row, column])
        if lanes.fullest[at.SOC, column] > lanes.fullest[at.SOC, fullest]:
            fullest = column
        if lanes.emptiest[at.SOC, column] < lanes.emptiest[at.SOC, emptiest]:
            emptiest = column
    for row in range(at.N_OF_SOC):
        lanes.fullest[row, 0] = lanes.fullest[row, fullest]
        lanes.emptiest[row, 0] = lanes.emptiest[row, emptiest]


@compiled
def clear_signals(given: Floats, n_columns: int) -> None:
    """Make ready for the cells to give their varying or their steady signals."""
    for row in range(N_SIGNALS):
        for column in range(n_columns):
            given[row, column] = math.inf


@compiled
def read_signals(lanes: Lanes, width: int, n_columns: int) -> None:
    """Find each lane's ``signals``, and make ready for the varying ones of the next routine."""
    for row in range(N_SIGNALS):
        for column in range(n_columns):
            given = min(lanes.varying_signals[row, column], lanes.steady_signals[row, column])
            lanes.signals[row, column], lanes.varying_signals[row, column] = given, math.inf
        for column in range(1, n_columns if width == 1 else 0):
            lanes.signals[row, 0] = min(lanes.signals[row, 0], lanes.signals[row, column])
