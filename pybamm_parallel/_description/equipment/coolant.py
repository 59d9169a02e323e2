"""A coolant that passes the cells one after another, and warms as it goes."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..._stored_names import public
from ..cells.parts.part import Bundle, Form, OneValue, Reader, check_bundle, declare
from ..checks import KELVIN, NON_NEGATIVE, Rule, one_of
from ..constants import ROOM_TEMPERATURE
from ..names.parameters import Quantity
from ..names.variables import OUTLET
from ..remedies import setting
from .flows import watts_per_kelvin
from .grid import PATTERNS, InAGrid, paths_through
from .piece import COUNT, Span, cell_number, of_the_pack, require_warm_cell

_FLOWS = Rule("give the mass flow times the specific heat in W/K, or words as in '2 L/min'", 0.0)

FLOW = of_the_pack("Coolant flow [W.K-1]", _FLOWS, follows_time=True)
LEAST_FLOW = of_the_pack("Coolant least flow [W.K-1]", _FLOWS)
CONTACT_CONDUCTANCE = of_the_pack("Coolant conductance [W.K-1]", NON_NEGATIVE)
INLET = of_the_pack("Coolant inlet temperature [K]", KELVIN, follows_time=True)
RAMP_START = of_the_pack("Coolant ramp start [K]", KELVIN)
RAMP_END = of_the_pack("Coolant ramp end [K]", KELVIN)
_PATTERN = of_the_pack("Coolant pattern", Rule("give 1, 2 or 3", 1, 3), is_structure=True)
_STOP = re.compile(r"Coolant path ([1-9]\d*) stop ([1-9]\d*)")


def _stop(path: int, place: int) -> Quantity:
    return of_the_pack(f"Coolant path {path} stop {place}", COUNT, is_structure=True)


class _Flow(OneValue):
    def checked(self, name: str, value: Any) -> Any:
        return super().checked(name, watts_per_kelvin(name, value) if type(value) is str else value)


class _Paths(Form):
    quantities = (_PATTERN, _stop(1, 1))

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str):
            return one_of(name, value, PATTERNS)
        given = list(value) if isinstance(value, Iterable) else []
        if not given or not all(hasattr(path, "__len__") and len(path) for path in given):
            raise ValueError(
                f"{name} is {value!r}; give a list of paths, each a list of cells' numbers, such "
                "as [[1, 2], [4, 3]]."
            )
        paths = tuple(
            tuple(cell_number(f"A cell on the coolant's path {k}", x) for x in path)
            for k, path in enumerate(given, start=1)
        )
        for number, count in Counter(itertools.chain(*paths)).most_common(1):
            if count > 1:
                on = " and ".join(str(k) for k, path in enumerate(paths, 1) if number in path)
                raise ValueError(
                    f"Cell {number} is {count} times on the coolant's paths, on path {on}; put "
                    "each cell on one path, once."
                )
        return paths

    def write(self, value: Any) -> dict[Quantity, Any]:
        if isinstance(value, str):
            return {_PATTERN: 1.0 + PATTERNS.index(value)}
        return {
            _stop(k, place): float(number)
            for k, path in enumerate(value, start=1)
            for place, number in enumerate(path, start=1)
        }

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        if _PATTERN in given:
            return PATTERNS[round(value_of(_PATTERN)) - 1]
        stops = sorted(tuple(map(int, each.name.split()[2::2])) for each in given)
        paths = itertools.groupby(stops, lambda stop: stop[0])
        return [[value_of(_stop(*stop)) for stop in own] for _, own in paths]

    def quantity_named(self, name: str) -> Quantity | None:
        match = _STOP.fullmatch(name)
        return _stop(int(match[1]), int(match[2])) if match else super().quantity_named(name)


_FIELDS: dict[str, Any] = {
    "flow": _Flow(FLOW),
    "conductance": CONTACT_CONDUCTANCE,
    "inlet": INLET,
    "paths": _Paths(),
    "ramp": Span(RAMP_START, RAMP_END),
    "least_flow": _Flow(LEAST_FLOW),
}


@public("pybamm_parallel")
@dataclass(frozen=True)
class Coolant:
    """A liquid or air that passes the cells in order, for ``coolant=``.

    The flow and the inlet may each be rows of a time [s] and a value, or a function of the time.

    Parameters
    ----------
    flow : float, str, array or callable
        Mass flow times specific heat [W/K], which the paths share equally. It may be words, such
        as ``"2 L/min"`` of water, ``"2 L/min of glycol"`` or ``"50 m3/h of air"``.
    conductance : float
        Between one cell and its path [W/K].
    inlet : float, array or callable
        The coolant's temperature before the first cell of each path [K].
    paths : list of lists of int, or {"rows", "columns", "snake"}, optional
        The cells along each path, counted from 1. The words need the pack's ``grid``. By default
        there is one path, along ``all_cells``.
    ramp : (float, float), optional
        The hottest cell's temperatures at which the flow begins to rise, and is full [K].
    least_flow : float or str, optional
        The flow below that ramp [W/K]. By default there is none.
    """

    flow: Any
    conductance: float
    inlet: Any = ROOM_TEMPERATURE
    paths: Any = None
    _: KW_ONLY
    ramp: tuple[float, float] | None = None
    least_flow: Any = None

    def __post_init__(self) -> None:
        check_bundle(self, "The coolant's", _FIELDS)
        if self.least_flow is not None and self.ramp is None:
            raise ValueError("The coolant's least_flow needs a ramp; give one, or leave it out.")
        if self.ramp and self.least_flow is None:
            object.__setattr__(self, "least_flow", 0.0)
        if type(self.flow) is float and (self.least_flow or 0.0) > self.flow:
            raise ValueError(
                f"The coolant's least_flow is {self.least_flow:g} W/K, above its flow of "
                f"{self.flow:g} W/K; give the full flow as flow."
            )


@dataclass(frozen=True, kw_only=True)
class Cooled(InAGrid):
    """A cell's cooling to its surroundings goes on beside the coolant."""

    _phrase = "a coolant"
    _reported: ClassVar[tuple[str, ...]] = (OUTLET,)

    coolant: Coolant | None = declare(Bundle(Coolant, _FIELDS), None)

    def _check_on(self, cells: Sequence[Any], window: tuple[float, float]) -> None:
        for k, path in enumerate(paths_of(self, len(cells)), start=1):
            for number in path:
                require_warm_cell(f"The coolant's path {k}", number, cells)


def paths_of(pack: Cooled, n_cells: int) -> Sequence[Sequence[int]]:
    """List the cells' numbers along each path. There is none without a coolant."""
    if pack.coolant is None:
        return []
    if not isinstance(paths := pack.coolant.paths, str):
        return paths or [range(1, n_cells + 1)]
    if pack.grid is None:
        raise ValueError(
            f"The coolant's paths are {paths!r}, but the pack does not say where its cells lie; "
            f"give it {setting('grid', python='grid=pp.Grid(rows, columns)')}."
        )
    return paths_through(pack.grid, paths)
