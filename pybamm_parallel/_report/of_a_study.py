"""What the report of a tolerance study says and shows."""

import pandas as pd

from .. import plot
from .._description.names.variables import USABLE_ENERGY
from .._description.packs.pack import Pack
from .._description.packs.words import cell_table, describe
from .._studies.equipment_words import celsius, energy_in_words
from .._studies.sweeps.tolerance import Study
from .page import Page, in_celsius

_AMPS, _KELVIN = "Peak cell current [A]", "Peak temperature [K]"
_MEASURES = {
    USABLE_ENERGY: ("give a usable energy of", energy_in_words),
    _AMPS: ("have a peak cell current of", "{:.4g} A".format),
    _KELVIN: ("have a peak temperature of", celsius),
}


def of_a_study(study: Study, pack: Pack | None) -> Page:
    """Report a tolerance study."""
    overloads = study.percentiles
    sentence = (
        f"In 95% of {len(study.cases):,} random packs no cell carries more than "
        f"{overloads[95]:.3f} times its fair share. The median is {overloads[50]:.3f}, and 99% "
        f"stay under {overloads[99]:.3f}."
    )
    page = Page("How much mismatch the pack tolerates", [sentence])
    if n_stopped := (~study.cases["Completed"]).sum():
        usual = study.cases["Termination"][~study.cases["Completed"]].mode()[0]
        page.answer.insert(0, f"{n_stopped:,} of the packs stopped early, most on: {usual}.")
    measures = study.cases.filter(_MEASURES).dropna()
    measures = measures.loc[:, measures.std() > 1e-9 * measures.abs().max()]
    table = measures.quantile(overloads.index / 100).set_axis(overloads.index)
    for name, own in table.items():
        verb, in_words = _MEASURES[name]
        low, median, high = map(in_words, own[[5, 50, 95]])
        page.answer.append(f"Nine packs in ten {verb} {low} to {high}, and the median is {median}.")
    page.overview["Percentiles"] = pd.concat([overloads, table], axis=1).reset_index()
    if not measures.empty:
        shown = in_celsius(measures)
        axes = shown.hist(bins=30, layout=(1, shown.shape[1]), figsize=(9, 2.8), grid=False)
        axes[0, 0].set_ylabel("Packs")
        axes[0, 0].figure.set_layout_engine("constrained")
        page.draw("spreads", "How the random packs differ.", axes)
    page.draw(
        "overload", "The overload of the worst cell in each random pack.", plot.overload(study)
    )
    page.tables["How the runs ended"] = (
        study.cases["Termination"].value_counts().rename("Packs").reset_index()
    )
    if pack is not None:
        page.tables["The cells that the spreads centre on"] = cell_table(pack).reset_index()
    page.inputs = {"Pack": [describe(pack)] if pack else [], **dict(study._inputs)}
    return page
