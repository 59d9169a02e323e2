"""One cell's SoC against another's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from .._description.checks import whole_number
from .._description.names.variables import SOCS
from .._description.packs.pack import Pack
from .._engines.solutions import count_cells, steps_of
from ._axes import COLOURS, cell_labels, panels, series

# More cycles than this only hide one another.
_MOST_CYCLES = 200


def socs(
    solution: Any, cells: tuple[int, int] = (1, 2), ax: Axes | None = None, pack: Pack | None = None
) -> Axes:
    """Draw one cell's SoC against another's, with a colour for each cycle.

    Cells in balance stay on the diagonal. A loop is the drift within a cycle.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A run of at least two cells.
    cells : (int, int)
        The numbers of the cells along and up, from 1.
    ax : Matplotlib axes, optional
        Where to draw.
    pack : Group, Series or Netlist, optional
        Gives the cells' names.
    """
    count = count_cells(solution)
    if np.shape(cells) != (2,) or cells[0] == cells[1]:
        raise ValueError(f"cells is {cells!r}; give the numbers of two cells, such as (1, 2).")
    rows = [whole_number("A number in cells", number, 1, count) - 1 for number in cells]
    cycles = [(k, x) for k, x in enumerate(getattr(solution, "cycles", None) or [solution], 1) if x]
    shown = np.unique(np.linspace(0, len(cycles) - 1, _MOST_CYCLES).round().astype(int))
    paths = [series(steps_of(cycles[k][1]), [SOCS])[1][0][rows].T for k in shown]
    chosen: Axes = panels(ax, 1, size=(5.5, 4.2))[0]
    lines = LineCollection(paths, linewidths=1.3, colors=COLOURS[1] if len(paths) == 1 else None)
    chosen.add_collection(lines)
    if len(paths) > 1:
        numbers = [cycles[k][0] for k in shown]
        lines.set(array=numbers, cmap="viridis", norm=Normalize(numbers[0], numbers[-1]))
        chosen.figure.colorbar(lines, ax=chosen, label="Cycle", ticks=MaxNLocator(integer=True))
    chosen.plot(*paths[0][0], "o", color="black", label="start")
    chosen.axline(paths[0][0][[0, 0]], slope=1, color="0.5", lw=0.8, ls="--", label="equal SoCs")
    along, up = (f"SoC of c{cell_labels(count, pack)[row][1:]}" for row in rows)
    chosen.set(xlabel=along, ylabel=up, aspect="equal", adjustable="datalim")
    chosen.grid(alpha=0.25)
    chosen.legend(fontsize="small", loc="upper left")
    return chosen
