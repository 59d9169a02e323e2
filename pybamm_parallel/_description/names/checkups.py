"""The columns of a table of ageing check-ups."""

TEST, DAYS, CYCLES, CELSIUS = "Test", "Time [days]", "Full cycles", "Temperature [degC]"
MEAN_SOC, DEPTH = "Mean SoC", "Depth"
CHARGE_RATE, DISCHARGE_RATE = "Charge C-rate", "Discharge C-rate"
CAPACITY, RESISTANCE = "Relative capacity", "Relative resistance"
CONDITIONS = (DAYS, CYCLES, CELSIUS, MEAN_SOC, DEPTH, CHARGE_RATE, DISCHARGE_RATE)
