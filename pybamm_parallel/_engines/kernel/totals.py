"""Where the kernel's record of a case keeps the model's variables."""

from ..._description.checks import Array
from ..._description.names import variables as names
from ..._model.recorded_cells import LOAD, VOLTAGE
from ..._model.submodels.counters import DISCHARGED, THROUGHPUTS_AND_ENERGY

_FIELDS = ("charge", "charge_both_ways", "energy", "energy_both_ways")
#: By the name of each state that adds something up at the terminals, its field and its entry there.
COUNTERS = {
    name: (x, ...) for name, x in zip((DISCHARGED, *THROUGHPUTS_AND_ENERGY), _FIELDS, strict=True)
} | {
    names.UNSERVED: ("withheld", 0),
    names.CURTAILED: ("withheld", 1),
    names.BALANCING: ("drained", ...),
}
#: The same for all that belongs to the terminals.
OF_THE_TERMINALS = COUNTERS | {
    LOAD: ("load", ...),
    names.GIVEN_CURRENT: ("load", ...),
    names.ASKED_CURRENT: ("asked", ...),
    VOLTAGE: ("voltage", ...),
    names.OUTLET: ("outlet", ...),
}


def of_the_terminals(totals: Array, name: str) -> Array:
    """Return a view of one variable in some records."""
    field, entry = OF_THE_TERMINALS[name]
    return totals[field][:, entry]  # type: ignore[index]
