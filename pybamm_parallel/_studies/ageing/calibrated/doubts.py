"""Where a run has left what a calibrated law's tests covered, and what that law cannot see."""

import numpy as np

from ...._description.checks import Array
from ...._description.constants import ZERO_CELSIUS
from .terms import Conditions, Cyclic, Form

# A law is not doubted within so many kelvin, or this factor on a rate or a time, of its tests.
_KELVIN_MARGIN, _MARGIN = 5.0, 1.2
# A cell whose SoC moves at a lower C-rate than this is only stored.
_LEAST_C_RATE = 0.005
# At half charge, an LFP cell is below this voltage [V], and one of NMC or NCA above it.
_BETWEEN_CHEMISTRIES = 3.5

#: The highest value of some measures, by name. A lowest one is kept as its negative.
Extremes = dict[str, float]


class Seen:
    """The conditions of one cycle. Those of cycling are means by throughput, for each cell."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._coldest, self._hottest = np.inf, 0.0
        self._cycles, self._kelvin = np.zeros((2, *shape))
        #: For the discharge and for the charge: the full cycles, and those times their C-rates.
        self._each_way, self._rates = np.zeros((2, 2, *shape))
        self._depths = np.zeros((2, self._cycles.size))

    def add(self, at: Conditions, cycles: Array) -> None:
        self._coldest = min(self._coldest, at.kelvin.min())
        self._hottest = max(self._hottest, at.kelvin.max())
        self._cycles += cycles.sum(axis=0)
        self._kelvin += (cycles * at.kelvin).sum(axis=0)
        for way, c_rate in enumerate((at.c_rate, -at.c_rate)):
            self._each_way[way] += (own := cycles * (c_rate > 0)).sum(axis=0)
            self._rates[way] += (own * c_rate).sum(axis=0)

    def add_swings(self, cells: Array, depths: Array) -> None:
        self._depths += [np.bincount(cells, depths**x, self._cycles.size) for x in (1, 2)]

    def extremes(self) -> Extremes:
        found = {"hot": self._hottest, "cold": -self._coldest}
        if (is_cycled := self._rates.sum(axis=0) > _LEAST_C_RATE * self._cycles + 1e-12).any():
            cycles = np.where(is_cycled, self._cycles, np.nan)
            kelvin = self._kelvin / cycles
            c_rates = self._rates / np.maximum(self._each_way, 1e-9 * cycles)
            found |= {
                "hot cycling": np.nanmax(kelvin),
                "cold cycling": -np.nanmin(kelvin),
                "gradient": np.nanmax(np.fmax.reduce(kelvin) - np.fmin.reduce(kelvin)),
                "discharge": np.nanmax(c_rates[0]),
                "charge": np.nanmax(c_rates[1]),
            }
            if (swung := is_cycled.ravel() & (self._depths[0] > 0)).any():
                depths = self._depths[1, swung] / self._depths[0, swung]
                found |= {"deep": depths.max(), "shallow": -depths.min()}
        return found


def furthest(*runs: Extremes) -> Extremes:
    """Join the extremes of some runs."""
    return {name: max(run.get(name, x) for run in runs) for own in runs for name, x in own.items()}


def _celsius(kelvin: float) -> str:
    return f"{abs(kelvin) - ZERO_CELSIUS:.0f} \N{DEGREE SIGN}C"


def doubts_of_a_run(name: str, form: Form, seen: Extremes, has_a_coolant: bool) -> list[str]:
    """Word the warnings. ``seen`` also has the run's "days"."""
    tested, beyond = form.tested, []
    for verb, key, (low, high) in (
        ("is at", "{}", tested.storage_kelvin),
        ("cycles at", "{} cycling", tested.cycling_kelvin),
    ):
        for side, word, end in (("hot", "up", high), ("cold", "down", -low)):
            if (kelvin := seen.get(key.format(side), -np.inf)) > end + _KELVIN_MARGIN and end:
                beyond.append(
                    f"a cell {verb} {_celsius(kelvin)} (tested {word} to {_celsius(end)})"
                )
    for way, most in (("charge", tested.charge_c_rate), ("discharge", tested.discharge_c_rate)):
        if seen.get(way, 0.0) > _MARGIN * most > 0:
            beyond.append(f"a cell's mean {way} is {seen[way]:.2g}C (tested up to {most:.2g}C)")
    low, high = tested.depth
    for depth in (-seen.get("shallow", -low), seen.get("deep", high)):
        if high and not low / _MARGIN <= depth <= high * _MARGIN:
            beyond.append(f"a cell swings by {depth:.1%} (tested from {low:.0%} to {high:.0%})")
    if seen.get("days", 0.0) > _MARGIN * tested.days:
        beyond.append(f"it lasts {seen['days']:,.0f} days (tested for {tested.days:,.0f})")
    found = []
    if beyond:
        blind = f" The law {', and '.join(form.blind_to)}." * bool(form.blind_to)
        found.append(f"This run is beyond the tests of {name}: {'; '.join(beyond)}.{blind}")
    is_uneven = "gradient" in seen and (has_a_coolant or seen["gradient"] > 1.0)
    has_cycles = any(isinstance(term, Cyclic) for term in form.terms)
    if is_uneven and has_cycles and not form.cycles_feel_temperature:
        found.append(
            f"{name} has no temperature in its cycle term, so it cannot judge a cooling design; "
            "use Luh2024, or a law that was fitted to cycling at several temperatures."
        )
    return found


def doubt_of_the_chemistry(name: str, form: Form, half_charged: Array) -> list[str]:
    """Warn if some cell's voltage at half charge [V] is that of another chemistry."""
    is_other = (half_charged < _BETWEEN_CHEMISTRIES) != (form.chemistry == "LFP")
    return [
        f"{name} is for {form.chemistry} cells, but cell {index + 1} has {half_charged[index]:.2f} "
        "V at half charge; choose a law for your chemistry, or fit one with fit_ageing."
        for index in np.flatnonzero(is_other & bool(form.chemistry))[:1]
    ]
