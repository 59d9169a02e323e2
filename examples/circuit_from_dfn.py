"""Fit a circuit cell to simulated tests of a DFN, and compare how pairs of each share current."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pybamm

import pybamm_parallel as pp

dfn, values = pybamm.lithium_ion.DFN(), pybamm.ParameterValues("Chen2020")


def lab_test(steps: list[str]) -> pp.Measurement:
    run = pybamm.Simulation(dfn, steps, parameter_values=values).solve(initial_soc=1)
    return pp.Measurement(run.t, run["Voltage [V]"].entries, [run["Current [A]"].entries])


slow = lab_test(["Discharge at C/20 for 25 hours or until 2.5 V (2 minute period)"])
level = [
    "Discharge at 1C for 320 seconds (4 second period)",
    "Rest for 30 seconds (1 second period)",
    "Rest for 20 minutes (20 second period)",
]
pulses = lab_test(["Rest for 1 minute (10 second period)", *level * 11])
fitted = pp.fit_cell(slow, pulses)
with warnings.catch_warnings(action="ignore"):  # This fit rightly doubts itself.
    plain = pp.fit_cell(slow, pulses, rc_pairs=0, diffusion=False, charge_transfer=False).cell
print(fitted)

# In each pair the second cell has a poor weld.
welds, start = (0.0, 0.015), "4.1 V"
pairs = {
    "two DFNs": [pp.PyBaMMCell(dfn, values, 0.5, contact_resistance=ohms) for ohms in welds],
    "fitted circuit": [fitted.cell.scaled(contact_resistance=ohms) for ohms in welds],
    "OCV-R": [plain.scaled(contact_resistance=ohms) for ohms in welds],
}
steps, time = ["Discharge at 10 A for 50 minutes", "Rest for 20 minutes"], np.arange(5.0, 4200, 10)
figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
currents = {}
for (name, cells), dashes in zip(pairs.items(), ("-", "--", ":"), strict=True):
    run = pp.simulate(pp.Group(cells), steps, initial_soc=start)
    for k, colour in ((1, "#D55E00"), (2, "#0072B2")):
        label = f"{name}, cell {k}"
        ax.plot(time / 60, run[f"Cell {k} current [A]"](time), dashes, color=colour, label=label)
    currents[name] = run["Cell 1 current [A]"](time)
    error = np.sqrt(np.mean((currents[name] - currents["two DFNs"]) ** 2))
    if error:
        print(f"{name}: branch currents within {1e3 * error:.0f} mA RMS of the DFNs'")
ax.set(xlabel="Time [min]", ylabel="Cell current [A]")
ax.legend(fontsize="small", ncols=3, loc="center left")
figure.savefig("circuit_from_dfn.png", dpi=150)
