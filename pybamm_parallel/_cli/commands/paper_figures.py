"""The layout of the paper's Figures 2, 3 and 4."""

from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from ... import plot
from ..._description.constants import HOUR
from ..._description.curves.ocv import Curve
from ..._description.names.variables import IMBALANCES, OHMIC, REBALANCING
from ...plot._axes import COLOURS
from .paper_checks import CURRENT

STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "lines.linewidth": 1.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "figure.constrained_layout.use": True,
}
_CELLS = ("cell 1, aged", "cell 2, fresh")
_PAIRS = {
    (1.0, 1.0): ("o", "equal cells"),
    (0.8, 1.25): ("s", "equal R Q"),
    (1.0, 1.25): ("^", "equal capacity"),
}
_CURVE_STYLES: dict[str, dict[str, Any]] = {
    "affine": {"color": "black"},
    "Chen2020": {"color": "#C1121F"},
    "four segments": {"color": "#C1121F", "ls": "--"},
}


def _letter(axes: Any) -> Any:
    for letter, ax in zip(ascii_lowercase, axes, strict=False):
        ax.set_title(f"({letter})", loc="left", fontsize=9, pad=3)
    return axes


def figure_2(model: pd.DataFrame, exact: pd.DataFrame) -> Any:
    """Draw the cycle: the closed form as lines, the model as dots."""
    axes = plt.subplots(5, 1, sharex=True, figsize=(5.6, 8.6))[1]
    contents: dict[str, list[tuple[str, str, str | None]]] = {
        "Voltage [V]": [("Voltage [V]", "black", None)],
        "Cell current [A]": [(f"Cell {k + 1} current [A]", COLOURS[k], _CELLS[k]) for k in (0, 1)],
        "SoC": [(f"Cell {k + 1} SoC", COLOURS[k], _CELLS[k]) for k in (0, 1)],
        r"$\Delta z = z_1 - z_2$": [("SoC imbalance", "black", None)],
        r"$\Delta I = I_1 - I_2$ [A]": [
            (REBALANCING, COLOURS[2], "rebalancing"),
            (OHMIC, COLOURS[3], "ohmic"),
            ("Current imbalance [A]", "black", "total"),
        ],
    }
    moments = np.linspace(0, model["Time [s]"].iloc[-1], 42)
    ends = exact.groupby("Step")["Time [s]"].max().to_numpy() / HOUR
    for ax, (label, lines) in zip(axes, contents.items(), strict=True):
        for name, colour, key in lines:
            (line,) = ax.plot(exact["Time [s]"] / HOUR, exact[name], color=colour, label=key)
            values = np.interp(moments, model["Time [s]"], model[name])
            (dots,) = ax.plot(
                moments / HOUR, values, "o", color=colour, ms=2.8, mfc="white", mew=0.7
            )
        if ax is axes[0]:
            ax.legend([line, dots], ["closed form", "PyBaMM model"], loc="lower center")
        elif len(lines) > 1:
            ax.legend(
                loc="lower right" if len(lines) == 3 else "upper left",
                ncols=len(lines) if len(lines) == 3 else 1,
            )
        ax.axvspan(ends[0], ends[1], color="0.93", zorder=0)
        ax.set(ylabel=label, xlim=(0, ends[-1]))
    for ax in (axes[1], axes[3], axes[4]):
        ax.axhline(0, color="0.6", lw=0.6, zorder=1)
    middles = (np.r_[0, ends[:-1]] + ends) / 2
    for middle, step in zip(middles, ("CC charge", "CV hold", "CC discharge"), strict=True):
        axes[0].text(middle, 1.03, step, ha="center", transform=axes[0].get_xaxis_transform())
    axes[-1].set_xlabel("Time [h]")
    axes[0].figure.align_ylabels()
    return _letter(axes)


def _maps(axes: Any, table: pd.DataFrame, when: str) -> None:
    for ax, variable in zip(axes, IMBALANCES, strict=True):
        plot.qr_map(table, variable, ax).set_title(when, fontsize=9, pad=3)
        marks = [
            ax.plot(
                q, r, marker, color="black", mfc="white", zorder=4, label=f"{words} ({q:g}, {r:g})"
            )[0]
            for (q, r), (marker, words) in _PAIRS.items()
        ]
    axes[0].legend(handles=marks, loc="lower right", title="(q, r)", title_fontsize=8)


def figure_3(steady: pd.DataFrame) -> Any:
    """Draw the steady-state maps."""
    axes = plt.subplots(2, 1, figsize=(4.6, 7.0))[1]
    _maps(axes, steady, f"Steady state, charging at {CURRENT} A")
    return _letter(axes)


def figure_4(maps: pd.DataFrame, runs: dict[str, pd.DataFrame], ocvs: dict[str, Curve]) -> Any:
    """Draw the nonlinear maps above the charge of the pair (0.8, 1.25) on three curves."""
    layout = plt.figure(figsize=(9.0, 8.6)).subplot_mosaic(
        "aabb;ccdd;eeff", height_ratios=(1.5, 1, 1)
    )
    axes = list(layout.values())
    _maps(axes[:2], maps, f"Chen2020, {CURRENT} A to 4.2 V")
    soc = np.linspace(0, 1, 501)
    shown = {
        "Voltage [V]": "Voltage [V]",
        "SoC imbalance": r"$\Delta z$",
        "Current imbalance [A]": r"$\Delta I$ [A]",
    }
    for name, style in _CURVE_STYLES.items():
        axes[2].plot(soc, ocvs[name](soc), label=name, **style)
        for ax, (variable, label) in zip(axes[3:], shown.items(), strict=True):
            ax.plot(runs[name]["Time [s]"] / HOUR, runs[name][variable], **style)
            ax.set(xlabel="Time [h]", ylabel=label)
    for ax in axes[4:]:
        ax.axhline(0, color="0.6", lw=0.6, zorder=1)
    axes[2].set(xlabel="SoC", ylabel="Open-circuit voltage [V]", xlim=(0, 1))
    axes[2].legend(loc="lower right")
    axes[3].set_title(f"The pair (0.8, 1.25), charging at {CURRENT} A", fontsize=9, pad=3)
    return _letter(axes)
