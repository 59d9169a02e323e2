"""The command ``age``."""

import argparse

from .. import plot
from .._studies.ageing.laws import PowerLaw
from .._studies.ageing.one_pack import age
from .inputs import read_experiment, read_group
from .output import results_in, show


def execute(arguments: argparse.Namespace) -> None:
    """Age the cells, print the verdict beside the control's, and write both histories."""
    law = PowerLaw(
        arguments.stress, arguments.rate, arguments.exponent, arguments.resistance_growth
    )
    with results_in(arguments.out) as results:
        cycle, group = read_experiment(arguments), read_group(arguments)
        result = age(group, cycle, law, arguments.cycles, end_of_life=arguments.end_of_life)
        if len(result.history) == 1 and arguments.cycles:
            raise ValueError("Not one cycle was completed; check the steps against the cells.")
        show(result.summary())
        print(
            f"\nVerdict: {result.verdict}, at a threshold of {result.threshold:.3g} A.h "
            f"({result.termination})"
        )
        results.table("history", result.history)
        results.table("control", result.control)
        results.picture("ageing", plot.ageing(result))
