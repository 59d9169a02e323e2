"""The model against the closed form, and both against the figures that the paper quotes."""

import math
from typing import Any

from ... import closed_form
from ..._description.cells.cell import Cell
from ..._description.constants import HOUR
from ..._description.packs.group import Group
from ..._studies.compare import compare
from ..._studies.simulate import simulate

#: The paper's "C/3" [A].
CURRENT = 1.67
_ALLOWED = {"SoC imbalance": 1e-6, "Current imbalance [A]": 1e-4, "Time [s]": 0.05}

Row = dict[str, Any]


def _row(
    quantity: str, model: float, exact: float, allowed: float, worst: float = 0.0, paper: str = ""
) -> Row:
    difference = max(abs(model - exact), worst)
    # The paper's figure is met if ours rounds to it; its zeros are exact.
    digits = len(paper.partition(".")[2]) if paper != "0" else 9
    meets_paper = not paper or round(exact, digits) == float(paper)
    return {
        "Quantity": quantity,
        "Model": model,
        "Closed form": exact,
        "Paper": paper,
        "Difference": difference,
        "Allowed": allowed,
        "Agrees": bool(difference <= allowed and meets_paper),
    }


def agreement_rows(label: str, model: Any, exact: Any) -> list[Row]:
    """Give the values at the end of a run; the difference is the largest anywhere in it."""
    result = compare(model, exact)
    worst = {**result.errors["max"], "Time [s]": result.step_ends["Difference [s]"].abs().max()}
    return [
        _row(
            f"{label}: {name} at the end",
            model[name].entries[-1],
            exact[name].entries[-1],
            allowed,
            worst[name],
        )
        for name, allowed in _ALLOWED.items()
    ]


def quoted_rows(pair: Group) -> list[Row]:
    """Check the steady states of section 4.1 and the C-rate example of section 3.1."""
    rows, first = [], Cell(5.0, 0.050, 0.1)
    quoted = {(0.8, 1.25): ("0", "0.2"), (1.0, 1.25): ("", "0")}
    for (q, r), figures in quoted.items():
        group = Group([first, Cell(5.0 / q, 0.050 / r, 0.1)], pair.ocv)
        # Four hours are about twenty time constants.
        settled = simulate(group, f"Charge at {CURRENT} A for 4 hours")
        steady = closed_form.steady_state(group, -CURRENT)
        for name, figure in zip(("SoC imbalance", "Current imbalance [A]"), figures, strict=True):
            values = (settled[name].entries[-1], steady[name], _ALLOWED[name])
            rows.append(_row(f"Fig. 3, (q, r) = ({q:g}, {r:g}): {name}", *values, paper=figure))

    group = Group([Cell(4.0, 0.035, 0.7), Cell(5.0, 0.025, 0.6)], pair.ocv)
    decay = simulate(group, "Rest for 600 seconds")["SoC imbalance"].entries
    hours, window = 3 * 600 / math.log(decay[0] / decay[-1]) / HOUR, 0.33
    exact_hours = 3 * closed_form.time_constant(group) / HOUR
    return [
        *rows,
        _row("Eq. 18's example: 3 tau [h]", hours, exact_hours, 1e-5, paper="0.33"),
        _row(
            "Eq. 18's example: highest C-rate",
            window / hours,
            closed_form.max_c_rate(group, window),
            1e-5,
            paper="1",
        ),
    ]
