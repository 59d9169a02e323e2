"""How a part of a cell declares itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import MISSING, field, fields
from typing import Any, ClassVar, NamedTuple

from ...curves.ambient import as_ambient
from ...curves.resistance import kind_of
from ...curves.varying import as_varying
from ...names.parameters import Quantity


class Part:
    """A frozen dataclass of keyword-only fields, each made by ``declare``. ``Cell`` inherits them.

    A cell has the part if any of those fields is not at its default.
    """

    #: Names the part in a refusal, as in "The kernel does not cover an RC pair".
    _phrase: ClassVar[str]
    #: Whether the part's own law holds the temperature.
    _feels_temperature: ClassVar[bool] = False

    def _rest_shift(self, soc: Any, temperature: float) -> Any:
        """Return what the part adds to the OCV [V] before any current has flowed."""
        return 0.0


#: Gives one cell's checked value of a quantity.
Reader = Callable[[Quantity], Any]


class Form(ABC):
    """How a field is checked, and how it is written as parameters and read back."""

    #: The field's parameters; of a numbered series, the first.
    quantities: tuple[Quantity, ...]

    @abstractmethod
    def checked(self, name: str, value: Any) -> Any:
        """Return the value as the cell keeps it, or raise an error that calls it ``name``."""

    @abstractmethod
    def write(self, value: Any) -> dict[Quantity, Any]: ...

    @abstractmethod
    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        """Make the field's value from those of its quantities that a cell is given."""

    def quantity_named(self, name: str) -> Quantity | None:
        return next((each for each in self.quantities if each.name == name), None)


def checked_value(quantity: Quantity, what: str, value: Any) -> Any:
    """Check a number against a quantity's rule, or record a function if it may vary."""
    if quantity.may_vary:
        return as_varying(what, value, quantity.rule, kind_of(quantity.name))
    if quantity.follows_time:
        return as_ambient(what, value, quantity.rule)
    return quantity.rule.check(what, value)


class OneValue(Form):
    """A field that is one parameter as it stands."""

    def __init__(self, quantity: Quantity) -> None:
        self.quantities = (quantity,)

    def checked(self, name: str, value: Any) -> Any:
        return checked_value(self.quantities[0], name, value)

    def write(self, value: Any) -> dict[Quantity, Any]:
        return {self.quantities[0]: value}

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        return value_of(self.quantities[0])


def _forms(given: Mapping[str, Quantity | Form]) -> dict[str, Form]:
    return {name: OneValue(x) if isinstance(x, Quantity) else x for name, x in given.items()}


class Bundle(Form):
    """A field that is an object of a public class, each of whose own fields has a form.

    One that is None has no parameter. A ``marker`` is a parameter that says the object is there.
    """

    def __init__(
        self, kind: type, forms: Mapping[str, Quantity | Form], marker: Quantity | None = None
    ) -> None:
        self._kind, self.forms, self._marks = kind, _forms(forms), [marker] if marker else []
        own = (quantity for form in self.forms.values() for quantity in form.quantities)
        self.quantities = (*self._marks, *own)

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, self._kind):
            raise ValueError(
                f"{name} is {value!r}; give pp.{self._kind.__name__}({', '.join(self.forms)})."
            )
        return value

    def write(self, value: Any) -> dict[Quantity, Any]:
        written: dict[Quantity, Any] = dict.fromkeys(self._marks, 1.0)
        for name, form in self.forms.items():
            if (own := getattr(value, name)) is not None:
                written |= form.write(own)
        return written

    def read(self, given: Collection[Quantity], value_of: Reader) -> Any:
        arguments = {}
        for each in fields(self._kind):
            form = self.forms[each.name]
            own = [quantity for quantity in given if form.quantity_named(quantity.name)]
            if own or each.default is MISSING:
                arguments[each.name] = form.read(own, value_of)
        return self._kind(**arguments)

    def quantity_named(self, name: str) -> Quantity | None:
        found = (form.quantity_named(name) for form in self.forms.values())
        return super().quantity_named(name) or next(filter(None, found), None)


def check_bundle(bundle: Any, what: str, forms: Mapping[str, Quantity | Form]) -> None:
    """Check and set the fields of such an object."""
    optional = {each.name for each in fields(bundle) if each.default is None}
    for name, form in _forms(forms).items():
        if (value := getattr(bundle, name)) is not None or name not in optional:
            object.__setattr__(bundle, name, form.checked(f"{what} {name}", value))


def declare(form: Form | Quantity, default: Any, needs: str | None = None) -> Any:
    """Make a part's field. ``needs`` names a field without which this one would do nothing."""
    form = OneValue(form) if isinstance(form, Quantity) else form
    return field(default=default, metadata={"form": form, "needs": needs})


class PartField(NamedTuple):
    """What ``declare`` was told of a field."""

    part: type[Part]
    name: str
    default: Any
    form: Form
    needs: str | None


def fields_of(parts: Iterable[Any]) -> list[PartField]:
    """List the fields that each of some parts declares itself."""
    return [
        PartField(part, each.name, each.default, **each.metadata)
        for part in parts
        for each in fields(part)
        if each.name in part.__annotations__
    ]
