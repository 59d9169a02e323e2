"""The command ``paper``."""

import argparse
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from ... import closed_form
from ..._description.names.variables import OHMIC, REBALANCING
from ..._description.packs.group import Group
from ..._description.packs.pack import curves
from ..._studies.simulate import simulate
from ..._studies.sweeps.sweep import qr_map
from ..output import results_in, show
from . import paper_figures
from .paper_checks import CURRENT, agreement_rows, quoted_rows
from .run import time_series

_CHARGE = f"Charge at {CURRENT} A until 4.2 V"
_CYCLE = (_CHARGE, "Hold at 4.2 V until 83 mA", f"Discharge at {CURRENT} A for 1 hour")
_DPI = 250


def _progress(number: int, doing: str) -> None:
    print(f"[{number}/5] {doing}", file=sys.stderr, flush=True)


def execute(arguments: argparse.Namespace) -> None:
    """Compute and draw the paper's figures, and check the model against the closed form."""
    with results_in(arguments) as results, plt.rc_context(paper_figures.STYLE):
        _progress(1, "Figure 2: one cycle, by the model and in closed form")
        pair = Group.from_parameter_values("Weng2022")
        model, exact = simulate(pair, _CYCLE), closed_form.solve(pair, _CYCLE)
        rows = agreement_rows("Fig. 2", model, exact)
        runs = {"model": model, "closed form": exact}
        tables = {name: time_series(run, (REBALANCING, OHMIC)) for name, run in runs.items()}
        results.table("figure2", _stacked(tables, "Solution"))
        results.picture("figure2", paper_figures.figure_2(*tables.values()), _DPI)

        _progress(2, "Figure 3: the steady state over (q, r)")
        ratios = np.linspace(0.5, 1.5, 101).round(10)
        steady = closed_form.qr_map(pair, -CURRENT, ratios, ratios)
        results.table("figure3", steady)
        results.picture("figure3", paper_figures.figure_3(steady), _DPI)

        _progress(3, "Figure 4: a charge on three OCV curves")
        nonlinear = Group.from_parameter_values("Weng2022_Chen2020")
        groups = {
            "affine": Group(nonlinear.cells, pair.ocv),
            "four segments": Group.from_parameter_values("Weng2022_piecewise"),
            "Chen2020": nonlinear,
        }
        runs = {name: simulate(group, _CHARGE) for name, group in groups.items()}
        for name in ("affine", "four segments"):
            rows += agreement_rows(
                f"Fig. 4, {name}", runs[name], closed_form.solve(groups[name], _CHARGE)
            )
        tables = {name: time_series(run) for name, run in runs.items()}
        results.table("figure4", _stacked(tables, "OCV"))

        _progress(4, "Figure 4: the nonlinear maps")
        # Few enough cases to be quick before the kernel is compiled; the maps bend most along r.
        maps = qr_map(nonlinear, _CHARGE, ratios[::10], np.linspace(0.5, 1.5, 29))
        results.table("figure4_maps", maps)
        ocvs = {name: curves(group)[0] for name, group in groups.items()}
        results.picture("figure4", paper_figures.figure_4(maps, tables, ocvs), _DPI)

        _progress(5, "The figures that the paper quotes")
        checks = pd.DataFrame(rows + quoted_rows(pair))
        results.table("checks", checks)
        formats = dict.fromkeys(["Model", "Closed form"], lambda x: f"{round(x, 7) + 0.0:.7g}")
        formats |= dict.fromkeys(["Difference", "Allowed"], "{:.0e}".format)
        show(checks, index=False, na_rep="", formatters=formats)
        if not checks["Agrees"].all():
            failed = checks.loc[~checks["Agrees"], "Quantity"].iloc[0]
            raise ValueError(f"The model, the closed form and the paper disagree on: {failed}.")


def _stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    return pd.concat(tables, names=[name]).reset_index(level=0)
