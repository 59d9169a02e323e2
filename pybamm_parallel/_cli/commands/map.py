"""The command ``map``."""

import argparse
from collections.abc import Sequence
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np

from ... import plot
from ..._description.checks import is_number, whole_number
from ..._description.names.variables import IMBALANCES
from ..._description.packs.pack import in_series
from ..._studies.sweeps.sweep import qr_map
from ..inputs import read_inputs
from ..output import results_in, show
from ..work_done import require_some_run


def execute(arguments: argparse.Namespace) -> None:
    """Sweep the (q, r) plane, and write the table and its picture."""
    points = whole_number("--points", arguments.points, 2, 2000)
    with results_in(arguments) as results:
        (group, *_), experiment = read_inputs(arguments, results.reading)
        cells = group.all_cells
        if arguments.cell or not all(is_number(getattr(x, "resistance", None)) for x in cells):
            raise ValueError(
                "A map scales plain cells, whose resistance is a number; give --ocv in the place "
                "of --cell or --datasheet, or in a design give the [cell] an ocv."
            )
        if len(cells) != 2:
            raise ValueError(f"{arguments.cells} has {len(cells)} cells; a map takes two.")
        if in_series(group) != 1:
            raise ValueError(
                "A map takes two cells in parallel, and these are in series; drop --series."
            )
        first, second = cast(Sequence[Any], cells)
        own = (first.capacity / second.capacity, first.resistance / second.resistance)
        usual = [(min(0.5, 0.9 * ratio), max(1.5, 1.1 * ratio)) for ratio in own]
        ranges = (arguments.q or usual[0], arguments.r or usual[1])
        q, r = (np.linspace(low, high, points) for low, high in ranges)
        table = qr_map(group, experiment, q, r)
        require_some_run(table)
        if (overloads := table["Overload"].dropna()).size:
            worst = table.loc[overloads.idxmax()]
            print(
                f"Over these {len(table):,} partners, the harder-worked cell carries "
                f"{overloads.min():.3f} to {overloads.max():.3f} times its fair share. It is most "
                f"at ratios of {worst['q']:.3g} in capacity and {worst['r']:.3g} in resistance."
            )
        show(table["Termination"].value_counts().rename("Cases").reset_index(), index=False)
        variables = [*IMBALANCES, "Peak SoC spread", "Overload"]
        show(table[variables].agg(["min", "max"]).round(9) + 0.0)
        drawn = [name for name in variables if table[name].notna().any()] or variables[:1]
        axes = plt.subplots(2, 2, figsize=(10, 7.5), layout="constrained")[1].ravel()
        for ax, variable in zip(axes, drawn, strict=False):
            plot.qr_map(table, variable, ax).set_title(
                "At the end" if variable in IMBALANCES else "Over the run"
            )
            ax.plot(*own, "*", color="black", mfc="gold", ms=13, zorder=5, label="your pair")
        axes[0].legend(loc="lower left")
        for ax in axes[len(drawn) :]:
            ax.set_visible(False)
        results.table("map", table)
        results.picture("map", axes)
