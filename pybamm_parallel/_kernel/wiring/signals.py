"""What the cells tell the pack's equipment. Each says its own value, and the least holds.

A signal that no cell gives is infinite. One of which the most must hold has its sign changed.
"""

#: The most current [A] that may leave and enter the terminals, and a factor on both.
DISCHARGE_LIMIT, CHARGE_LIMIT, DERATING = range(3)
#: The window [V] that the load must keep each cell in.
LESS_LOWER_EDGE, UPPER_EDGE = range(3, 5)
#: A stream's flow [W/K], the part of its gap to a cell that it closes there, and its inlet [K].
LESS_FLOW, UPTAKE, INLET = range(5, 8)
#: The share of the rails' heat that reaches the cells.
HEAT_SHARE = 8
N_SIGNALS = 9
