"""Pictures of one run."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._description.checks import Array
from .._description.names import variables as names
from .._description.packs.pack import Pack
from .._engines.solutions import count_cells, steps_of
from .._studies.compare import Comparison
from ._axes import COLOURS, cell_key, cell_labels, draw_cells, panels, series, time_axis
from ._imbalance import DEPARTURE, departures, worst_cell

_MOST_PATCHES, _FEWEST_TIMES = 500_000, 100


def _read(solution: Any, *variables: str) -> tuple[Array, str, list[Array]]:
    time, values = series(steps_of(solution), variables)
    return *time_axis(time), values


def cycle(solution: Any, axes: Any = None, group: Pack | None = None) -> Any:
    """Draw the voltage, the cells' currents and SoCs, and the SoC imbalance or spread.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A group's solution.
    axes : four Matplotlib axes, optional
        Where to draw.
    group : Group, Series or Netlist, optional
        Gives the cells' names. Of more than six cells, that with the highest C-rate is marked.
    """
    n_cells = count_cells(solution)
    measure = "SoC imbalance" if n_cells == 2 else "SoC spread"
    time, time_label, (voltage, amps, socs, gap) = _read(
        solution, "Voltage [V]", names.CURRENTS, names.SOCS, measure
    )
    axes, labels = panels(axes, 4), cell_labels(n_cells, group)
    axes[0].plot(time, voltage[0], color="black")
    draw_cells(axes[1], time, amps, labels)
    draw_cells(axes[2], time, socs, labels)
    axes[3].plot(time, gap[0], color="black")
    for ax, label in zip(axes, ("Voltage [V]", "Cell current [A]", "SoC", measure), strict=True):
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)
    axes[3].set_xlabel(time_label)
    cell_key([axes[2], axes[1]], n_cells)
    if n_cells > len(COLOURS):
        worst = worst_cell(solution)
        for ax, values in ((axes[1], amps), (axes[2], socs)):
            ax.plot(time, values[worst], color=COLOURS[0], lw=1.8, label=f"{labels[worst]} (worst)")
        axes[1].legend(fontsize="small", loc="upper right")
    return axes


def currents(
    solution: Any,
    ax: Axes | None = None,
    variable: str = names.CURRENTS,
    *,
    pack: Pack | None = None,
) -> Axes:
    """Draw the current by position and time, as a colour map that stays readable at any size.

    Parameters
    ----------
    solution : pybamm.Solution or closed_form.Solution
        A group's solution.
    ax : Matplotlib axes, optional
        Where to draw.
    variable : str
        Any variable with an entry for each cell, such as ``"Cell temperatures [K]"``.
    pack : Group, Series or Netlist, optional
        With it, the current is drawn less each cell's fair share, and the worst cell is named.
    """
    n_cells = count_cells(solution)
    time, time_label, (values,) = _read(solution, variable)
    if len(values) != n_cells:
        raise ValueError(f"{variable!r} has no entry for each cell; try {names.SOCS!r}.")
    if pack is not None and variable == names.CURRENTS:
        variable, values = DEPARTURE, departures(solution, pack)[1]
    chosen: Axes = panels(ax, 1, size=(7.0, 3.5))[0]
    style: dict[str, Any] = {"cmap": "viridis"}
    if values.min() < -0.05 * values.max() and values.max() > -0.05 * values.min():
        most = _lasting_peak(time, abs(values).max(axis=0))
        style = {"cmap": "RdBu_r", "vmin": -most, "vmax": most}
    is_cut = bool(abs(values).max() > style.get("vmax", np.inf))
    # No picture has more pixels than this, and a mesh is slow to draw.
    stride = -(-len(time) // max(_MOST_PATCHES // n_cells, _FEWEST_TIMES))
    time, values = time[::stride], values[:, ::stride]
    edges = np.r_[time[0], (time[1:] + time[:-1]) / 2, time[-1]]
    mesh = chosen.pcolormesh(edges, np.arange(n_cells + 1) + 0.5, values, rasterized=True, **style)
    chosen.figure.colorbar(mesh, ax=chosen, label=variable, extend="both" if is_cut else "neither")
    chosen.set(xlabel=time_label, ylabel="Cell (1 is at the positive terminal)")
    chosen.yaxis.set_major_locator(MaxNLocator(integer=True))
    if pack is not None:
        worst = worst_cell(solution)
        place = {"transform": chosen.get_yaxis_transform(), "clip_on": False}
        chosen.plot(1.015, worst + 1, "<", color="black", scalex=False, scaley=False, **place)  # type: ignore[arg-type]
        chosen.set_title(
            f"Worst, at the arrow: {cell_labels(n_cells, pack)[worst]}", fontsize="medium"
        )
    return chosen


def _lasting_peak(time: Array, sizes: Array) -> float:
    """Find the largest size, but pass over a spike that is too short to see and dwarfs the rest."""
    order = np.argsort(-sizes)
    lasted = np.cumsum(np.diff(time, append=time[-1])[order])
    lasting = sizes[order][np.searchsorted(lasted, lasted[-1] / 500)]
    return float(lasting if 0 < lasting < sizes.max() / 5 else sizes.max())


def comparison(result: Comparison, axes: Any = None) -> Any:
    """Draw the voltage and the cells' currents of both sides, and the differences of both.

    Parameters
    ----------
    result : Comparison
        From ``replay``, a ``Fit`` or ``compare``. Its ``a`` is drawn thin, over a pale ``b``.
    axes : three Matplotlib axes, optional
        Where to draw. The last shows the differences, that of the voltage in black.
    """
    branches = [
        name for name in result.a if name.startswith("Cell") and name.endswith("current [A]")
    ]
    branches = branches or ["Current [A]"]
    if not {"Voltage [V]", *branches} <= set(result.a):
        raise ValueError("This picture needs a comparison of 'Voltage [V]' and of currents.")
    time, time_label = time_axis(result.a.index.to_numpy() - result.a.index[0])
    first, second = (table[branches].to_numpy().T for table in (result.a, result.b))
    axes, (a, b) = panels(axes, 3, size=(7.0, 2.2)), result._sides
    axes[0].plot(time, result.b["Voltage [V]"], color="black", lw=3.5, alpha=0.25, label=b)
    axes[0].plot(time, result.a["Voltage [V]"], color="black", lw=1, label=a)
    labels = [name.removesuffix(" current [A]") for name in branches]
    draw_cells(axes[1], time, second, lw=3.5, alpha=0.3)
    draw_cells(axes[1], time, first, labels, lw=1)
    if "Current [A]" in result.a and branches != ["Current [A]"] and result._runs:
        axes[1].plot(
            time, result.b["Current [A]"], color="black", lw=1, label="total, if only that"
        )
    millivolts = 1e3 * (result.a["Voltage [V]"].to_numpy() - result.b["Voltage [V]"].to_numpy())
    # One current is what drives both sides, so it has no error to show.
    if len(branches) > 1 or result._sides == ("a", "b"):
        draw_cells(axes[2], time, 1e3 * (first - second), lw=0.8)
        axes[2].set_ylabel(f"{a} - {b} [mA]")
        volts = axes[2].twinx()
        _centre(axes[2])
    else:
        volts = axes[2]
    volts.plot(time, millivolts, color="black", lw=0.8)
    volts.set_ylabel(f"{a} - {b} [mV]" + ", black" * (volts is not axes[2]))
    _centre(volts)
    axes[0].set_ylabel("Voltage [V]")
    axes[1].set_ylabel("Cell current [A]" if branches[0] != "Current [A]" else branches[0])
    for ax in axes:
        ax.grid(alpha=0.25)
    axes[0].legend(fontsize="small")
    axes[2].set_xlabel(time_label)
    if len(first) > 1:
        cell_key(axes[1:], len(first))
    return axes


def _centre(ax: Axes) -> None:
    """Put zero in the middle, so that two scales on one panel share it."""
    reach = max(map(abs, ax.get_ylim()))
    ax.set_ylim(-reach, reach)
