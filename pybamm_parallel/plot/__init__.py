"""Pictures. Each takes or makes Matplotlib axes, returns them, and never calls ``show``."""

from ._cell_fit import cell_fit
from ._imbalance import imbalance
from ._life import ageing_fit, life, lives
from ._managed import peak_power, power
from ._maps import age_map, qr_map
from ._pack import pack_map
from ._phase import socs
from ._runs import comparison, currents, cycle
from ._studies import ageing, overload

__all__ = [
    "age_map",
    "ageing",
    "ageing_fit",
    "cell_fit",
    "comparison",
    "currents",
    "cycle",
    "imbalance",
    "life",
    "lives",
    "overload",
    "pack_map",
    "peak_power",
    "power",
    "qr_map",
    "socs",
]
