"""How well must four parallel cells be matched to keep each within 15% of its fair share?"""

from scipy import stats

import pybamm_parallel as pp

group = pp.Group([pp.Cell(5.0, 0.025, soc=0.95)] * 4, pp.ocv.from_pybamm("Chen2020"), 5e-5)
discharge = "Discharge at 1C until 3.0 V"
# Cells with less capacity tend to have more resistance.
spreads = {"capacity": stats.norm(1, 0.02), "resistance": 0.05, "correlation": -0.6}

study = pp.tolerance.study(group, discharge, n=5000, **spreads)
print(study, f"\nWithin 15%: {study.share_under(1.15):.1%} of the groups")
pp.plot.overload(study).figure.savefig("tolerance_study.png", dpi=150)

widest = pp.tolerance.largest_spread(group, discharge, limit=1.15, share=0.95, n=5000, **spreads)
low, high = widest.interval
print(
    f"For 95% of the groups, the spreads may be {widest.scale:.2f} times as wide ({low:.2f} to "
    f"{high:.2f}): {widest.spreads['capacity']:.1%} in capacity, "
    f"{widest.spreads['resistance']:.1%} in resistance"
)
