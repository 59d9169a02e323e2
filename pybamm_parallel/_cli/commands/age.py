"""The command ``age``."""

import argparse
import warnings
from typing import Any

import pybamm

from ..._report.of_ageing import of_ageing
from ..._studies.ageing.calibrated.law import named_or_stored
from ..._studies.ageing.laws import Law, PowerLaw
from ..._studies.ageing.one_pack import age
from ..._studies.simulate import simulate
from ..designs import design_of, stated
from ..inputs import read_inputs
from ..output import results_in
from ..reading import Reading
from ..voices import flag_of
from ..work_done import require_work

_OF_A_POWER_LAW: dict[str, Any] = {
    "stress": "current",
    "rate": None,
    "exponent": 0.5,
    "resistance_growth": 0.0,
}


def _law(arguments: argparse.Namespace, reading: Reading) -> Law:
    given = {x: value for x in _OF_A_POWER_LAW if (value := getattr(arguments, x)) is not None}
    if arguments.law is None:
        if not given and (design := design_of(arguments, reading)) and design.design.law:
            return design.design.law
        if given and "rate" not in given:
            raise ValueError(
                f"{flag_of(next(iter(given)))} is for a law of your own; give its --rate too, or "
                "drop it."
            )
        if not given:
            raise ValueError("There is no ageing law; give --law, such as Luh2024, or a --rate.")
        return PowerLaw(**_OF_A_POWER_LAW | given)
    for name in given:
        raise ValueError(f"{flag_of(name)} is not for a --law; drop one of the two.")
    reading.keep(arguments.law)
    return named_or_stored(arguments.law)


def _options(arguments: argparse.Namespace, reading: Reading) -> dict[str, Any]:
    """Let a flag overrule the design file."""
    names, own = ("cycles", "years", "period", "end_of_life"), stated(arguments, reading, "ageing")
    flags = {x: value for x in names if (value := getattr(arguments, x)) is not None}
    lengths = {"cycles", "years"}
    overruled = lengths if lengths & flags.keys() else set()
    options = {x: own[x] for x in own.keys() - overruled - {"law"}} | flags
    return options if lengths & options.keys() else options | {"cycles": 100}


def execute(arguments: argparse.Namespace) -> None:
    """Age the cells, print the verdict beside the control's, and write both histories."""
    with results_in(arguments) as results:
        options, law = _options(arguments, results.reading), _law(arguments, results.reading)
        (pack, *_), cycle = read_inputs(arguments, results.reading)
        result = age(pack, cycle, law, **options)
        if len(result.history) == 1:
            raise ValueError(
                "Not one cycle was completed; check --cycles, and the steps against the cells."
            )
        are_rests = [isinstance(step, pybamm.step.Rest) for step in cycle.steps]
        if any(are_rests) and not (all(are_rests) and not isinstance(law, PowerLaw)):
            with warnings.catch_warnings(action="ignore"):  # `age` has given them.
                require_work(cycle, simulate(pack, cycle))
        results.table("history", result.history)
        results.table("control", result.control)
        page = of_ageing(result)
        results.report(page, *page.overview.values())
