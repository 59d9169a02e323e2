"""What the submodels have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar

import pybamm

from ..._description.cells.cell import PART_FIELDS
from ..._description.cells.parts.part import Part
from ..._description.checks import is_number, one_of
from ..._description.packs.families import Families
from ..._description.packs.pack import AnyCell
from ..parameters import ParallelParameters

REBUILD = "build the model with ParallelCells.from_group(group)"

Variables = dict[str, pybamm.Symbol]


class Submodel(pybamm.BaseSubModel):
    """A PyBaMM submodel of a parallel group."""

    param: ParallelParameters

    def __init__(self, param: ParallelParameters) -> None:
        # Given no options, PyBaMM would build and check those of a lithium-ion model.
        super().__init__(param, options=pybamm.FuzzyDict({}))


class PartLaw(Submodel):
    """The equations of an optional part of a cell, and the model's option that turns them on."""

    part: ClassVar[type[Part]]
    option: ClassVar[str]
    #: The option's values: off, then on.
    settings: ClassVar[tuple[Any, Any]] = ("false", "true")

    @classmethod
    def setting_for(cls, cells: Sequence[AnyCell]) -> Any:
        """Choose the option's value for these cells."""
        own = [each for each in PART_FIELDS if each.part is cls.part]
        return cls.settings[any(each.is_set(cell) for each in own for cell in cells)]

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
