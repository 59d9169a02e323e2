"""A cooled 28s4p pack races for 20 laps. Which cell gets hottest, and when does the BMS derate?"""

import numpy as np
import pybamm

import pybamm_parallel as pp

cell = pp.Cell.from_datasheet(4.2, 0.016, "NMC", mass=0.07, soc=0.95, pulse=10, cooling=0.01)
pack = pp.Series(
    [pp.Group([cell] * 4, busbar_resistance=3e-4)] * 28,
    bms=pp.BMS((2.8, 4.2), discharge_limit=180, charge_limit=50, derate=(328.15, 333.15)),
    grid=pp.Grid(4, 28),
    coolant=pp.Coolant("0.5 L/min of glycol", conductance=0.3, inlet=308.15, paths="snake"),
)
time = np.arange(0.0, 801)
lap = np.interp(time % 40, [0, 2, 12, 14, 17, 20, 30, 33, 40], [0, 14, 12, -4, -3, 7, 8, -4, 0])
race = pp.simulate(pack, pybamm.step.power(np.column_stack([time, 1e3 * lap])))

peaks = pp.summary(race)["Peak temperature [K]"]
print(f"Cell {peaks.idxmax()} gets hottest, at {peaks.max() - 273.15:.1f} Celsius.")
is_derated = race["Allowed discharge current [A]"].entries < 180
print(f"The BMS begins to derate at {race.t[is_derated][0]:.0f} s.")
print(pp.summary(race, pack, by="limit").round(1).to_string())
print(pp.peak_power(pack, seconds=10, soc=0.15, cell_current=45).round(3).to_string())
pp.plot.pack_map(pack, peaks).figure.savefig("racing_pack.png", dpi=150)
pp.report(race, pack, "racing_pack.html")
