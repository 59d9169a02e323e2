"""The paper's (q, r) plane."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import POSITIVE, vector
from ..memory import require_room

# The widest table that is made of a grid has about so many.
_COLUMNS = 27


def qr_grid(q: ArrayLike, r: ArrayLike) -> pd.DataFrame:
    """List every pair of a capacity ratio and a resistance ratio; r changes fastest."""
    q, r = vector("q", q, POSITIVE), vector("r", r, POSITIVE)
    require_room(len(q) * len(r), _COLUMNS)
    qs, rs = np.meshgrid(q, r, indexing="ij")
    return pd.DataFrame({"q": qs.ravel(), "r": rs.ravel()})
