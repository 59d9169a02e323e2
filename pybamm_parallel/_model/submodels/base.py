"""What the submodels have in common."""

import pybamm

from ..parameters import ParallelParameters

Variables = dict[str, pybamm.Symbol]


class Submodel(pybamm.BaseSubModel):
    """A PyBaMM submodel of a parallel group."""

    param: ParallelParameters

    def __init__(self, param: ParallelParameters) -> None:
        # Given no options, PyBaMM would build and check those of a lithium-ion model.
        super().__init__(param, options=pybamm.FuzzyDict({}))
