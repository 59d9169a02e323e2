"""The paper's cycle in plain PyBaMM, with one parameter changed."""

import pybamm

model = pybamm.Model("ParallelCells")
values = pybamm.ParameterValues("Weng2022")
values["Cell 2 resistance [Ohm]"] = 0.04
experiment = pybamm.Experiment(
    [
        (
            "Charge at 1.67 A until 4.2 V",
            "Hold at 4.2 V until 83 mA",
            "Discharge at 1.67 A for 1 hour",
        )
    ]
)
simulation = pybamm.Simulation(model, parameter_values=values, experiment=experiment)
solution = simulation.solve()

for text, step in zip(experiment.steps, solution.cycles[0].steps, strict=True):
    print(
        f"{text}: ends at {step.t[-1]:.0f} s, SoC imbalance "
        f"{step['SoC imbalance'].entries[-1]:+.4f}"
    )

simulation.plot(show_plot=False).fig.savefig("plain_pybamm.png")
