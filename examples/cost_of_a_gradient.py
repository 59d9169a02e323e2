"""What 5 K of gradient costs a parallel group in life, by Luh's law, when cool and when warm."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import pybamm_parallel as pp

warnings.filterwarnings("ignore", "This run is beyond the tests")
ohms, nmc = pp.resistance.arrhenius(0.05, 30_000), pp.ocv.from_pybamm("Chen2020")
day = ["Charge at 1C until 4.15 V", "Hold at 4.15 V until C/10", "Discharge at 1C until 3.3 V"]

figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for ax, celsius in zip(axes, (15, 35), strict=True):
    for gradient in (0, 5):
        kelvin = 273.15 + celsius + gradient * np.linspace(-0.5, 0.5, 4)
        group = pp.Group([pp.Cell(3.0, ohms, 0.2, temperature=each) for each in kelvin], nmc)
        life = pp.age(group, day, pp.AgeingLaw("Luh2024"), years=20, period="24 h", end_of_life=0.8)
        spread, years = life.history["Relative capacity spread"].iloc[-1], life.years_to_end_of_life
        print(f"{celsius} C, {gradient} K apart: {years:.2f} years, ending {spread:.1%} apart")
        own = life.history.filter(regex=r"Cell \d capacity")
        colours = [f"C{k}" if gradient else "grey" for k in range(4)]
        for (_, capacity), colour, each in zip(own.items(), colours, kelvin, strict=True):
            label = f"{each - 273.15:.1f} °C" if gradient else None
            ax.plot(life.history["Time [days]"] / 365, capacity, colour, label=label)
    ax.legend(title="Grey has no gradient")
    ax.set(title=f"A mean of {celsius} °C", xlabel="Time [years]")
axes[0].set_ylabel("Each cell's capacity [A.h]")
figure.savefig("cost_of_a_gradient.png", dpi=150)
