"""How packs and results show in a notebook."""

from collections.abc import Iterable
from html import escape

import pandas as pd

_MOST_ROWS = 16


def as_html(sentences: Iterable[str], *tables: pd.DataFrame) -> str:
    """Show some sentences above some tables. A user's words stay text."""
    parts = [f"<p>{escape(each)}</p>" for each in sentences]
    parts += [
        x.to_html(max_rows=_MOST_ROWS, float_format="{:.5g}".format, na_rep="") for x in tables
    ]
    # Jupyter would read "$x$" as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
