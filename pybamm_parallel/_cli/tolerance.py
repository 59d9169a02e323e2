"""The command ``tolerance``."""

import argparse

import numpy as np

from .._report.contents import of_a_study
from .._studies.sweeps.tolerance import largest_spread, study
from .inputs import read_inputs
from .output import results_in
from .work_done import require_some_run

_SPREADS = ("capacity", "resistance", "soc")
# Beyond this many cells, the table of cases leaves each cell's columns out.
_MOST_CELLS = 32


def execute(arguments: argparse.Namespace) -> None:
    """Draw random packs about the given cells, and report their overloads."""
    spreads = {name: getattr(arguments, f"{name}_spread") for name in _SPREADS}
    if not any(spreads.values()):
        raise ValueError(
            "There is no spread to draw from; give --capacity-spread 2%, --resistance-spread 5% "
            "or --soc-spread 1%."
        )
    options = spreads | {
        "n": arguments.cases,
        "correlation": arguments.correlation,
        "seed": arguments.seed,
    }
    with results_in(arguments) as results:
        (pack, *_), experiment = read_inputs(arguments, results.reading)
        result = study(pack, experiment, **options)
        require_some_run(result.cases)
        if not np.isfinite(result.percentiles).all():
            raise ValueError(
                "The terminals carry no current, so there is no overload; give a load."
            )
        page = of_a_study(result, pack)
        if (limit := arguments.limit) is not None:
            widest = largest_spread(pack, experiment, limit, **options)
            sizes = " and ".join(
                f"{x:.2%} in {name.replace('soc', 'SoC')}"
                for name, x in widest.spreads.items()
                if x
            )
            page.answer.append(
                f"{result.share_under(limit):.1%} of the packs stay under {limit:g}. For 95% to "
                f"do so, the spreads may be {widest.scale:.3g} times as wide: {sizes}."
            )
        is_large = len(pack.all_cells) > _MOST_CELLS
        results.table(
            "cases", result.cases.filter(regex=r"^(?!Cell \d)") if is_large else result.cases
        )
        results.report(page)
