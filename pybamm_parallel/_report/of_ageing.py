"""What the reports of a life, of many lives and of a fitted law say and show."""

import numpy as np
import pandas as pd

from .. import plot
from .._description.constants import DAY, HOUR
from .._description.names.variables import UNSERVED, USABLE, USABLE_ENERGY
from .._description.packs.measures import pack_capacity
from .._description.packs.pack import Pack
from .._description.packs.words import cell_table, describe, name_of_cell
from .._description.runs.experiments import in_words
from .._studies.ageing.calibrated.fit import KIND, LEFT_OUT, AgeingFit
from .._studies.ageing.history import DAYS, DELIVERED, LOSSES, OHMS, SPREAD
from .._studies.ageing.lives import Lives
from .._studies.ageing.one_pack import Ageing
from .._studies.ageing.wear import COMPLETED, END_OF_LIFE
from .._studies.equipment_words import energy_in_words, time_in_words
from .._studies.fault_words import of_the_faults
from .contents import about_maps
from .page import Page


def _years(days: float) -> str:
    if days <= 364:
        return time_in_words(days * DAY, 3)
    years = f"{days / 365:.3g}"
    return f"{years} year{'s' * (years != '1')}"


def _of_its_troubles(result: Ageing, is_early: bool) -> list[str]:
    """Tell of an early end, of faults, and of the cells that are cut off."""
    pack, hours, cut_off = (
        result._start,
        result.history["Time [h]"].iloc[-1],
        result._open_at_the_end,
    )
    sentences = [f"The run stopped after {_years(hours / 24)}: {result.termination}."] * is_early
    sentences += of_the_faults(pack, hours * HOUR)
    if cut_off:
        others = f" and {len(cut_off) - 1:,} more" * (len(cut_off) > 1)
        sentences.append(
            f"At the end a fuse or a contact has cut off {name_of_cell(pack, cut_off[0])}{others}. "
            "That loss counts as spread."
        )
    return sentences


def _of_the_last_cycle(history: pd.DataFrame) -> list[str]:
    """Say what the last cycle delivered, which the duty or a BMS may keep far below the usable."""
    first, last = history[DELIVERED].iloc[[min(1, len(history) - 1), -1]]
    if not first > 0:
        return []
    fell = f"Its last cycle delivered {energy_in_words(max(round(last, 3), 0) + 0.0)}"
    sentences = [f"{fell}, and its first {energy_in_words(first)}."]
    if last < 0.5 * min(first, history[USABLE_ENERGY].iloc[-1]):
        sentences.append(
            "That is far below its usable energy. Check that the duty recharges the pack, and "
            "that no single cell makes a limit or the BMS stop all the others."
        )
    return sentences


def _of_a_life(result: Ageing) -> list[str]:
    history, years = result.history, result.years_to_end_of_life
    first, last = history.iloc[0], history.iloc[-1]
    share, span = result._plan.end_of_life or 0.8, _years(last[DAYS])
    reached = f"is not reached in {span}" if years is None else f"comes after {_years(365 * years)}"
    fade, spread, imbalance = (100 * round(last[x] / first[USABLE], 4) + 0 for x in LOSSES.values())
    left = {name: last[name] / first[name] for name in (USABLE, USABLE_ENERGY, OHMS)}
    sentences = [
        f"The end of life, at {share:.0%} of the usable capacity, {reached}.",
        f"After {span} there is {left[USABLE]:.1%} of the usable capacity and "
        f"{left[USABLE_ENERGY]:.1%} of the energy left, and {left[OHMS]:.0%} of the resistance.",
        f"Of the first capacity, {fade:.2f}% went to the mean cell's fade, {spread:.2f}% to the "
        f"cells' spread, and {imbalance:.2f}% to their imbalance.",
    ]
    given, unserved = (energy_in_words(history[name].sum()) for name in (DELIVERED, UNSERVED))
    held = f", and its BMS left {unserved} unserved" * bool(result._start.bms)
    return [*sentences, f"The pack delivered {given}{held}.", *_of_the_last_cycle(history)]


