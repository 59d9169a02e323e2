"""A rest that fills a run up to a given length."""

import pybamm


class RestOfThePeriod(pybamm.step.Rest):
    """Its duration counts from the run's start, and not from its own."""


def filled_up(cycle: pybamm.Experiment, seconds: float) -> pybamm.Experiment:
    """Add such a rest to an experiment."""
    rest = RestOfThePeriod(duration=seconds, description=f"Rest until {seconds / 3600:g} hours")
    return pybamm.Experiment(
        [*cycle.cycles[:-1], (*cycle.cycles[-1], rest)],
        period=cycle.period,
        temperature=cycle.temperature,
        termination=cycle.termination_string,
    )
