"""What a column can be for, and the words by which a header says so."""

from collections.abc import Sequence
from dataclasses import dataclass

from .headers import Column


@dataclass(frozen=True)
class Role:
    """``name`` is also the reader's argument for it. Earlier ``names`` beat later ones."""

    name: str
    dimension: str | None
    names: tuple[str, ...]
    unless: tuple[str, ...] = ()

    def candidates(self, columns: Sequence[Column]) -> list[Column]:
        """Find the columns that fit best: by their whole name, else by a word or by unit."""
        possible = [
            column
            for column in columns
            if (column.unit is None or column.unit.dimension == self.dimension)
            and not set(self.unless) & set(column.words)
        ]
        for name in self.names:
            if exact := [
                column for column in possible if "".join(column.words) == name.replace(" ", "")
            ]:
                return exact
        # Short of that, any column with a fitting word or unit could be meant. A single letter
        # among other words means little.
        by_unit = self.dimension not in (None, "fraction")
        words = [f" {name} " for name in self.names if len(name) > 1]
        return [
            column
            for column in possible
            if (by_unit and column.unit) or any(w in f" {' '.join(column.words)} " for w in words)
        ]


_NOT_A_VALUE = ("std", "error", "tolerance", "limit", "cutoff", "date")

SOC = Role("soc", "fraction", ("soc", "state of charge", "ladezustand", "z"), _NOT_A_VALUE)
DOD = Role("dod", "fraction", ("dod", "depth of discharge", "entladetiefe"), _NOT_A_VALUE)
CAPACITY = Role(
    "capacity",
    "charge",
    ("capacity", "cap", "kapazität", "q", "ah", "mah"),
    (*_NOT_A_VALUE, "lost", "loss", "fade"),
)
VOLTAGE = Role(
    "voltage",
    "voltage",
    (
        *("ocv", "open circuit voltage", "rest voltage", "ruhespannung", "voc", "uoc"),
        *(
            "voltage",
            "cell voltage",
            "spannung",
            "volts",
            "ecell",
            "ewe",
            "potential",
            "u",
            "v",
            "e",
        ),
    ),
    (*_NOT_A_VALUE, "nominal", "rated", "anode", "cathode"),
)
RESISTANCE = Role(
    "resistance",
    "resistance",
    ("resistance", "dcir", "dcr", "ir", "esr", "innenwiderstand", "widerstand", "r0", "ri", "r"),
    (*_NOT_A_VALUE, "contact", "busbar", "lead"),
)
NAME = Role(
    "name", None, ("name", "cell name", "cell id", "id", "label", "cell", "serial", "zelle")
)
TIME = Role(
    "time",
    "time",
    (
        "test time",
        "total time",
        "elapsed time",
        "time",
        "zeit",
        "seconds",
        "timestamp",
        "date time",
    ),
    ("step", "cycle"),
)
CURRENT = Role("current", "current", ("current", "strom", "amps", "i"), _NOT_A_VALUE)
POWER = Role("power", None, ("power", "leistung", "watts", "p"), _NOT_A_VALUE)
C_RATE = Role("c_rate", None, ("c rate", "crate"), _NOT_A_VALUE)
COUNTER = Role("charge", "charge", (), _NOT_A_VALUE)
TEMPERATURE = Role("temperature", None, ("temperature", "temp", "temperatur"), _NOT_A_VALUE)
