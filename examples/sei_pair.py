"""Two cells whose SEI grows at different rates: how does the faster one's fade load the other?"""

import matplotlib.pyplot as plt
import pybamm

import pybamm_parallel as pp

model = pybamm.lithium_ion.SPM({"SEI": "ec reaction limited"})
cells = []
# Both rates are far above a real cell's, so that a few cycles show a whole life.
for name, rate in (("slow SEI", 4e-14), ("fast SEI", 2.4e-13)):
    values = pybamm.ParameterValues("Mohtat2020")
    values["SEI kinetic rate constant [m.s-1]"] = rate
    values["EC diffusivity [m2.s-1]"] = 2e-17
    cells.append(pp.PyBaMMCell(model, values, soc=1.0, name=name))

cycle = ("Discharge at 1C until 3.0 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20")
experiment = pybamm.Experiment([cycle] * 100, termination="80% capacity")
solution = pp.simulate(pp.Group(cells), experiment)
print(f"After {len(solution.cycles)} cycles: {solution.termination}")

by_cycle = solution.summary_variables
peaks = [pp.summary(each)["Peak C-rate"] for each in solution.cycles]
figure, (top, bottom) = plt.subplots(2, 1, sharex=True, figsize=(7, 5.5), layout="constrained")
for k, cell in enumerate(cells, start=1):
    capacities = by_cycle[f"Cell {k} Capacity [A.h]"]
    top.plot(by_cycle.cycle_number, capacities, label=cell.name)
    bottom.plot(by_cycle.cycle_number, [each[k] for each in peaks])
    print(f"{cell.name}: {capacities[-1]:.2f} A.h left, and a peak of {peaks[-1][k]:.2f}C")
top.set(ylabel="Capacity [A.h]")
top.legend()
bottom.set(xlabel="Cycle", ylabel="Peak current [C, nominal]")
figure.savefig("sei_pair.png", dpi=150)
