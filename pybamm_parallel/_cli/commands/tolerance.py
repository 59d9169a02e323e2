"""The command ``tolerance``."""

import argparse
from typing import Any

import numpy as np

from ..._design.cells import SPREADS
from ..._report.of_a_study import of_a_study
from ..._studies.sweeps.tolerance import largest_spread, study
from ..designs import stated
from ..inputs import read_inputs
from ..output import results_in
from ..work_done import require_some_run

_USUAL: dict[str, Any] = dict.fromkeys((*SPREADS, "correlation"), 0.0)
_USUAL |= {"cases": 2000, "seed": 0, "limit": None}
#: By its key in a design's [spread], the flag that overrules a value.
_FLAGS = {name: f"{name}_spread" if name in SPREADS else name for name in _USUAL}
# Beyond this many cells, the table of cases leaves each cell's columns out.
_MOST_CELLS = 32


def execute(arguments: argparse.Namespace) -> None:
    """Draw random packs about the given cells, and report their overloads."""
    with results_in(arguments) as results:
        own = _USUAL | stated(arguments, results.reading, "spread")
        own |= {x: y for x, flag in _FLAGS.items() if (y := getattr(arguments, flag)) is not None}
        spreads = {name: own[name] for name in SPREADS}
        if not any(spreads.values()):
            raise ValueError(
                "There is no spread to draw from; give --capacity-spread 2%, --resistance-spread "
                "5% or --soc-spread 1%, or one of those three in a design's [spread]."
            )
        options = spreads | {
            "n": own["cases"],
            "correlation": own["correlation"],
            "seed": own["seed"],
        }
        (pack, *_), experiment = read_inputs(arguments, results.reading)
        result = study(pack, experiment, **options)
        require_some_run(result.cases)
        if not np.isfinite(result.percentiles).all():
            raise ValueError(
                "The terminals carry no current, so there is no overload; give a load."
            )
        page = of_a_study(result, pack)
        if (limit := own["limit"]) is not None:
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
