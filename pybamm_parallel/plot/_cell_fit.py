"""The picture of a fitted cell."""

from typing import Any, cast

import numpy as np

from .._description.constants import ROOM_TEMPERATURE
from .._description.curves.ocv import Curve
from .._description.curves.varying import value_at
from .._studies.characterising.cell_fit import CellFit
from .._studies.fitting.replay import in_turn
from ._axes import COLOURS, panels, time_axis


def cell_fit(result: CellFit, axes: Any = None) -> Any:
    """Draw a fitted cell's OCV and resistances, and its voltage and error in each dynamic test.

    Parameters
    ----------
    result : CellFit
        From ``fit_cell``.
    axes : four Matplotlib axes, optional
        Where to draw.
    """
    axes, cell = panels(axes, 2, 2, size=(5.0, 3.0)), result.cell
    soc = np.linspace(0, 1, 401)
    ocv = cast(Curve, cell.ocv)(soc)
    axes[0].plot(soc, ocv, color="black", lw=1.2, label="OCV")
    if cell.hysteresis:
        gap = cell.hysteresis.voltage(soc)
        axes[0].fill_between(soc, ocv - gap, ocv + gap, color=COLOURS[5], label="hysteresis")
    axes[0].set(xlabel="SoC", ylabel="Voltage [V]", title=f"{cell.capacity:.4g} A.h")
    lines = {"series": cell.resistance}
    lines |= {"charge transfer": cell.charge_transfer.resistance} if cell.charge_transfer else {}
    lines |= {f"RC pair, {ohms(0.5) * farads(0.5):.3g} s": ohms for ohms, farads in cell.rc_pairs}
    for (label, ohms), colour in zip(lines.items(), COLOURS, strict=False):
        axes[1].plot(soc, 1e3 * value_at(ohms, soc, ROOM_TEMPERATURE), color=colour, label=label)
    axes[1].set(xlabel="SoC", ylabel="Resistance at 25 °C [mOhm]", ylim=(0, None))
    if cell.diffusion_time:
        times = value_at(cell.diffusion_time, soc, ROOM_TEMPERATURE)
        ends = dict.fromkeys(f"{extreme(times):.0f}" for extreme in (np.min, np.max))
        axes[1].set_title(f"Diffusion time {' to '.join(ends)} s")
    runs = in_turn(result.comparisons)
    time, time_label = time_axis(runs.a.index.to_numpy() - runs.a.index[0])
    model, measured = (table["Voltage [V]"].to_numpy() for table in (runs.a, runs.b))
    axes[2].plot(time, measured, color="black", lw=2.5, alpha=0.25, label="measured")
    axes[2].plot(time, model, color=COLOURS[0], lw=0.6, label="fitted")
    axes[2].set(xlabel=time_label, ylabel="Voltage [V]")
    rms = ", ".join(f"{1e3 * each:.3g}" for each in result.errors["rms"])
    axes[3].plot(time, 1e3 * (model - measured), color="black", lw=0.6)
    axes[3].set(xlabel=time_label, ylabel="fitted - measured [mV]", title=f"{rms} mV RMS")
    for ax in axes:
        ax.grid(alpha=0.25)
        ax.title.set_fontsize("medium")
    for ax in axes[:3]:
        ax.legend(fontsize="small")
    return axes