def of_ageing(result: Ageing) -> Page:
    """Report how a pack aged."""
    first, history, is_a_life = result._start, result.history, result._is_a_life
    before, after = (cell_table(each)["Capacity [A.h]"] for each in (first, result.group))
    lost = (100 * (1 - after / before)).rename("Capacity lost [%]")
    old, new = (float(pack_capacity(first, each.to_numpy())) for each in (before, after))
    if USABLE in history:  # One that an earlier release stored lacks it.
        old, new = history[USABLE].iloc[[0, -1]]
    spreads = history[SPREAD].round(12)
    sentences = [
        f"Verdict: {result.verdict}, at a threshold of {result.threshold:.3g} A.h "
        f"({result.termination}).",
        f"In {len(history) - 1:,} cycles the spread of capacities went from {spreads.iloc[0]:.4g} "
        f"to {spreads.iloc[-1]:.4g} A.h, and the usable capacity from {old:.5g} to {new:.5g} A.h.",
        f"Worst cell: {name_of_cell(first, int(lost.argmax()))}, which lost {lost.max():.3g}% of "
        "its capacity.",
    ]
    page = Page("Whether the cells age together", sentences, warnings=list(result._warnings))
    if is_a_life:
        page.title, page.answer = "How long the pack lasts", [*_of_a_life(result), *sentences]
        page.draw("life", "What is left, and what the loss is due to.", plot.life(result))
    # An early end goes first, and the faults after the answer's first sentence.
    is_early = result.termination not in (COMPLETED, END_OF_LIFE)
    page.answer[1 - is_early : 1 - is_early] = _of_its_troubles(result, is_early)
    page.overview["Together, and each cell alone"] = result.summary().reset_index(names="Cycled")
    page.draw("pack_map", f"What each cell lost. {about_maps(first)}", plot.pack_map(first, lost))
    page.draw("ageing", "Dashed lines are the same cells, each cycled alone.", plot.ageing(result))
    cells = cell_table(first).assign(**{"Capacity at the end [A.h]": after, str(lost.name): lost})
    page.tables["Cells, the worst first"] = cells.sort_values(
        lost.name, ascending=False
    ).reset_index()
    laws = [getattr(term, "__name__", None) or repr(term) for term in result._plan.terms]
    page.inputs = {"Pack": [describe(first)], "Steps": in_words(result._cycle), "Laws": laws}
    return page


def of_lives(result: Lives, pack: Pack | None) -> Page:
    """Report the lives of random packs."""
    longest, percentiles = result.cases["Years"].max(), result.percentiles
    worst, short, median = (
        f"{x:.3g} years" if np.isfinite(x) else f"over {longest:.3g} years"
        for x in percentiles[[1, 5, 50]]
    )
    sentence = (
        f"Of {len(result.cases):,} random packs, 95% last {short} or more, and 99% last {worst}. "
        f"The median life is {median}."
    )
    page = Page("How long the packs last", [sentence])
    page.overview["Percentiles"] = percentiles.reset_index()
    page.draw("lives", "The packs that have not reached their end of life.", plot.lives(result))
    page.inputs = {"Pack": [describe(pack)] if pack else [], **dict(result._inputs)}
    return page


def of_an_ageing_fit(fitted: AgeingFit) -> Page:
    """Report a fitted law."""
    sentences = []
    for of, name in LEFT_OUT.items():
        means = (fitted.errors[name] ** 2).groupby(fitted.errors[KIND], sort=False).mean().dropna()
        if parts := [f"{x**0.5:.1%} in {kind}" for kind, x in means.items()]:
            sentences.append(
                f"It predicts the {of} of a test that was left out within {' and '.join(parts)}, "
                "as the RMS share of the new cell's."
            )
    days, count = fitted.law.tested["days"], len(fitted.errors)
    lead = f"The law rests on {count} test{'s' * (count > 1)} of up to {days:,.0f} days."
    page = Page("An ageing law from its tests", [lead, *sentences, *fitted.law.blind_to])
    page.warnings += fitted.doubts
    page.draw("ageing_fit", "The check-ups as dots, and the law as lines.", plot.ageing_fit(fitted))
    page.tables["RMS errors, as shares of the new cell's"] = fitted.errors.reset_index()
    page.inputs, page.files = (
        {"Law": [repr(fitted.law)]},
        {"law.json": fitted.law.to_json().encode()},
    )
    return page
