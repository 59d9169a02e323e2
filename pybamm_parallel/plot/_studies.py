"""Pictures of ageing and of tolerance studies."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._description.names.parameters import CAPACITY
from .._studies.ageing.history import RELATIVE_SPREAD, SPREAD
from .._studies.ageing.one_pack import Ageing
from ._axes import COLOURS, cell_key, cell_labels, draw_cells, panels

if TYPE_CHECKING:  # It imports scipy.stats, which is slow.
    from .._studies.sweeps.tolerance import Study


def ageing(result: Ageing, axes: Any = None) -> Any:
    """Draw the capacities and their two spreads against the cycle, with the control dashed.

    Parameters
    ----------
    result : Ageing
        From ``age``.
    axes : three Matplotlib axes, optional
        Where to draw.
    """
    axes, n_cells = panels(axes, 3, size=(7.0, 2.1)), len(result.group.all_cells)
    keys = [CAPACITY.key(number) for number in range(1, n_cells + 1)]
    runs = ((result.history, "together", "-"), (result.control, "each cell alone", "--"))
    for history, name, dashes in runs:
        labels = cell_labels(n_cells, result.group) if history is result.history else None
        draw_cells(axes[0], history["Cycle"], history[keys].to_numpy().T, labels, ls=dashes)
        axes[1].plot(history["Cycle"], history[SPREAD], "k", ls=dashes, label=name)
        axes[2].plot(history["Cycle"], 100 * history[RELATIVE_SPREAD], "k", ls=dashes)
    for ax, label in zip(
        axes, ("Capacity [A.h]", "Spread [A.h]", "Relative spread [%]"), strict=True
    ):
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)
    axes[0].set_title(f"Verdict: {result.verdict}", fontsize="medium")
    axes[1].legend(fontsize="small")
    axes[2].set_xlabel("Cycle")
    for ax in axes:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    cell_key(axes[:1], n_cells)
    return axes


def overload(study: "Study", ax: Axes | None = None) -> Axes:
    """Draw the histogram of a tolerance study's overloads, with three percentiles marked.

    Parameters
    ----------
    study : tolerance.Study
        From ``tolerance.study``.
    ax : Matplotlib axes, optional
        Where to draw.
    """
    chosen: Axes = panels(ax, 1, size=(6.0, 3.2))[0]
    chosen.hist(study.cases["Overload"].dropna(), bins=60, color=COLOURS[1], alpha=0.8)
    for percentile, dashes in ((50, ":"), (95, "--"), (99, "-")):
        if np.isfinite(value := study.percentiles[percentile]):
            chosen.axvline(
                value, color="black", ls=dashes, lw=1, label=f"{percentile}%: {value:.3f}"
            )
    chosen.set(xlabel="Overload: peak current over fair share, worst cell", ylabel="Packs")
    chosen.legend(fontsize="small", title="Percentile")
    return chosen
