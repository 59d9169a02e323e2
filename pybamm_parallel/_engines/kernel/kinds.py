"""Make a kind of cell for the kernel, from the model's submodels and a PyBaMMCell's own model."""

import hashlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import casadi
import numpy as np
import pybamm
from casadi import MX
from scipy.interpolate import PPoly

from ..._description.cells.limits import SOC_MARGIN
from ..._description.checks import UnsupportedError
from ..._description.curves.ambient import AmbientProfile
from ..._description.names import parameters, variables
from ..._description.names.parameters import Quantity
from ..._kernel.codegen.tables import Tables
from ..._kernel.stepping.cell_code import CellCode
from ..._kernel.stepping.cell_equations import Arguments, CellEquations, Results
from ..._model.compiled_cells import CompiledCells
from ..._model.one_cell import OFFERED_CURRENT, OFFERED_HEAT, OneCell
from ..._model.own_variables import IN_VECTORS
from ..._model.parameters import Request
from ..._symbols.deferred import Deferred
from ..threads import ONE_AT_A_TIME
from .expressions import Converter
from .formulas import Form

#: The state that a cell has if its equations hold the time.
CLOCK = "Time [s]"
#: That runs ahead by this much [s], so that at a table's corner it reads the piece to come.
HEAD_START = 1e-9
#: What a ``Bound`` may be on.
SOC, SURFACE, TEMPERATURE = variables.SOCS, variables.SURFACE_SOCS, variables.TEMPERATURES
# A function's margin is scaled up, so that milliohms are not taken for the nearest limit.
_FUNCTION_SCALE = 1e3
_MOST_CODES = 64
_NEVER = 1e30


# A cell's number is a ``Request``, the name of a parameter of the pack, or one of these.
class WhichForm(NamedTuple):
    """The index of the cell's form for a quantity."""

    quantity: Quantity


class Leaf(NamedTuple):
    """A number or a table in one of a quantity's forms."""

    quantity: Quantity
    form: int
    place: int


class Bound(NamedTuple):
    """The lower or the upper end of what a cell is described for."""

    variable: str
    is_upper: bool


class Varied(NamedTuple):
    """A parameter in which cells of one PyBaMM model differ."""

    row: int


@dataclass(frozen=True)
class Recipe:
    """All that decides a kind's equations."""

    options: tuple[tuple[str, Any], ...]
    all_circuits: bool
    forms: tuple[tuple[Quantity, tuple[Form, ...]], ...]
    has_temperature_ranges: bool
    #: The ambient temperature against time, and whether to stop at the corners of its tables.
    ambient: tuple[AmbientProfile, bool] | None
    own_model: CompiledCells | None = None


class Kind(NamedTuple):
    """Cells that share their code."""

    code: CellCode
    #: What each of a cell's numbers is.
    numbers: list[Hashable]
    #: Where each of the model's states lies among the cell's, and the names of those with no rate.
    states: dict[str, slice]
    algebraic: list[str]
    #: The variables that are just one of those states.
    aliases: dict[str, str]
    #: A ``Bound``, a quantity that must stay above zero, or the name of the own model's event.
    margins: list[Bound | Quantity | str]
    doubts: list[str]
    tables: Tables


_codes: dict[bytes, CellCode] = {}


@lru_cache(maxsize=_MOST_CODES)
def kind_of(recipe: Recipe) -> Kind:
    """Raise ``UnsupportedError`` if the kernel cannot take such cells."""
    with ONE_AT_A_TIME:
        writer = _Writer(recipe)
        if recipe.own_model:
            writer.add_own_model(recipe.own_model)
        else:
            writer.add_ranges()
        return writer.kind()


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
    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._forms = recipe, dict(recipe.forms)
        model = self._model = OneCell(dict(recipe.options), recipe.all_circuits)
        self._given = Arguments(*(MX.sym(name) for name in Arguments._fields))
        self._numbers: dict[tuple[Any, Hashable], MX] = {}
        self._variables = {state: MX.sym("state") for state in (*model.rhs, *model.algebraic)}
        self._variables |= {OFFERED_CURRENT: self._given.current, OFFERED_HEAT: self._given.heat}
        self._functions: dict[Quantity, MX] = {}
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
        found = model.variables
        self._results = {
            "voltage": convert(model.outer_voltage),
            "inner_voltage": convert(found[variables.VOLTAGES]),
            "flow": convert(found[variables.CURRENTS]),
            "is_open": convert(found.get(variables.OPEN_CONTACTS, pybamm.Scalar(0))),
            "soc": convert(found[variables.SOCS]),
            "temperature": convert(found[variables.TEMPERATURES]),
            "ocv": convert(found[variables.OCVS]),
            "capacity": convert(found[variables.CAPACITIES]),
        }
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
        if request.quantity != parameters.AMBIENT:
            return self._value(request, [self._convert(each) for each in node.children[1:]])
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

    def _value(self, request: Request, arguments: list[MX]) -> MX:
        """A cell's number is its value, or else the factor on its formula."""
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
        self._differential[cells.label("rhs")] = _State(y, own("rhs"), start)
        for name in ("voltage", "inner_voltage"):
            results[name] += own("Voltage [V]")
        results["ocv"] = own(IN_VECTORS[variables.OCVS])
        results["temperature"] = own(IN_VECTORS[variables.TEMPERATURES])
        if cells.follows_state:
            results["soc"], results["capacity"] = own("SoC"), own(variables.CAPACITY_VARIABLE)
        self._margins |= {name: casadi.mmin(own(name)) for name in cells.limits}
        extrapolations = cells.events(pybamm.EventType.INTERPOLANT_EXTRAPOLATION)
        self._doubts = {name: casadi.mmin(own(name)) for name in extrapolations}

    def kind(self) -> Kind:
        convert, moment = self._convert, self._given.moment
        later = [casadi.if_else(time >= moment, time, math.inf) for time in convert.changes]
        if self._recipe.ambient and self._recipe.ambient[1]:
            corners = np.r_[-2, -1, self._recipe.ambient[0].corners, _NEVER]
            later.append(convert.tables.polynomial(PPoly(corners[None, 1:], corners), moment))
        results = self._results | {
            "margins": casadi.vertcat(*self._margins.values(), math.inf),
            "doubts": casadi.vertcat(MX(0, 1), *self._doubts.values()),
            "next_change": casadi.mmin(casadi.vertcat(*later, MX(math.inf))),
        }
        rates = [each.rate for each in (*self._differential.values(), *self._algebraic.values())]
        if casadi.depends_on(casadi.vertcat(*rates, *results.values()), convert.clock):
            self._differential[CLOCK] = _State(convert.clock, MX(1), MX(HEAD_START))
        states = self._differential | self._algebraic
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
            any(form.has_tables for form in self._forms.get(parameters.CELL_OCV, ())),
            convert.has_corners,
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
        )
