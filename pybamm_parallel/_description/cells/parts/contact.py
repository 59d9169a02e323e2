"""The resistance between a cell and the busbars."""

from dataclasses import dataclass

from ...checks import NON_NEGATIVE
from ...curves.schedule import Schedule
from ...names.parameters import Quantity
from .part import Part, declare
from .scheduled import MayChange

CONTACT = Quantity("contact resistance [Ohm]", NON_NEGATIVE, 0.0, size_power=-1)
CONTACT_FORM = MayChange(CONTACT, absent=0.0)


@dataclass(frozen=True, kw_only=True)
class Contact(Part):
    """Both joints of a cell together."""

    _phrase = "a contact resistance"

    contact_resistance: float | Schedule = declare(CONTACT_FORM, 0.0)
