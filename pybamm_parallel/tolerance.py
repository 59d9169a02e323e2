"""How much mismatch between cells a group can tolerate."""

from ._studies.ageing.lives import Lives, life
from ._studies.sweeps.random_cases import draw
from ._studies.sweeps.tolerance import LargestSpread, Study, largest_spread, study

__all__ = ["LargestSpread", "Lives", "Study", "draw", "largest_spread", "life", "study"]
