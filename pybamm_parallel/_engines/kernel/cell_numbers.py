"""A pack's cells as the kernel takes them: their kinds, and each one's numbers."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pybamm

from ..._description.cells.pybamm_cell import PyBaMMCell, counted_against, nominal_of
from ..._description.checks import Array, UnsupportedError
from ..._description.curves.ambient import AmbientProfile
from ..._description.curves.varying import Varying, data_ranges, parts
from ..._description.names import parameters as names
from ..._description.names.parameters import Quantity
from ..._description.packs.pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    placed_cells,
    shared_curve,
)
from ..._description.packs.parameters.conversion import cell_parameters
from ..._description.packs.parameters.families import identify
from ..._description.packs.parameters.own_parameters import own_parameter
from ..._description.packs.places import is_of_the_joint, stays_in_place
from ..._kernel.codegen.tables import Tables
from ..._model.cell_sorts import compile_cells
from ..._model.compiled_cells import CompiledCells
from ..._model.parameters import LOWEST_SOC, Request
from ..._model.submodels.laws import options_for
from ..batch import Columns
from ..threads import ONE_AT_A_TIME
from . import kinds
from .formulas import Formulas, formula_of
from .kinds import Bound, Leaf, Recipe, Varied, WhichForm
from .outfits import outfit_of
from .writing import kind_of

# The SoCs and temperatures [K] at which a number holds.
_ANYWHERE = ((0, 1), (0, np.inf))


class CellNumbers:
    """Raises ``UnsupportedError`` for cells that the kernel lacks.

    Arrays over the cells go on with the ``spares``, which a case may put in any place. ``columns``
    names what will differ from case to case, and a measured ``ambient`` replaces the pack's.
    """

    def __init__(
        self,
        pack: Pack,
        spares: Sequence[AnyCell] = (),
        columns: Collection[str] = (),
        ambient: AmbientProfile | None = None,
    ) -> None:
        self._pool, own = (*placed_cells(pack), *spares), pack.ambient_temperature
        # A measured one has its corners where the load has.
        profile = (
            (ambient, False)
            if ambient
            else (own, True)
            if isinstance(own, AmbientProfile)
            else None
        )
        self.follows_a_profile = profile is not None
        #: Whether what belongs to a place stays there, or comes along with a spare.
        self.keeps_places = True
        self.fullest = max(cell.soc for cell in pack.all_cells)
        self._read_cells(shared_curve(pack), ambient_temperature(pack))
        self._formulas = {x: Formulas(x.name, own) for x, own in self._functions.items()}
        models = _own_models(pack, self._pool, columns)
        shared = (tuple(options_for(self._pool).items()), not models)
        forms = tuple((quantity, each.forms) for quantity, each in self._formulas.items())
        has_ranges = bool(np.isfinite(self.bounds[kinds.TEMPERATURE][1]).any())
        outfit = outfit_of(pack, columns)
        recipes = [Recipe(*shared, (), False, profile, outfit, each) for each in models]
        #: Each cell's index in ``kinds``. A kind for the circuit cells is the last.
        self.kind_of = np.full(len(self._pool), len(models))
        for index, each in enumerate(models):
            self.kind_of[np.array(each.numbers) - 1] = index
        if forms:
            recipes.append(Recipe(*shared, forms, has_ranges, profile, outfit))
        self.kinds, self._models = [kind_of(recipe) for recipe in recipes], models
        self.has_own_models = bool(models)
        self._given[LOWEST_SOC] = np.maximum(
            self.bounds[kinds.SOC][0], self.bounds[kinds.SURFACE][0]
        )
        tables = [Tables(kind.tables) for kind in self.kinds]
        self._usual = [
            np.array([self._values_of(what, index, own) for what in kind.numbers], dtype=float)
            for index, (kind, own) in enumerate(zip(self.kinds, tables, strict=True))
        ]
        self.tables = [each.array() for each in tables]
        self._overrides = lru_cache(maxsize=16)(self._find_overrides)

    def _read_cells(self, curve: Any, ambient: float) -> None:
        count = len(self._pool)
        #: By quantity, each cell's number or the factor on its function. NaN if it lacks that.
        self._given: dict[Quantity, Any] = defaultdict(lambda: [np.nan] * count)
        self._functions: dict[Quantity, list[Any]] = defaultdict(lambda: [None] * count)
        for index, cell in enumerate(self._pool):
            values = cell_parameters(cell, self.fullest, ambient)
            if values.pop(names.ELECTROCHEMICAL, None):
                values[names.CAPACITY] = counted_against(cell)  # type: ignore[arg-type]
            else:
                own = formula_of(values.pop(names.CELL_OCV, curve))
                self._functions[names.CELL_OCV][index] = own
            for quantity, value in values.items():
                if isinstance(value, Varying):
                    self._functions[quantity][index], value = parts(value)
                self._given[quantity][index] = value
        #: By variable, a row of each cell's lower ends, and one of its upper ends.
        self.bounds = {x: np.tile([[0.0], [1.0]], count) for x in (kinds.SOC, kinds.SURFACE)}
        self.bounds[kinds.TEMPERATURE] = np.tile([[0.0], [np.inf]], count)
        for quantity, formulas in self._functions.items():
            known = {x: data_ranges(Varying(x)) for x in set(formulas) if x}
            socs, kelvin = np.array([known.get(x, _ANYWHERE) for x in formulas]).transpose(1, 2, 0)
            narrowed = {kinds.SOC: socs, kinds.TEMPERATURE: kelvin}
            narrowed |= (
                {kinds.SURFACE: socs} if quantity == names.CELL_OCV or quantity.at_surface else {}
            )
            for name, (low, high) in narrowed.items():
                ends = self.bounds[name]
                ends[:] = np.maximum(ends[0], low), np.minimum(ends[1], high)

    def _values_of(self, what: Hashable, kind: int, tables: Tables) -> Any:
        """Return one of a kind's numbers for every cell. NaN stands for what each run gives."""
        values = np.full(len(self._pool), np.nan)
        match what:
            case Request(quantity, filler, _, presence):
                values[:] = self._given.get(quantity, np.nan)
                absent = filler if quantity.default is None else quantity.default
                return ~np.isnan(values) if presence else np.where(np.isnan(values), absent, values)
            case WhichForm(quantity):
                return self._formulas[quantity].which()
            case Leaf(quantity, form, place):
                return self._formulas[quantity].data(form, place, tables.add)
            case Bound(variable, is_upper):
                return self.bounds[variable][int(is_upper)]
            case Varied(row):
                values[self.kind_of == kind] = self._models[kind].differences[0][row]
        return values

    @cached_property
    def nominal_capacities(self) -> Array:
        """Each PyBaMMCell's 1C [A.h], and NaN for the other cells."""
        return np.array(
            [nominal_of(x) if isinstance(x, PyBaMMCell) else np.nan for x in self._pool]
        )

    def fill(
        self, rows: Array, kind: int, places: Array, orders: Array | None, given: Columns
    ) -> None:
        """Write a kind's numbers into an array by number, place and case.

        ``orders`` says which cell is in each place in each case. ``given`` has the columns, and the
        pack's own numbers.
        """
        usual = self._usual[kind]
        if orders is None:
            rows[:, places] = usual[:, places, None]
        else:
            rows[:, places] = usual[:, orders[places]]
            for row, what in enumerate(self.kinds[kind].numbers if self.keeps_places else ()):
                if isinstance(what, Request) and stays_in_place(what.quantity):
                    # A PyBaMMCell's surroundings are among its own parameter values.
                    is_circuit = np.minimum(self.kind_of[places], kind) == len(self._models)
                    own = places[is_circuit | is_of_the_joint(what.quantity)]
                    rows[row, own] = usual[row, own, None]
        for row, own, keys in self._overrides(kind, tuple(given)):
            if isinstance(keys, float):
                rows[row, own] = keys
            elif own is None:
                rows[row, places] = given[keys]
            else:
                rows[row, own] = np.reshape([given[key] for key in keys], (len(keys), -1))

    def _find_overrides(self, kind: int, keys: tuple[str, ...]) -> list[tuple[int, Any, Any]]:
        """List the rows that these names change: each with the places, and their names or value."""
        by_quantity: dict[Quantity, dict[int, str]] = defaultdict(dict)
        for key in keys:
            quantity, number = identify(key) or (names.OCV, 0)
            if quantity.owner == "Cell" and self.kind_of[number - 1] == kind:
                by_quantity[quantity][number - 1] = key
        found: list[tuple[int, Any, Any]] = []
        for row, what in enumerate(self.kinds[kind].numbers):
            own = by_quantity.get(getattr(what, "quantity", names.OCV), {})
            if isinstance(what, Varied):
                cells, inputs = self._models[kind].numbers, self._models[kind].differences[1]
                own = {cells[k] - 1: x.name for (at, k), x in inputs.items() if at == what.row}
            for name in {*own.values(), *[what] * isinstance(what, str)} - set(keys):
                raise ValueError(f"The input parameter {name!r} has no value; give one in inputs=.")
            if isinstance(what, str):
                found.append((row, None, what))
            elif own and isinstance(what, WhichForm):  # A column's number replaces a function.
                found.append((row, np.array([*own]), -1.0))
            elif (
                own and isinstance(what, Request | Varied) and not getattr(what, "presence", False)
            ):
                found.append((row, np.array([*own]), [*own.values()]))
        return found


def _own_models(
    pack: Pack, pool: Sequence[AnyCell], columns: Collection[str]
) -> list[CompiledCells]:
    """Discretise each sort of PyBaMMCell, with those of its own parameters that vary as inputs."""
    numbered = tuple((k, x) for k, x in enumerate(pool, start=1) if isinstance(x, PyBaMMCell))
    changes: dict[int, dict[str, Any]] = defaultdict(dict)
    for name in columns if numbered else ():
        if own := own_parameter(pack, name):
            changes[own[0] + 1][own[1]] = pybamm.InputParameter(name)
    with ONE_AT_A_TIME:
        sorts = list(compile_cells(numbered)) if numbered else []
        try:
            return [
                x.with_changes(changes) if changes.keys() & set(x.numbers) else x for x in sorts
            ]
        except ValueError:
            raise UnsupportedError(
                "a column that changes a PyBaMMCell's mesh, potentials, temperature or functions"
            ) from None
