"""The paper's (q, r) plane."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import POSITIVE, vector


def qr_grid(q: ArrayLike, r: ArrayLike) -> pd.DataFrame:
    """List every pair of a capacity ratio and a resistance ratio; r changes fastest."""
    qs, rs = np.meshgrid(vector("q", q, POSITIVE), vector("r", r, POSITIVE), indexing="ij")
    return pd.DataFrame({"q": qs.ravel(), "r": rs.ravel()})
