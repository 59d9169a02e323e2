"""The command ``age``."""

import argparse
import warnings

import pybamm

from .._report.contents import of_ageing
from .._studies.ageing.laws import PowerLaw
from .._studies.ageing.one_pack import age
from .._studies.simulate import simulate
from .inputs import read_inputs
from .output import results_in
from .work_done import require_work


def execute(arguments: argparse.Namespace) -> None:
    """Age the cells, print the verdict beside the control's, and write both histories."""
    law = PowerLaw(
        arguments.stress, arguments.rate, arguments.exponent, arguments.resistance_growth
    )
    with results_in(arguments) as results:
        (pack, *_), cycle = read_inputs(arguments, results.reading)
        result = age(pack, cycle, law, arguments.cycles, end_of_life=arguments.end_of_life)
        if len(result.history) == 1:
            raise ValueError(
                "Not one cycle was completed; check --cycles, and the steps against the cells."
            )
        if any(isinstance(step, pybamm.step.Rest) for step in cycle.steps):
            with warnings.catch_warnings(action="ignore"):  # `age` has given them.
                require_work(cycle, simulate(pack, cycle))
        results.table("history", result.history)
        results.table("control", result.control)
        page = of_ageing(result)
        results.report(page, *page.overview.values())
