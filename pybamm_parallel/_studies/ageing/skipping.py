"""Jump over cycles, along what the latest one changed, and check each jump afterwards.

The first cycle after a jump only settles the quick states. The second shows how the pace of wear
and of drift has changed, which both corrects the jump and says whether it was too long.
"""

from typing import Any

import numpy as np

from ..._description.checks import Array
from .cycling import Cycler, Standing

# A jump's correction may be so much of a new cell's capacity and resistance, and of the time.
_CAPACITY, _RESISTANCE, _TIME = 8e-4, 6e-3, 2e-3
# Its error may be so much in any cell's SoC, and in the gap from the emptiest cell to the fullest.
# That gap decides what the pack can give. Neither is corrected, since a balancer would fight that.
_SOC, _GAP = 1e-2, 2e-3
_SHORTEST, _MOST_GROWTH = 2, 1.3
_PLAIN, _SETTLING, _CHECKING = range(3)


class Skipper:
    """Each case jumps by itself. Arrays have an entry for each."""

    def __init__(self, cycler: Cycler) -> None:
        self._cycler, count = cycler, len(cycler.first.cycles)
        #: The two ends of the latest cycle that is trusted.
        self.earlier = self.latest = cycler.first
        self._phase, self._length = np.zeros((2, count), dtype=int)
        self._wanted = np.full(count, float(_SHORTEST))
        #: Each cell's drift in the trusted cycle before the latest, and that which a jump followed.
        self._older_drift, self._followed = np.zeros((2, *cycler.first.socs.shape))

    def judge(
        self, before: Standing, after: Standing, going: Array, is_bad: Array
    ) -> tuple[Standing, Array]:
        """Take a solved cycle. Return what to go on from, and which cases can now be trusted.

        A cycle ``is_bad`` if it failed or went past the end, which no jump may lead to.
        """
        phase, length = self._phase, self._length
        is_checked, errors = going & (phase == _CHECKING) & ~is_bad, np.zeros(len(going))
        if is_checked.any():
            before, after, errors = self._corrected(before, after, is_checked)
        is_rejected = going & (phase != _PLAIN) & (is_bad | ~(errors <= 1))
        is_trusted = going & (phase != _SETTLING) & ~is_rejected
        factors = np.clip(0.8 / np.sqrt(np.fmax(errors, 1e-6)), 0.1, 3.0)
        self._wanted = np.select(
            [is_rejected, is_checked, phase == _PLAIN],
            [length * np.minimum(factors, 0.5), length * factors, self._wanted + 0.25],
            self._wanted,
        )
        self._phase = np.where((phase == _SETTLING) & ~is_rejected, _CHECKING, _PLAIN)
        drift = self.latest.socs - self.earlier.socs
        self._older_drift = np.where(is_trusted, drift, self._older_drift)
        self.earlier = before.where(is_trusted, self.earlier)
        self.latest = after.where(is_trusted, self.latest)
        return self.latest.where(is_rejected, after), is_trusted

    @property
    def is_in_a_jump(self) -> Array:
        return self._phase != _PLAIN

    def jump(self, standing: Standing, going: Array, room: Array) -> Standing:
        """Jump in each case that is free to. It must end within ``room`` cycles."""
        earlier, latest = self.earlier, self.latest
        drift = latest.socs - earlier.socs
        # A balancer pulls back from wherever a jump overshoots. To follow that would rock it ever
        # further, so a drift counts only as far as the one before bears it out.
        borne_out = _MOST_GROWTH * self._older_drift
        drift = drift.clip(np.minimum(borne_out, 0), np.maximum(borne_out, 0))
        to_an_end = np.where(drift > 0, 1 - latest.socs, latest.socs) / (abs(drift) + 1e-12)
        # The first cycle is seldom like the others, and wear changes fastest when it is new.
        most = np.min([self._wanted, latest.cycles, room - 2, to_an_end.min(axis=0) / 2], axis=0)
        jumps = going & ~self.is_in_a_jump & (most >= _SHORTEST)
        if not jumps.any():
            return standing
        length = np.where(jumps, most, 0).astype(int)
        self._length[jumps], self._phase[jumps] = length[jumps], _SETTLING
        self._followed = np.where(jumps, drift, self._followed)
        steady = self._steady(earlier.amounts, latest.amounts)
        amounts = latest.amounts * (1 + length * (1 - steady)) ** self._cycler.ledger.exponents
        seconds = length * (latest.seconds - earlier.seconds)
        moved = self._cycler.moved(latest, amounts, seconds, length * drift)
        return moved._replace(cycles=latest.cycles + length).where(jumps, standing)

    def _steady(self, amounts: Array, unit: Array) -> Array:
        """Express amounts as what grows steadily, in a unit that a small exponent cannot lose."""
        return (amounts / np.maximum(unit, 1e-300)) ** (1 / self._cycler.ledger.exponents)

    def _corrected(
        self, before: Standing, after: Standing, chosen: Array
    ) -> tuple[Standing, Standing, Array]:
        ends, ledger = (after, before, self.latest, self.earlier), self._cycler.ledger
        # The pace is taken to have changed evenly, from the cycle before the jump to this one.
        weight = chosen * self._length * (self._length + 1) / (2 * self._length + 4)

        def missed(values: Any) -> Array:
            new_end, new_start, old_end, old_start = values
            return np.where(chosen, weight * (new_end - new_start - (old_end - old_start)), 0)

        unit = np.where(chosen, after.amounts, np.inf)
        steady = [self._steady(each.amounts, unit) for each in ends]
        more, seconds = (
            np.maximum(missed(steady), steady[2] - steady[1]),
            missed(x.seconds for x in ends),
        )
        first, last = (
            np.where(chosen, after.amounts * (own + more) ** ledger.exponents, each.amounts)
            for own, each in ((steady[1], before), (steady[0], after))
        )
        lost, gained, _ = ledger.effects(abs(last - after.amounts))
        strayed = missed((after.socs, before.socs, self._followed, 0))
        extremes = np.array([after.socs.argmax(axis=0), after.socs.argmin(axis=0)])
        gap = np.subtract(*np.take_along_axis(strayed, extremes, axis=0))
        of_the_socs = np.maximum(abs(strayed) / _SOC, abs(gap) / _GAP)
        errors = (lost / _CAPACITY, gained / _RESISTANCE, of_the_socs)
        worst = np.maximum(np.max(errors, axis=(0, 1)), abs(seconds) / (_TIME * after.seconds + 1))
        # Rounding is no reason to move an engine's clock.
        seconds = np.where(abs(seconds) > 1e-3, seconds, 0.0)
        before = before._replace(amounts=first, seconds=before.seconds + seconds)
        return before, self._cycler.moved(after, last, seconds, 0 * after.socs), worst
