"""What the submodels have in common."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import pybamm

from ..._description.cells.parts.part import Part, PartField
from ..._description.checks import is_number, one_of, whole_number
from ..._description.names.parameters import POLARISATION_SCALE, Quantity
from ..._description.names.variables import (
    COUNTED_SOCS,
    CURRENTS,
    HEAT,
    INNER_CURRENTS,
    SOCS,
    SURFACE_SOCS,
    TEMPERATURES,
    VOLTAGES,
)
from ..._description.packs.parameters.families import Families
from ..parameters import ParallelParameters, where_given

REBUILD = "build the model with ParallelCells.from_group(group)"

Variables = dict[str, pybamm.Symbol]


def conditions(
    quantity: Quantity, variables: Mapping[str, pybamm.Symbol]
) -> tuple[pybamm.Symbol, ...]:
    """Return the SoCs, temperatures and currents at which a quantity's functions are read."""
    socs = variables.get(COUNTED_SOCS, variables[SOCS])
    if quantity.at_surface:
        socs = variables.get(SURFACE_SOCS, socs)
    # A stored model of format 1 has no leak, and no name for the current inside a cell.
    return socs, variables[TEMPERATURES], variables.get(INNER_CURRENTS, variables[CURRENTS])


def value_of(quantity: Quantity, otherwise: float, variables: Variables) -> pybamm.Symbol:
    """Stand for a quantity that may be a function, with a harmless number for cells without it."""
    return where_given(quantity, otherwise, *conditions(quantity, variables))


def polarising_ohms(quantity: Quantity, variables: Variables) -> pybamm.Symbol:
    """Stand for the resistance of an RC pair or of the charge transfer, as it has aged."""
    return where_given(POLARISATION_SCALE, 1.0) * value_of(quantity, 1.0, variables)


def with_drop(variables: Variables, drop: pybamm.Symbol) -> Variables:
    """Lower the cells' voltages, and turn what is lost into heat."""
    heat = variables[HEAT] + variables[INNER_CURRENTS] * drop
    return {VOLTAGES: variables[VOLTAGES] - drop, HEAT: heat}


class Latch(NamedTuple):
    """States that jump to new values, wherever a margin falls to zero. ``phrase`` says so.

    The kernel may follow a state less closely by its factor in ``leeways``.
    """

    phrase: str
    margins: pybamm.Symbol
    jumps: Mapping[pybamm.Variable, pybamm.Symbol]
    leeways: Mapping[pybamm.Variable, pybamm.Symbol]


class Submodel(pybamm.BaseSubModel):
    """A PyBaMM submodel of a parallel group."""

    param: ParallelParameters
    #: The length of each domain that it adds to that of the cells.
    domain_sizes: Mapping[str, int] = {}

    def __init__(self, param: ParallelParameters) -> None:
        # Given no options, PyBaMM would build and check those of a lithium-ion model.
        super().__init__(param, options=pybamm.FuzzyDict({}))

    def latches(self, variables: Variables) -> list[Latch]:
        return []


def latches_in(model: pybamm.BaseModel) -> list[Latch]:
    """Collect the latches of a model that is built."""
    ours = (each for each in model.submodels.values() if isinstance(each, Submodel))
    return [latch for each in ours for latch in each.latches(model.variables)]


class PartLaw(Submodel):
    """The equations of an optional part of a cell, and the model's option that turns them on."""

    part: ClassVar[type[Part]]
    option: ClassVar[str]
    #: The option's values: off, then on.
    settings: ClassVar[tuple[Any, Any]] = ("false", "true")
    #: Whether it changes the current that the cell is offered, and so must come before the cell.
    precedes_cell: ClassVar[bool] = False

    @classmethod
    def setting_for(cls, given: Mapping[PartField, Sequence[Any]]) -> Any:
        """Choose the option's value, from the values of the fields that the cells have."""
        return cls.settings[any(each.part is cls.part for each in given)]

    @classmethod
    def check_setting(cls, setting: Any) -> None:
        one_of(f"The option {cls.option!r}", setting, cls.settings)

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: Any) -> dict[str, Submodel]:
        return {cls.option: cls(param)} if setting == cls.settings[1] else {}

    @classmethod
    def check_parameters(cls, families: Families, setting: Any) -> None:
        """Raise an error if the values describe something that this setting would ignore."""
        if setting == cls.settings[0]:
            for quantity in families.of_part(cls.part):
                for number, value in families[quantity].items():
                    if not (is_number(value) and value == quantity.default):
                        raise ValueError(
                            f"The parameter values hold {quantity.key(number)!r}, but the model "
                            f"lacks {cls.part._phrase}; set its option {cls.option!r} to "
                            f"{cls.settings[1]!r}, or {REBUILD}."
                        )


class CountedLaw(PartLaw):
    """A law whose option counts things, each of which has two parameters."""

    settings = (0, 1)
    #: Names one of those things in an error.
    counted: ClassVar[str]

    @classmethod
    def quantities(cls, number: int) -> tuple[Quantity, Quantity]:
        raise NotImplementedError

    @classmethod
    def numbers(cls, quantities: Iterable[Quantity]) -> list[int]:
        """List the things that some quantities belong to."""
        raise NotImplementedError

    @classmethod
    def setting_for(cls, given: Mapping[PartField, Sequence[Any]]) -> int:
        own = [
            (each.form, x)
            for each, values in given.items()
            if each.part is cls.part
            for x in values
        ]
        return max(cls.numbers({q for form, value in own for q in form.write(value)}), default=0)

    @classmethod
    def check_setting(cls, setting: Any) -> None:
        whole_number(f"The option {cls.option!r}", setting, 0)

    @classmethod
    def check_parameters(cls, families: Families, setting: int) -> None:
        if (last := max(cls.numbers(families.given), default=0)) > setting:
            raise ValueError(
                f"The parameter values hold {cls.counted} {last}, which the model lacks; set its "
                f"option {cls.option!r}, or {REBUILD}."
            )
        for number in range(1, setting + 1):
            require_together(families, cls.quantities(number))


def require_together(families: Families, quantities: Iterable[Quantity]) -> None:
    """Raise an error unless the cells that have one of some quantities have them all."""
    for has, lacks in itertools.permutations(quantities, 2):
        for number in sorted(set(families[has] or [1]) - set(families[lacks]))[:1]:
            if families[has] or not families[lacks]:
                raise ValueError(f"The parameter values lack {lacks.key(number)!r}; add it.")
