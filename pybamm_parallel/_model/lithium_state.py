"""A lithium-ion cell's start, SoC and capacity, from the balance of its electrodes."""

import copy
from collections.abc import Callable, Collection
from functools import partial

import casadi
import pybamm

from .._description.constants import HOUR
from .._description.curves.electrodes import phases_of, potential_of
from .._description.names.variables import CAPACITY_VARIABLE
from .electrode_balance import ElectrodeBalance, Lookup

#: What a cell has besides its model's variables. PyBaMM has all but the SoC as summary variables.
BALANCE_VARIABLES = ("SoC", CAPACITY_VARIABLE, "x_0", "x_100", "y_0", "y_100")
_ELECTRODES = ("negative", "positive")
_AMP_HOURS_A_MOLE = pybamm.constants.F.value / HOUR

#: Turns an expression, or the name of one of the model's variables, into CasADi.
Convert = Callable[[pybamm.Symbol | str], casadi.MX]


class LithiumState:
    """Reads what the balance needs from a cell's parameters, which may be input parameters."""

    def __init__(self, values: pybamm.ParameterValues, hysteretic: Collection[str]) -> None:
        param, electrodes = phases_of(values)
        potential = partial(potential_of, values, param, hysteretic=hysteretic)
        self._balance, *self._at_the_ends = (
            ElectrodeBalance([[potential(phase, when=when) for phase in x] for x in electrodes])
            for when in ("start", "empty", "full")
        )
        phases = [phase for each in electrodes for phase in each]
        self._capacities = [values.process_symbol(phase.Q_init) for phase in phases]
        self._lithium = values.process_symbol(sum(phase.Q_Li_init for phase in phases))
        self._voltages = [values.process_symbol(v) for v in (param.ocp_soc_0, param.ocp_soc_100)]
        self._maxima = [values.process_symbol(phase.c_max) for phase in phases]
        #: The parameters by which the model's start is set, one for each phase.
        self.start_names: list[str] = []
        self._capacity_names = []
        for electrode, each in zip(_ELECTRODES, electrodes, strict=True):
            for kind in ("primary", "secondary") if len(each) == 2 else ("",):
                prefix = kind and f"{kind.capitalize()}: "
                self.start_names.append(
                    f"{prefix}Initial concentration in {electrode} electrode [mol.m-3]"
                )
                words = kind and f" {kind} phase"
                self._capacity_names.append(
                    f"{electrode.capitalize()} electrode{words} capacity [A.h]"
                )

    def with_lookup(self, lookup: Lookup) -> "LithiumState":
        """Make the same state, with another way than CasADi's to read its tables."""
        twin = copy.copy(self)
        balances = (self._balance, *self._at_the_ends)
        twin._balance, *twin._at_the_ends = (each.with_lookup(lookup) for each in balances)
        return twin

    def start(self, soc: casadi.MX, convert: Convert) -> list[casadi.MX]:
        """Find the concentrations that ``start_names`` name, for a cell at rest at an SoC."""
        capacities, lithium = (
            casadi.vertcat(*map(convert, self._capacities)),
            convert(self._lithium),
        )
        empty, full = self._window(capacities, lithium, convert)
        held = empty + soc * (full - empty)
        filled = self._balance.stoichiometries(0, held, capacities)
        filled += self._balance.stoichiometries(1, lithium - held, capacities)
        return [each * convert(maximum) for each, maximum in zip(filled, self._maxima, strict=True)]

    def variable(self, name: str, convert: Convert) -> casadi.MX:
        """Compute one of ``BALANCE_VARIABLES`` from the cell's state."""
        capacities = casadi.vertcat(*map(convert, self._capacity_names))
        lithium = convert("Total lithium capacity in particles [A.h]")
        held = _AMP_HOURS_A_MOLE * convert("Total lithium in negative electrode [mol]")
        empty, full = self._window(capacities, lithium, convert)
        negative, positive = (casadi.sum1(self._balance.share_of(k, capacities)) for k in (0, 1))
        found = [(held - empty) / (full - empty), full - empty, empty / negative, full / negative]
        found += [(lithium - empty) / positive, (lithium - full) / positive]
        return found[BALANCE_VARIABLES.index(name)]

    def _window(
        self, capacities: casadi.MX, lithium: casadi.MX, convert: Convert
    ) -> list[casadi.MX]:
        ends = zip(self._at_the_ends, self._voltages, strict=True)
        return [balance.held_at(convert(volts), capacities, lithium) for balance, volts in ends]
