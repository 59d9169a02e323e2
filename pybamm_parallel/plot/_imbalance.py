"""Pictures of how unevenly the cells work."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._description.checks import Array
from .._description.names import variables as names
from .._description.packs.measures import sections, sections_are_in_series
from .._description.packs.pack import Pack, require_pack
from .._engines.measuring import account_of
from .._engines.solutions import count_cells, has, steps_of
from .._studies.answer import shares_in
from .._studies.summary import peak_c_rates
from ._axes import COLOURS, cell_labels, draw_cells, panels, series, time_axis

DEPARTURE = "Current - fair share [A]"
# Temperatures that differ by less than this [K] are not worth a panel.
_EVEN = 0.05
_MOST_LINES = 100


def worst_cell(solution: Any) -> int:
    """Find the index of the cell with the highest C-rate."""
    return int(
        peak_c_rates(steps := steps_of(solution), account_of(steps, with_voltages=False)).argmax()
    )


def departures(solution: Any, pack: Pack) -> tuple[Array, Array]:
    """Return the times [s], and each cell's current [A] less its fair share of the terminals'."""
    require_pack(pack)
    if len(pack.all_cells) != (count := count_cells(solution)):
        raise ValueError(f"The pack has {len(pack.all_cells)} cells, but the solution {count}.")
    time, (currents, load) = series(steps_of(solution), [names.CURRENTS, "Current [A]"])
    return time, currents - shares_in(solution, pack)[:, None] * load


def imbalance(solution: Any, pack: Pack, axes: Any = None) -> Any:
    """Draw how far each cell is from its fair share of the current, and from its group's SoC.

    The cell with the highest C-rate is marked and named. Temperatures that vary get a third panel.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A run of the pack.
    pack : Group, Series or Netlist
        Gives the fair shares, which go by capacity within each group, and the cells' names.
    axes : two or three Matplotlib axes, optional
        Where to draw. With two, the temperatures are left out.
    """
    (seconds, amps), steps = departures(solution, pack), steps_of(solution)
    rows = {DEPARTURE: amps, **_soc_gaps(series(steps, [names.SOCS])[1][0], pack)}
    kelvin = (
        series(steps, [names.TEMPERATURES])[1][0] if has(solution, names.TEMPERATURES) else None
    )
    if kelvin is not None and (np.ptp(kelvin) > _EVEN if axes is None else np.size(axes) == 3):
        rows["Temperature [K]"] = kelvin
    axes, (time, time_label) = panels(axes, len(rows), size=(7.0, 2.2)), time_axis(seconds)
    worst, labels = worst_cell(solution), cell_labels(len(amps), pack)
    labels[worst] += " (worst)"
    for ax, (label, values) in zip(axes, rows.items(), strict=True):
        _draw(ax, time, values, labels, worst)
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)
    for ax in axes[:2]:
        ax.axhline(0, color="black", lw=0.6)
    axes[0].legend(
        fontsize="small",
        ncols=min(3, len(amps)),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        frameon=False,
    )
    axes[-1].set_xlabel(time_label)
    return axes


def _soc_gaps(socs: Array, pack: Pack) -> dict[str, Array]:
    groups = sections(pack)
    if not sections_are_in_series(pack) or len(groups) == len(socs):
        return {"SoC - mean": socs - socs.mean(axis=0)}
    gaps = np.empty(socs.shape)
    for indices in groups:
        gaps[indices] = socs[indices] - socs[indices].mean(axis=0)
    return {"SoC - its group's mean": gaps}


def _draw(ax: Axes, time: Array, values: Array, labels: list[str], worst: int) -> None:
    if len(values) <= len(COLOURS):
        draw_cells(ax, time, values, labels, lw=1.1)
        ax.lines[worst - len(values)].set_linewidth(2.4)
        return
    label = f"all {len(values):,} cells"
    ax.fill_between(time, values.min(axis=0), values.max(axis=0), color="0.88", lw=0, label=label)
    shown = np.unique(np.linspace(0, len(values) - 1, _MOST_LINES).round().astype(int))
    ax.plot(time, values[shown].T, color="0.55", lw=0.4, alpha=0.6)
    ax.plot(time, values[worst], color=COLOURS[0], lw=2, label=labels[worst])
