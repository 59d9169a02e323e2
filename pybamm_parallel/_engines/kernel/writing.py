"""Write a kind of cell in CasADi, from the model's submodels and a PyBaMMCell's own model."""

import hashlib
import math
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import casadi
import numpy as np
import pybamm
from casadi import MX
from scipy.interpolate import PPoly

from ..._description.cells.limits import SOC_MARGIN
from ..._description.checks import Array, UnsupportedError
from ..._description.curves.ambient import AmbientProfile
from ..._description.names import parameters, variables
from ..._description.names.parameters import Quantity
from ..._kernel.stepping.cell_code import CellCode
from ..._kernel.stepping.cell_equations import Arguments, CellEquations, Results
from ..._kernel.wiring import signals
from ..._model.compiled_cells import WARMING, CompiledCells
from ..._model.one_cell import (
    OFFERED_CURRENT,
    OFFERED_HEAT,
    OFFERED_TO_SWITCHES,
    SENSED_SOC,
    SENSED_TEMPERATURE,
    OneCell,
    OneSwitch,
)
from ..._model.own_variables import IN_VECTORS
from ..._model.parameters import Request
from ..._model.submodels.base import latches_in
from ..._model.submodels.switches import Switching
from ..._symbols.deferred import Deferred
from ..threads import ONE_AT_A_TIME
from .expressions import Converter
from .kinds import (
    CLOCK,
    HEAD_START,
    NO_SOC,
    SOC,
    SURFACE,
    TEMPERATURE,
    Bound,
    Kind,
    Leaf,
    Recipe,
    Varied,
    WhichForm,
)

# A function's margin is scaled up, so that milliohms are not taken for the nearest limit.
_FUNCTION_SCALE = 1e3
_MOST_CODES = 64
_NEVER = 1e30
# A latch whose margin is less than this is due, as are those of equal fuses together.
_DUE = 1e-6
# By the variable that a law of the equipment works out in each cell, its signal and its sign.
_SIGNALS = {
    variables.DISCHARGE_LIMITS: (signals.DISCHARGE_LIMIT, 1),
    variables.CHARGE_LIMITS: (signals.CHARGE_LIMIT, 1),
    variables.DERATINGS: (signals.DERATING, 1),
    variables.LOWER_EDGE: (signals.LESS_LOWER_EDGE, -1),
    variables.UPPER_EDGE: (signals.UPPER_EDGE, 1),
    variables.PATH_FLOW: (signals.LESS_FLOW, -1),
    variables.UPTAKE: (signals.UPTAKE, 1),
    variables.INLET: (signals.INLET, 1),
    variables.HEAT_SHARE: (signals.HEAT_SHARE, 1),
}

_codes: dict[bytes, CellCode] = {}


@lru_cache(maxsize=_MOST_CODES)
def kind_of(recipe: Recipe) -> Kind:
    """Raise ``UnsupportedError`` if the kernel cannot take such cells."""
    with ONE_AT_A_TIME:
        writer = _CellWriter(recipe)
        if recipe.own_model:
            writer.add_own_model(recipe.own_model)
        else:
            writer.add_ranges()
        return writer.kind()


@lru_cache(maxsize=8)
def kind_of_switches(switching: Switching) -> Kind:
    """Make the kind of a pack's switches."""
    with ONE_AT_A_TIME:
        return _SwitchWriter(switching).kind()


def _code_for(equations: CellEquations) -> CellCode:
    """Share the code of equal equations, such as those of cells that were described anew."""
    key = hashlib.sha256(repr((equations.function.serialize(), equations[1:])).encode()).digest()
    _codes[key] = _codes.pop(key) if key in _codes else CellCode(equations)
    if len(_codes) > _MOST_CODES:
        del _codes[next(iter(_codes))]
    return _codes[key]


class _State(NamedTuple):
    symbol: MX
    rate: MX
    start: MX


