"""Pictures of what a pack can give, and of what its BMS let it."""

from typing import Any

import pandas as pd

from .._description.constants import ZERO_CELSIUS
from .._description.names import variables as names
from .._engines.solutions import has, steps_of
from .._studies import peak_power as columns
from ._axes import COLOURS, panels, series, time_axis

_MARKERS = "osD^v"


def power(solution: Any, axes: Any = None) -> Any:
    """Draw the power that was asked for and that given, and the extremes that the BMS watches.

    Parameters
    ----------
    solution : pybamm.Solution
        Of a pack with a BMS.
    axes : three Matplotlib axes, optional
        Where to draw.
    """
    if not has(solution, names.ASKED_POWER):
        raise ValueError("This run had no BMS, so it gave what was asked; use plot.cycle.")
    wanted = (names.ASKED_POWER, "Power [W]", names.VOLTAGES, names.TEMPERATURES, names.CUT_OFF)
    seconds, (asked, given, volts, kelvin, cut_off) = series(steps_of(solution), wanted)
    (time, time_label), axes = time_axis(seconds), panels(axes, 3)
    size, unit = (1e3, "kW") if abs(asked).max() > 2e3 else (1.0, "W")
    axes[0].plot(time, asked[0] / size, color=COLOURS[0], lw=0.8, label="asked")
    axes[0].plot(time, given[0] / size, color=COLOURS[1], lw=0.8, label="given")
    connected = pd.DataFrame(volts).mask(cut_off > 0.5)
    for ax, values in ((axes[1], connected), (axes[2], pd.DataFrame(kelvin - ZERO_CELSIUS))):
        ax.plot(time, values.max(), color=COLOURS[4], lw=0.8, label="highest cell")
        ax.plot(time, values.min(), color="black", lw=0.8, label="lowest cell")
    labels = (f"Power [{unit}]", "Cell voltage [V]", "Temperature [\N{DEGREE SIGN}C]")
    for ax, label in zip(axes, labels, strict=True):
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)
        ax.legend(
            fontsize="small",
            ncols=2,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            frameon=False,
            borderaxespad=0,
        )
    axes[2].set_xlabel(time_label)
    return axes


def peak_power(table: pd.DataFrame, axes: Any = None) -> Any:
    """Draw the peak power against the SoC, with the claim of an equal split dashed.

    Parameters
    ----------
    table : pandas.DataFrame
        From ``peak_power``.
    axes : two Matplotlib axes, optional
        For discharge and for charge.
    """
    if not isinstance(table, pd.DataFrame) or columns.EQUAL_SPLIT not in table:
        raise ValueError(f"table is a {type(table).__name__}; give what pp.peak_power returns.")
    axes = panels(axes, 1, 2, size=(4.4, 3.3))
    size, unit = (1e3, "kW") if table[columns.POWER].max() > 2e3 else (1.0, "W")
    for ax, direction in zip(axes, ("discharge", "charge"), strict=True):
        rows = table[table[columns.DIRECTION] == direction].sort_values(columns.SOC_COLUMN)
        lines = rows.groupby([columns.SECONDS_COLUMN, columns.KELVIN_COLUMN])
        for index, ((seconds, kelvin), own) in enumerate(lines):
            colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index // len(COLOURS) % 5]
            socs, label = (
                own[columns.SOC_COLUMN],
                f"{seconds:g} s, {kelvin - ZERO_CELSIUS:.0f} \N{DEGREE SIGN}C",
            )
            ax.plot(
                socs, own[columns.POWER] / size, color=colour, marker=marker, ms=3.5, label=label
            )
            ax.plot(socs, own[columns.EQUAL_SPLIT] / size, "_--", color=colour, lw=1)
        ax.set(xlabel="SoC", ylabel=f"Peak power on {direction} [{unit}]", ylim=(0, None))
        ax.grid(alpha=0.25)
    axes[0].plot([], [], "k--", lw=1, label="equal split")
    axes[0].legend(fontsize="small")
    return axes
