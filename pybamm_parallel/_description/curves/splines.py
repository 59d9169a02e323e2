"""Let SciPy's splines take a symbol, while a user's function is being recorded."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from scipy import interpolate
from scipy.interpolate import PPoly

from ..._symbols.lookup import Lookup
from ..checks import Array
from .tables import with_straight_ends

# By the class of a spline, how to find the points between which it is one polynomial.
_BREAKS: dict[type, Callable[[Any], Array]] = {
    interpolate.PPoly: lambda spline: spline.x,
    interpolate.BPoly: lambda spline: spline.x,
    interpolate.BSpline: lambda spline: spline.t[spline.k : len(spline.t) - spline.k],
    interpolate.UnivariateSpline: lambda spline: spline.get_knots(),
    interpolate.interp1d: lambda spline: np.r_[spline.x, (spline.x[1:] + spline.x[:-1]) / 2],
}
_PATCHING = threading.RLock()


@contextmanager
def symbolic_splines(unwrap: Callable[[Any], Any], wrap: Callable[[Any], Any]) -> Iterator[None]:
    """Make each spline answer a wrapped symbol with its table. Numbers are answered as ever.

    SciPy turns its argument into an array at once. A dispatch on the argument would retire this.
    """

    def patched(kind: type) -> Callable[..., Any]:
        usual = kind.__call__

        def call(spline: Any, x: Any, *more: Any, **options: Any) -> Any:
            values = partial(lambda x: usual(spline, x, *more, **options))
            if (symbol := unwrap(x)) is None:
                return values(x)
            return wrap(Lookup(_pieces(values, np.unique(_BREAKS[kind](spline))), symbol))

        return call

    with _PATCHING, ExitStack() as stack:
        for kind in _BREAKS:
            stack.enter_context(mock.patch.object(kind, "__call__", patched(kind)))
        yield


def _pieces(values: Callable[[Array], Array], breaks: Array) -> PPoly:
    """Find the polynomials of the lowest degree that give a spline's values."""
    lengths = np.diff(breaks)[:, None]
    probes = breaks[:-1, None] + lengths * [0.13, 0.91]
    if np.shape(right := values(probes)) != probes.shape:
        raise TypeError("the spline has several columns")
    for degree in (1, 3, 5, 7):
        nodes = (1 + np.polynomial.chebyshev.chebpts1(degree + 1)) / 2
        fitted = np.polyfit(nodes, values(breaks[:-1, None] + lengths * nodes).T, degree)
        pieces = PPoly(fitted / lengths.T ** np.arange(degree, -1, -1)[:, None], breaks)
        if np.allclose(pieces(probes), right, rtol=0, atol=1e-12 * abs(right).max()):
            break
    else:
        raise TypeError("the spline is not finite, or of a degree above seven")
    if degree != 3:
        return pieces
    # A table of cubics has a straight piece beyond each end of its data.
    ended = with_straight_ends(breaks, pieces(breaks), pieces(breaks, 1))
    ended.c[:, 1:-1] = pieces.c
    return ended