class _Writer:
    """Converts a model that stands alone. The subclass says what its results are."""

    _is_a_cell = True
    _has_tables = False

    def __init__(self, model: pybamm.BaseModel) -> None:
        self._model, self._given = model, Arguments(*(MX.sym(name) for name in Arguments._fields))
        self._numbers: dict[tuple[Any, Hashable], MX] = {}
        self._variables = {state: MX.sym("state") for state in (*model.rhs, *model.algebraic)}
        self._variables |= dict.fromkeys(
            (OFFERED_CURRENT, OFFERED_TO_SWITCHES), self._given.current
        )
        self._variables[OFFERED_HEAT] = self._given.heat
        convert = self._convert = Converter(self._own_value, self._given.moment)
        self._differential, self._algebraic = (
            {
                x.name: _State(
                    self._variables[x], convert(rate), convert(model.initial_conditions[x])
                )
                for x, rate in equations.items()
            }
            for equations in (model.rhs, model.algebraic)
        )
        self._results: dict[str, MX] = {}
        self._margins: dict[Bound | Quantity | str, MX] = {}
        self._doubts: dict[str, MX] = {}

    def _number(self, what: Hashable) -> MX:
        # Named tuples of different types would be equal as keys.
        return self._numbers.setdefault((type(what), what), MX.sym("number"))

    def _own_value(self, node: pybamm.Symbol) -> MX | None:
        if isinstance(node, pybamm.Variable):
            if node not in self._variables:
                raise UnsupportedError(f"a law that reads {node.name!r} from outside the cell")
            return self._variables[node]
        if isinstance(node, pybamm.Parameter | pybamm.InputParameter):
            return self._number(node.name)
        if not isinstance(node, Deferred):
            return None
        if not isinstance(request := node.build, Request):
            raise UnsupportedError(f"a law that joins cells, by {node.name!r}")
        return self._value(request, node.children[1:])

    def _value(self, request: Request, arguments: Sequence[pybamm.Symbol]) -> MX:
        return self._number(request)

    def _corners(self) -> list[Array]:
        """List the times [s] of the tables over whose corners no step may pass."""
        return []

    def _signals(self) -> MX:
        return MX(np.full(signals.N_SIGNALS, math.inf))

    def _latches(self, states: Mapping[str, _State]) -> dict[str, MX]:
        convert, margins = self._convert, [MX(math.inf)]
        latched = {name: state.symbol for name, state in states.items()}
        leeways = {name: MX.ones(state.symbol.shape) for name, state in states.items()}
        for latch in latches_in(self._model):
            margins.append(margin := convert(latch.margins))
            for state, value in latch.jumps.items():
                new = casadi.substitute(convert(value), convert.clock, self._given.moment)
                latched[state.name] = casadi.if_else(margin < _DUE, new, latched[state.name])
            leeways |= {state.name: convert(value) for state, value in latch.leeways.items()}
        return {
            "latched": casadi.vertcat(*latched.values()),
            "to_latch": casadi.mmin(casadi.vertcat(*margins)),
            "leeways": casadi.vertcat(*leeways.values()),
        }

    def kind(self) -> Kind:
        convert, moment, given_signals = self._convert, self._given.moment, self._signals()
        later = [casadi.if_else(time >= moment, time, math.inf) for time in convert.changes]
        if tables := self._corners():
            corners = np.r_[-2, -1, np.unique(np.concatenate(tables)), _NEVER]
            later.append(convert.tables.polynomial(PPoly(corners[None, 1:], corners), moment))
        results = self._results | {
            "margins": casadi.vertcat(*self._margins.values(), math.inf),
            "doubts": casadi.vertcat(MX(0, 1), *self._doubts.values()),
            "next_change": casadi.mmin(casadi.vertcat(*later, MX(math.inf))),
            "signals": given_signals,
        }
        rates = [each.rate for each in (*self._differential.values(), *self._algebraic.values())]
        if casadi.depends_on(casadi.vertcat(*rates, *results.values()), convert.clock):
            self._differential[CLOCK] = _State(convert.clock, MX(1), MX(HEAD_START))
        states = self._differential | self._algebraic
        results |= self._latches(states)
        symbols, results["rates"], results["start"] = (
            casadi.vertcat(*column) for column in zip(*states.values(), strict=True)
        )
        given = self._given._replace(
            states=symbols, numbers=casadi.vertcat(*self._numbers.values())
        )
        places, count = {}, 0
        for name, state in states.items():
            places[name] = slice(count, count := count + state.symbol.numel())
        equations = CellEquations(
            casadi.Function("cell", list(given), list(Results(**results))),
            count - len(self._algebraic),
            self._has_tables,
            convert.has_corners,
            self._is_a_cell,
        )
        named = self._model.variables.items()
        return Kind(
            _code_for(equations),
            [what for _, what in self._numbers],
            places,
            list(self._algebraic),
            {
                name: x.name
                for name, x in named
                if isinstance(x, pybamm.Variable) and x.name in places
            },
            list(self._margins),
            list(self._doubts),
            convert.tables,
            self._is_a_cell,
        )


