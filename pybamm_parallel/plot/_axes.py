"""What the pictures share: new axes, colours, and a line for each cell."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from .._description.checks import Array
from .._description.packs.pack import Pack
from .._engines import solutions

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_BY_POSITION = "viridis"
# No picture can show more values of one variable than this.
_MOST_VALUES, _FEWEST_TIMES = 1_000_000, 4000


def series(steps: Sequence[Any], names: Sequence[str]) -> tuple[Array, list[Array]]:
    """Read variables through a run, at no more times than a picture needs."""
    return solutions.series(
        steps, names, max(_MOST_VALUES // solutions.count_cells(steps[0]), _FEWEST_TIMES)
    )


def panels(axes: Any, rows: int, columns: int = 1, size: tuple[float, float] = (7.0, 1.9)) -> Any:
    """Check the user's axes, or make a figure whose panels each have this size in inches."""
    if axes is None:
        figure_size = (columns * size[0], rows * size[1] + 0.5)
        axes = plt.subplots(
            rows, columns, sharex=columns == 1, figsize=figure_size, layout="constrained"
        )[1]
    axes = np.ravel(axes)
    if len(axes) != rows * columns:
        raise ValueError(f"This picture takes {rows * columns} axes, not {len(axes)}.")
    return axes


def time_axis(seconds: Array) -> tuple[Array, str]:
    """Choose a unit of time that suits the run."""
    unit, size = (
        ("h", 3600) if seconds[-1] > 5400 else ("min", 60) if seconds[-1] > 180 else ("s", 1)
    )
    return seconds / size, f"Time [{unit}]"


def as_text(words: str) -> str:
    """Keep a user's words text: Matplotlib would read "$x$" as mathematics."""
    return " ".join(words.split()).replace("$", r"\$")


def cell_labels(n_cells: int, group: Pack | None) -> list[str]:
    """Label the cells, each with its name if it has one."""
    names = [cell.name for cell in group.all_cells] if group else [None] * n_cells
    return [
        f"Cell {number}" + (f": {as_text(' '.join(name.split())[:30])}" if name else "")
        for number, name in enumerate(names, start=1)
    ]


def draw_cells(
    ax: Axes, x: Array, rows: Array, labels: Sequence[str] | None = None, **style: Any
) -> None:
    """Draw a line for each cell; those of a large group are coloured by position."""
    few = len(rows) <= len(COLOURS)
    style.setdefault("lw", 1.5 if few else 0.7)
    # More lines than this only hide one another.
    for index in np.unique(np.linspace(0, len(rows) - 1, 200).round().astype(int)):
        colour = COLOURS[index] if few else mpl.colormaps[_BY_POSITION](index / (len(rows) - 1))
        label = labels[index] if labels and few else None
        ax.plot(x, rows[index], color=colour, label=label, **style)


def cell_key(axes: Sequence[Axes], n_cells: int) -> None:
    """Add the legend or the colour bar that goes with ``draw_cells``."""
    if n_cells <= len(COLOURS):
        # Matplotlib warns that seeking the best place is slow, unless that is asked for by name.
        axes[0].legend(fontsize="small", ncols=2 if n_cells > 3 else 1, loc="best")
    else:
        colours = ScalarMappable(Normalize(1, n_cells), _BY_POSITION)
        ticks = MaxNLocator(integer=True)
        axes[0].figure.colorbar(colours, ax=list(axes), label="Cell", ticks=ticks, aspect=30)
