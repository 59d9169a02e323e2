"""Pictures of the (q, r) plane."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from .._description.checks import Array, one_of
from ._axes import panels

_VERDICT_COLOURS = {"converging": "#92C5DE", "neutral": "#F0F0F0", "diverging": "#F4A582"}
_PANEL = (4.8, 3.6)


def _grid(results: pd.DataFrame, values: Any) -> tuple[Array, Array, Array]:
    if not {"q", "r"} <= set(results):
        raise ValueError("The table has no columns 'q' and 'r'; give what a map function returns.")
    table = results[["q", "r"]].assign(value=values).groupby(["r", "q"])["value"].mean().unstack()
    if min(table.shape) < 2:
        raise ValueError("A picture of a map needs at least two values of q and two of r.")
    return table.columns.to_numpy(), table.index.to_numpy(), table.to_numpy(float)


def _frame(ax: Axes, q: Array, r: Array) -> None:
    ax.set(xlim=(q[0], q[-1]), ylim=(r[0], r[-1]), xlabel="$q = Q_1/Q_2$", ylabel="$r = R_1/R_2$")


def _contours(ax: Axes, q: Array, r: Array, values: Array, label: str) -> None:
    if not np.isfinite(values).any():
        raise ValueError(f"{label!r} has no values to draw; see the column 'Termination'.")
    low, high = np.nanmin(values), np.nanmax(values)
    levels = MaxNLocator(14).tick_values(low, high)
    style: dict[str, Any] = {"cmap": "viridis"}
    if low < 0 < high:
        style = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
        zero = ax.contour(q, r, values, [0.0], colors="black", linewidths=1.4)
        ax.clabel(zero, fmt="%g", fontsize="small")
    filled = ax.contourf(q, r, values, levels, zorder=0, **style)
    ax.figure.colorbar(filled, ax=ax, label=label)
    _frame(ax, q, r)


def qr_map(results: pd.DataFrame, variable: str = "SoC imbalance", ax: Axes | None = None) -> Axes:
    """Draw a variable over (q, r), with its zero contour and the quadrant where cell 1 is aged.

    Parameters
    ----------
    results : pandas.DataFrame
        From ``qr_map`` or ``closed_form.qr_map``.
    variable : str
        One of its columns.
    ax : Matplotlib axes, optional
        Where to draw.
    """
    one_of("variable", variable, results.select_dtypes("number").columns)
    q, r, values = _grid(results, results[variable])
    chosen: Axes = panels(ax, 1, size=_PANEL)[0]
    _contours(chosen, q, r, values, variable)
    if q[0] < 1 < r[-1]:
        left, bottom = q[0], max(r[0], 1)
        size = (min(q[-1], 1) - left, r[-1] - bottom)
        outline = Rectangle(
            (left, bottom), *size, fill=False, color="#B00020", lw=2, clip_on=False, zorder=3
        )
        chosen.add_patch(outline)
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1.5}
        where: Any = {"xytext": (5, 6), "textcoords": "offset points"}
        chosen.annotate(
            "cell 1 aged", (left, bottom), color="#B00020", fontsize="small", bbox=box, **where
        )
    chosen.plot(1, 1, "o", color="black", mfc="white", zorder=4, scalex=False, scaley=False)
    return chosen


def age_map(results: pd.DataFrame, axes: Any = None) -> Any:
    """Draw the verdict and the cycles to end of life over (q, r), with the line q r = 1.

    Parameters
    ----------
    results : pandas.DataFrame
        From ``age_map``.
    axes : two Matplotlib axes, optional
        Where to draw.
    """
    codes = results["Verdict"].map({name: k for k, name in enumerate(_VERDICT_COLOURS)})
    q, r, verdicts = _grid(results, codes)
    axes = panels(axes, 1, 2, size=_PANEL)
    colours = ListedColormap(list(_VERDICT_COLOURS.values()))
    axes[0].pcolormesh(q, r, verdicts, cmap=colours, vmin=-0.5, vmax=2.5, shading="nearest")
    lives = _grid(results, results["Cycles to end of life"])[2]
    if np.isfinite(lives).any():
        mesh = axes[1].pcolormesh(q, r, lives, cmap="viridis", shading="nearest")
        axes[1].figure.colorbar(mesh, ax=axes[1], label="Cycles")
    blank = " (white: not reached)" if np.isnan(lives).any() else ""
    along = np.linspace(q[0], q[-1], 200)
    for ax, title in zip(axes, ("Spread of capacities", f"End of life{blank}"), strict=True):
        (line,) = ax.plot(along, 1 / along, "k--", lw=1.2, label="$qr = 1$")
        ax.set_title(title, fontsize="medium")
        _frame(ax, q, r)
    keys = [Patch(fc=colour, ec="grey", label=name) for name, colour in _VERDICT_COLOURS.items()]
    axes[0].legend(handles=[*keys, line], fontsize="small", loc="lower left")
    return axes
