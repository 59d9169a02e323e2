"""A pack's equipment: where it may go, its parameters, and the refusal of what is not known."""

from collections.abc import Collection, Container, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..cells.parts.part import PartField
from ..checks import UnsupportedError
from ..curves.ambient import AmbientProfile
from ..equipment.equipped import PIECE_FIELDS, own_fields, piece_of
from ..equipment.piece import Span
from ..names.parameters import AMBIENT, Quantity
from .pack import Pack, inner_packs, placed_cells, shared_curve, usual_limits

#: The fields that go on any string, and those that go on the outermost pack.
OF_STRINGS, OF_THE_OUTERMOST = (
    [each for each in PIECE_FIELDS if piece_of(each)._on_strings == on_strings]
    for on_strings in (True, False)
)
#: What stands for a quantity of every string that has its piece, by name.
FOR_ALL_STRINGS = {
    quantity.for_all: Quantity(quantity.for_all, quantity.rule, owner=None)
    for each in OF_STRINGS
    for quantity in each.form.quantities
    if quantity.for_all
}


def check_equipment(pack: Pack) -> None:
    """Check and set a pack's own pieces, and raise an error for one that is in the wrong place."""
    for each in PIECE_FIELDS:
        if (value := getattr(pack, each.name)) is not each.default:
            checked = each.default if value is None else each.form.checked(each.name, value)
            pack._set(each.name, checked)
    for index, member in enumerate(pack._members):
        for each in own_fields(member) if isinstance(member, Pack) else ():
            if each in OF_THE_OUTERMOST:
                raise ValueError(
                    f"Part {index + 1} is an inner pack, and has {each.part._phrase}; give "
                    f"{each.name}= to the outermost pack instead."
                )
    if own := own_fields(pack):
        window = usual_limits(placed_cells(pack), shared_curve(pack))
    for each in own:
        if each in OF_STRINGS and not pack._is_series:
            raise ValueError(
                f"This {type(pack).__name__} has {each.part._phrase}, which goes on a string; give "
                f"{each.name}= to a Series{', or to each cell' * (each.name == 'fuse')}."
            )
        piece_of(each)._check_on(pack, pack.all_cells, window)


def strings_of(pack: Pack) -> list[Any]:
    """List the strings, in the order in which ``String k ...`` parameters count."""
    return [each for each in (pack, *inner_packs(pack)) if each._is_series]


def pieces_in(pack: Pack) -> list[PartField]:
    """List the fields that a pack has, or any string in it."""
    found = (each for own in (pack, *strings_of(pack)) for each in own_fields(own))
    return list(dict.fromkeys(found))


def refuse_other_pieces(pack: Pack, known: Collection[type]) -> None:
    """Raise ``UnsupportedError`` for a piece that a way of solving has not said it knows."""
    for each in pieces_in(pack):
        if each.part not in known:
            raise UnsupportedError(each.part._phrase)


def equipment_values(pack: Pack, spelled_out: bool = False) -> dict[str, Any]:
    """Write the pieces by name. Strings that are alike share a name, unless ``spelled_out``."""
    values = {
        quantity.name: value
        for each in own_fields(pack)
        if each in OF_THE_OUTERMOST
        for quantity, value in each.form.write(getattr(pack, each.name)).items()
    }
    by_string: dict[Quantity, dict[int, Any]] = {}
    for number, string in enumerate(strings_of(pack), start=1):
        for each in (x for x in own_fields(string) if x in OF_STRINGS):
            for quantity, value in each.form.write(getattr(string, each.name)).items():
                by_string.setdefault(quantity, {})[number] = value
    for quantity, own in by_string.items():
        if is_shared := quantity.for_all and len(set(own.values())) == 1:
            values[quantity.for_all] = next(iter(own.values()))
        if spelled_out or not is_shared:
            values |= {quantity.key(number): value for number, value in own.items()}
    return values


class OfString(NamedTuple):
    """Holds the parameters of the string of this number."""

    number: int

    def key(self, quantity: Quantity, known: Container[str]) -> str:
        return string_key(quantity, self.number, known)


class Named(NamedTuple):
    """Holds one parameter."""

    name: str

    def key(self, quantity: Quantity, known: Container[str]) -> str:
        return self.name


def string_key(quantity: Quantity, number: int, known: Container[str]) -> str:
    """Name the parameter that a string reads: its own if that is known, or else that of all."""
    own = quantity.key(number)
    return own if own in known or not quantity.for_all else quantity.for_all


@lru_cache(maxsize=1024)
def outermost_quantity(name: str) -> Quantity | None:
    """Find the quantity of this name among those of the outermost pack's pieces."""
    return next(filter(None, (each.form.quantity_named(name) for each in OF_THE_OUTERMOST)), None)


def structure_in(values: Mapping[str, Any]) -> dict[str, Any]:
    """Pick out what a model must be built for: the outermost pack's names, and some values."""
    names = (key for key in values.keys() if not key.startswith("Cell "))  # noqa: SIM118
    found = ((key, outermost_quantity(key)) for key in names)
    return {key: values[key] if each.is_structure else None for key, each in found if each}


def time_profiles(pack: Pack) -> dict[str, AmbientProfile]:
    """Collect the ambient temperature and the equipment's values, if they change with the time."""
    values = equipment_values(pack) if own_fields(pack) else {}
    values[AMBIENT.name] = pack.ambient_temperature
    return {name: value for name, value in values.items() if isinstance(value, AmbientProfile)}


def reported_by(pack: Pack) -> list[str]:
    """Name the variables whose last values a batch of cases reports for the pack's equipment."""
    return [name for each in pieces_in(pack) for name in piece_of(each)._reported]


def is_of_the_equipment(name: str) -> bool:
    """Whether a parameter is one that the whole pack's equipment shares, and no heat link's."""
    is_own = name in FOR_ALL_STRINGS or outermost_quantity(name) is not None
    return is_own and not name.startswith("Heat link ")


def spans_in(pack: Pack) -> list[tuple[str, ...]]:
    """List the pairs of parameters of which the first must be the lower."""
    forms = (x for each in own_fields(pack) for x in getattr(each.form, "forms", {}).values())
    return [
        tuple(each.name for each in form.quantities) for form in forms if isinstance(form, Span)
    ]
