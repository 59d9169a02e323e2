"""An LFP pair with and without hysteresis. One cell was charged last, and the other discharged."""

import matplotlib.pyplot as plt

import pybamm_parallel as pp

lfp = pp.ocv.from_pybamm("Prada2013")
steps = ["Rest for 4 hours", "Discharge at C/2 for 30 minutes", "Rest for 4 hours"]
figure, axes = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
for label, half_gap in (("without hysteresis", None), ("with hysteresis", 0.017)):
    cells = [
        pp.Cell(2.3, 0.03, 0.6, hysteresis=half_gap and pp.Hysteresis(half_gap, 20, state))
        for state in (1, -1)
    ]
    run = pp.simulate(pp.Group(cells, lfp), steps)
    for ax, name in zip(axes, ("Current imbalance [A]", "SoC imbalance"), strict=True):
        ax.plot(run["Time [h]"].entries, run[name].entries, label=label)
        ax.set_ylabel(name)
    gap = run.cycles[0]["SoC imbalance"].entries[-1]
    print(f"Equal cells {label} rest {abs(gap):.1%} apart in SoC.")
axes[0].legend()
axes[1].set_xlabel("Time [h]")
figure.savefig("lfp_hysteresis.png", dpi=150)
