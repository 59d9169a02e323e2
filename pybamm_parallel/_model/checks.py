"""Refuse parameter values that do not fit the model, or do not fit one another."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._description import parameters as names
from .._description.checks import KELVIN, is_number
from .._description.functions import is_function
from .._description.limits import check_overlap, check_start
from .._description.pybamm_cell import fingerprint
from .._description.resistance import check_positive
from .binding import Binding
from .limits import soc_windows
from .parameters import Request

_REMEDY = "build the model with ParallelCells.from_group(group)"


def check_structure(binding: Binding, options: Mapping[str, Any]) -> None:
    """Raise an error if the values describe parts that the model would ignore."""
    families = binding.families
    if families.n_cells > binding.n_cells:
        warnings.warn(
            f"The parameter values mention cell {families.n_cells}, but the model has only "
            f"{binding.n_cells}; the others are left out. To include them, set n_cells.",
            stacklevel=2,
        )
    if families.n_rc_pairs > options["number of rc elements"]:
        raise ValueError(
            f"The parameter values hold RC pair {families.n_rc_pairs}, which the model lacks; set "
            f"its option 'number of rc elements', or {_REMEDY}."
        )
    for pair in range(1, options["number of rc elements"] + 1):
        ohms, farads = names.rc_resistance(pair), names.rc_capacitance(pair)
        for has, lacks in ((ohms, farads), (farads, ohms)):
            for number in sorted(set(families[has] or [1]) - set(families[lacks]))[:1]:
                raise ValueError(f"The parameter values lack {lacks.key(number)!r}; add it.")
    if options["thermal"] != "lumped" and families[names.THERMAL_MASS]:
        raise ValueError(
            "The parameter values hold a thermal mass, but the model has no heat balance; set its "
            f"option 'thermal' to 'lumped', or {_REMEDY}."
        )
    _check_electrochemical(binding)


def _check_electrochemical(binding: Binding) -> None:
    described = binding.families[names.ELECTROCHEMICAL]
    for number in {*described, *binding.electrochemical}:
        given, built = described.get(number), binding.electrochemical.get(number)
        if given is not built and not (given and built and _same_numbers(given, built)):
            raise ValueError(
                f"Cell {number} is {given or 'an OCV-R cell'} in the parameter values, but "
                f"{built or 'an OCV-R cell'} in the model; {_REMEDY}."
            )
    allowed = (names.ELECTROCHEMICAL, names.OFFSET, names.CONTACT, names.TEMPERATURE_OFFSET)
    for quantity, numbers in binding.families.given.items():
        if quantity.owner == "Cell" and quantity not in allowed:
            for number in numbers.keys() & binding.electrochemical.keys():
                raise ValueError(
                    f"{quantity.key(number)!r} does not apply to a PyBaMMCell; change that "
                    "cell's own parameter values instead."
                )


def _same_numbers(first: Any, second: Any) -> bool:
    """Compare cells that may have been pickled apart, which renews each function's identity."""
    pairs = zip(*(fingerprint(cell.parameter_values) for cell in (first, second)), strict=False)
    return type(first.model) is type(second.model) and all(
        a == b for a, b in pairs if is_number(a[1])
    )


def check_values(binding: Binding) -> None:
    """Raise an error for a bad value that is known before the solve."""
    for quantity in (names.NOMINAL_CAPACITY, names.INITIAL_TEMPERATURE):
        if quantity.name in binding.values:
            binding.scalar(quantity)
    check_overlap(binding.curves)

    initial = binding.scalar(names.INITIAL_SOC)
    offsets = binding.column(Request(names.OFFSET))
    if is_number(initial):
        for index, window in enumerate(soc_windows(binding)):
            if index not in offsets.symbols:
                label = f"Cell {index + 1} ('Initial SoC' plus its offset)"
                check_start(label, initial + offsets.numbers[index], window)

    if is_function(binding.values[names.AMBIENT.name]):
        return
    ambient = binding.scalar(names.AMBIENT)
    if is_number(ambient):
        kelvin = ambient + binding.column(Request(names.TEMPERATURE_OFFSET)).numbers
        for index in np.flatnonzero(~KELVIN.holds(kelvin))[:1]:
            what = f"The ambient temperature plus {names.TEMPERATURE_OFFSET.key(index + 1)!r}"
            raise KELVIN.error(what, kelvin[index])
        for quantity, resistances in binding.resistances.items():
            for index, resistance in resistances.items():
                check_positive(repr(quantity.key(index + 1)), resistance, kelvin[index])
