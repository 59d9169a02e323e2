"""Refuse parameter values that do not fit the model, or do not fit one another."""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._description.cells.cell import PART_FIELDS
from .._description.cells.limits import check_overlap, check_start
from .._description.cells.parts.contact import Contact
from .._description.cells.parts.fuse import Fused
from .._description.cells.parts.scheduled import change_numbers
from .._description.cells.pybamm_cell import fingerprint
from .._description.checks import KELVIN, is_number
from .._description.curves.varying import check_range
from .._description.names import parameters as names
from .._description.packs.equipment import OF_STRINGS, structure_in
from .._description.packs.parameters.read_equipment import read_outermost
from .._description.packs.parameters.values import refuse_multiples
from .._description.packs.parameters.wiring_parameters import read_wiring
from .._description.packs.switches import FORMS
from .._description.packs.topology.graph import Graph
from .binding import Binding
from .initial_state import AtRest
from .parameters import WIRES, Request
from .submodels.base import REBUILD
from .submodels.electrochemical import ElectrochemicalCells
from .submodels.laws import KNOWN_PARTS, LAWS
from .wiring_laws import has_either_end


def check_structure(binding: Binding, options: Mapping[str, Any]) -> None:
    """Raise an error if the values describe parts that the model would ignore."""
    families = binding.families
    if families.n_cells > binding.n_cells:
        warnings.warn(
            f"The parameter values mention cell {families.n_cells}, but the model has only "
            f"{binding.n_cells}; the others are left out. To include them, set n_cells.",
            stacklevel=2,
        )
    _check_wiring(binding)
    refuse_multiples(binding.values)
    for law in LAWS:
        # A stored model lacks the options that came after it.
        law.check_parameters(families, options.get(law.option, law.settings[0]))
    for each in PART_FIELDS:
        for quantity in families.of_part(each.part) if each.part not in KNOWN_PARTS else ():
            key = quantity.key(min(families[quantity]))
            raise ValueError(f"The model has no equations for {each.part._phrase}; remove {key!r}.")
    _check_electrochemical(binding)


def _check_wiring(binding: Binding) -> None:
    families, built = binding.families, binding.wiring
    if not has_either_end(built) or any(families[quantity] for quantity in names.STRUCTURE):
        described = read_wiring(binding.values, families, with_ohms=False)
        if has_either_end(built) or described.structure != built.structure:
            raise ValueError(
                f"The parameter values are of another wiring than the model; {REBUILD}."
            )
    if isinstance(built, Graph):
        wires = binding.column(Request(WIRES))
        ohms = np.array(
            [1.0 if k in wires.symbols else wires.numbers[k] for k in range(len(built.ohms))]
        )
        if (index := dataclasses.replace(built, ohms=ohms).idle_loop()) is not None:
            raise ValueError(
                f"{names.RESISTOR.key(index + 1)!r} is 0, and closes a loop of zero-ohm wires; "
                "give it a resistance."
            )


def check_equipment(binding: Binding, built: Mapping[str, Any], n_changes: int) -> None:
    """Raise an error if the values describe other equipment than the model was ``built`` for."""
    described, families = structure_in(binding.values), binding.families
    for key in sorted(described.keys() | built.keys()):
        if described.get(key, "absent") != built.get(key, "absent"):
            raise ValueError(f"The parameter values and the model differ in {key!r}; {REBUILD}.")
    for owner, form in FORMS.items():
        if max(change_numbers(form.quantities[0], families.given), default=0) > n_changes:
            raise ValueError(f"A {owner.lower()} has more changes than in the model; {REBUILD}.")
    for each in OF_STRINGS:
        mark, *own = each.form.quantities
        keys = [x.key(k) for x in own for k in families[x] if k not in families[mark]]
        keys += [x.for_all for x in own if x.for_all in binding.values and not families[mark]]
        for key in keys[:1]:
            raise ValueError(f"{key!r} is for {each.part._phrase} that the model lacks; {REBUILD}.")
    if described and all(is_number(binding.values[key]) for key in described):
        read_outermost(binding.values)


def _check_electrochemical(binding: Binding) -> None:
    described = binding.families[names.ELECTROCHEMICAL]
    for number in {*described, *binding.electrochemical}:
        given, built = described.get(number), binding.electrochemical.get(number)
        if given is not built and not (given and built and _same_numbers(given, built)):
            raise ValueError(
                f"Cell {number} is {given or 'an OCV-R cell'} in the parameter values, but "
                f"{built or 'an OCV-R cell'} in the model; {REBUILD}."
            )
    allowed = [names.ELECTROCHEMICAL, names.OFFSET, names.TEMPERATURE_OFFSET]
    allowed += [
        *names.CELL_NODES,
        *binding.families.of_part(Contact),
        *binding.families.of_part(Fused),
    ]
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
    if has_either_end(binding.wiring):
        check_overlap(binding.curves)

    initial = binding.values.get(names.INITIAL_SOC.name)
    if not isinstance(getattr(initial, "build", None), AtRest):
        initial = binding.scalar(names.INITIAL_SOC)
    offsets = binding.column(Request(names.OFFSET))
    if is_number(initial):
        for index, window in enumerate(binding.soc_windows()):
            if index not in offsets.symbols:
                label = f"Cell {index + 1} ('Initial SoC' plus its offset)"
                check_start(label, initial + offsets.numbers[index], window)

    ambient = binding.scalar(names.AMBIENT)
    if is_number(ambient):
        kelvin = ambient + binding.column(Request(names.TEMPERATURE_OFFSET)).numbers
        for index in np.flatnonzero(~KELVIN.holds(kelvin))[:1]:
            what = f"The ambient temperature plus {names.TEMPERATURE_OFFSET.key(index + 1)!r}"
            raise KELVIN.error(what, kelvin[index])
        for quantity, functions in binding.varying.items():
            for index, function in functions.items():
                check_range(repr(quantity.key(index + 1)), function, quantity.rule, kelvin[index])


def warn_of_own_starts(binding: Binding, owners: Iterable[ElectrochemicalCells]) -> None:
    """Warn of a cell whose model was given a state to start from, and that is asked for another."""
    initial, offsets = binding.values[names.INITIAL_SOC.name], binding.column(Request(names.OFFSET))
    for cells in (owner.cells for owner in owners if owner.cells.has_own_start):
        for number in cells.numbers:
            is_known = is_number(initial) and number - 1 not in offsets.symbols
            asked = initial + offsets.numbers[number - 1] if is_known else np.nan
            if not abs((actual := cells.own_start(number)) - asked) < 0.005:
                at = "" if np.isnan(actual) else f", at SoC {actual:.4g}"
                warnings.warn(
                    f"The SoC given to cell {number} has no effect: its model has a state of its "
                    f"own to start from{at}. Give it a new model, or that SoC.",
                    stacklevel=2,
                )