class _SwitchWriter(_Writer):
    _is_a_cell = False

    def __init__(self, switching: Switching) -> None:
        super().__init__(OneSwitch(switching))
        self._differential = {NO_SOC: _State(MX.sym("state"), MX(0), MX(0))} | self._differential
        read = {
            "voltage": variables.VOLTAGES,
            "flow": variables.CURRENTS,
            "is_open": variables.OPEN_GAPS,
        }
        self._results = dict.fromkeys(
            ("inner_voltage", "soc", "temperature", "ocv", "capacity"), MX(0)
        )
        for result, name in read.items():
            self._results[result] = self._convert(
                self._model.variables[variables.of_switches(name)]
            )


class _CellWriter(_Writer):
    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._forms, outfit = recipe, dict(recipe.forms), recipe.equipment
        self._functions: dict[Quantity, MX] = {}
        self._has_tables = any(x.has_tables for x in self._forms.get(parameters.CELL_OCV, ()))
        super().__init__(
            OneCell(dict(recipe.options), recipe.all_circuits, outfit.laws, outfit.given)
        )
        model, convert = self._model, self._convert
        found = model.variables
        self._results = {
            "voltage": convert(model.outer_voltage),
            "inner_voltage": convert(found[variables.VOLTAGES]),
            "flow": convert(found[variables.CURRENTS]),
            "is_open": convert(found.get(variables.OPEN_GAPS, pybamm.Scalar(0))),
            "soc": convert(found[variables.SOCS]),
            "temperature": convert(found[variables.TEMPERATURES]),
            "ocv": convert(found[variables.OCVS]),
            "capacity": convert(found[variables.CAPACITIES]),
        }

    def _corners(self) -> list[Array]:
        own = [x for _, x in self._recipe.equipment.functions if isinstance(x, AmbientProfile)]
        ambient, has_own_corners = self._recipe.ambient or (None, False)
        return [each.corners for each in (*own, *[ambient] * has_own_corners) if each is not None]

    def _signals(self) -> MX:
        self._variables[SENSED_SOC] = self._results["soc"]
        self._variables[SENSED_TEMPERATURE] = self._results["temperature"]
        given = super()._signals()
        for name, (row, sign) in _SIGNALS.items():
            if name in self._model.variables:
                given[row] = sign * self._convert(self._model.variables[name])
        return given

    def _value(self, request: Request, arguments: Sequence[pybamm.Symbol]) -> MX:
        if request.quantity.owner:
            return self._of_the_cell(request, [self._convert(each) for each in arguments])
        if request.quantity == parameters.AMBIENT:
            return self._ambient()
        function = dict(self._recipe.equipment.functions).get(request.quantity.name)
        if function is None:
            return self._number(request.quantity.name)
        is_profile = isinstance(function, AmbientProfile)
        return self._convert(function.expression if is_profile else function(*arguments))  # type: ignore[union-attr, operator]

    def _ambient(self) -> MX:
        given, (profile, has_own_corners) = (
            self._given.ambient,
            self._recipe.ambient or (None, False),
        )
        if profile is None:
            return given
        had_corners, kelvin = self._convert.has_corners, self._convert(profile.expression)
        if not has_own_corners:
            self._convert.has_corners = had_corners  # No step passes over one of the load's.
        # A step or a case that has a temperature of its own gives that, and the others give zero.
        return casadi.if_else(given > 0, given, kelvin)

    def _of_the_cell(self, request: Request, arguments: list[MX]) -> MX:
        """Write a cell's property: its number, or else its formula times that number."""
        quantity, factor = request.quantity, self._number(request)
        if request.presence or quantity not in self._forms:
            return factor

        def leaf(form: int, place: int) -> MX:
            return self._number(Leaf(quantity, form, place))

        forms = enumerate(self._forms[quantity])
        values = [form.written(self._convert, arguments, partial(leaf, k)) for k, form in forms]
        # Every cell has a curve, which needs no factor.
        is_curve = quantity == parameters.CELL_OCV
        value = values.pop() if is_curve else MX(1)
        for index, own in enumerate(values):
            value = casadi.if_else(self._number(WhichForm(quantity)) == index, own, value)
        return value if is_curve else self._functions.setdefault(quantity, factor * value)

    def add_ranges(self) -> None:
        """Keep a ``Cell`` within what its curve and its functions describe."""
        watched = [SOC, SURFACE, *[TEMPERATURE] * self._recipe.has_temperature_ranges]
        for name in filter(self._model.variables.__contains__, watched):
            value = self._convert(self._model.variables[name])
            low, high = (Bound(name, is_upper) for is_upper in (False, True))
            self._margins[low] = value - self._number(low) + SOC_MARGIN
            self._margins[high] = self._number(high) - value + SOC_MARGIN
        for quantity, value in self._functions.items():
            if quantity.rule.strict:
                self._margins[quantity] = _FUNCTION_SCALE * value

    def add_own_model(self, cells: CompiledCells) -> None:
        """Put a PyBaMM model in series with the circuit, of which it has only the contact."""
        model, param, results = cells.model, self._model.param, self._results
        if model.len_alg:
            raise UnsupportedError(
                f"a PyBaMMCell with algebraic states, such as a DFN; cell {cells.numbers[0]} has "
                f"{model.len_alg}"
            )
        if cells.has_own_start:
            raise UnsupportedError(f"a model with a start of its own, as cell {cells.numbers[0]}'s")
        drivers = [param.initial_socs, param.surroundings, param.initial_temperatures]
        drivers = [results["flow"], *map(self._convert, drivers)]
        varied = [self._number(Varied(row)) for row in range(len(cells.differences[0]))]
        y, known = MX.sym("y", model.len_rhs), dict[pybamm.Symbol, Any]()

        def convert(expression: pybamm.Symbol, inputs: Mapping[str, Any]) -> MX:
            return self._convert.convert(expression, known, y=y, inputs=inputs)

        lookup = self._convert.tables.polynomial
        own = partial(
            cells.in_casadi, drivers=drivers, varied=varied, convert=convert, lookup=lookup
        )
        start = casadi.substitute(own("initial rhs"), self._convert.clock, MX(0))
        rates = own("rhs")
        if self._recipe.equipment.laws and cells.has_one_temperature:
            gains = self._model.variables.get(variables.HEAT_GAINS, pybamm.Scalar(0))
            rates += own(WARMING) * (self._given.heat + self._convert(gains))
        self._differential[cells.label("rhs")] = _State(y, rates, start)
        for name in ("voltage", "inner_voltage"):
            results[name] += own("Voltage [V]")
        results["ocv"] = own(IN_VECTORS[variables.OCVS])
        results["temperature"] = own(IN_VECTORS[variables.TEMPERATURES])
        if cells.follows_state:
            results["soc"], results["capacity"] = own("SoC"), own(variables.CAPACITY_VARIABLE)
        self._margins |= {name: casadi.mmin(own(name)) for name in cells.limits}
        extrapolations = cells.events(pybamm.EventType.INTERPOLANT_EXTRAPOLATION)
        self._doubts = {name: casadi.mmin(own(name)) for name in extrapolations}
