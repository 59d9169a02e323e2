"""Sweep a cell's resistance against the charging current, then map the (q, r) plane."""

import itertools

import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

group = pp.Group.from_parameter_values("Weng2022_Chen2020").at_voltage(3.5)

# A column may name a parameter of the group, or an input parameter of the experiment.
charge = pybamm.step.current(-pybamm.InputParameter("Charge [A]"), termination="> 4.2 V")
columns = ["Cell 1 resistance [Ohm]", "Charge [A]"]
cases = pd.DataFrame(itertools.product([0.04, 0.06, 0.08], [2.0, 5.0, 10.0]), columns=columns)
results = pp.sweep(group, charge, cases)
print(results[[*columns, "Time [s]", "Peak SoC spread", "Overload"]].round(3))

ratios = np.linspace(0.6, 1.4, 13)
plane = pp.qr_map(group, "Charge at 5 A until 4.2 V", q=ratios, r=ratios)
pp.plot.qr_map(plane, "SoC imbalance").figure.savefig("parameter_sweep.png", dpi=150)
