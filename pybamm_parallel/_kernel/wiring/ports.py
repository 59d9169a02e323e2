"""The rows of ``ports``, the array through which the cells and the wiring meet.

A node is a cell, a switch, a group, a string, a netlist's resistor or a link for heat. With
``width`` cases side by side, node k of case c is entry ``k * width + c`` of each row.
"""

#: What is given of the wiring. LINK [Ohm] joins a member to the one before it; for heat it is the
#: conductance [W/K]. LEAD [Ohm] is a group's, a string's or a resistor's own. OPPOSITE is 1 for a
#: group with its terminals at opposite ends.
LINK, LEAD, OPPOSITE = range(3)
N_GIVEN = 3

#: In a stage, a node is a SOURCE [V] behind a RESISTANCE [Ohm], and gives a CURRENT [A].
SOURCE, RESISTANCE, CURRENT = range(3, 6)

#: The same line for a cell's voltage inside its contact, which a hold watches. VOLTAGE is that at
#: the end of the attempt, and EARLIER_VOLTAGE that at its start. IS_OPEN is 1 for an open contact.
INNER_SOURCE, INNER_RESISTANCE, VOLTAGE, EARLIER_VOLTAGE, IS_OPEN = range(6, 11)

#: In a stage, a cell at TEMPERATURE [K] gets HEAT [W] from the others, which raises its sources.
#: HEAT_CONDUCTANCE [W/K] is that of all its links.
TEMPERATURE, HEAT, VOLTS_PER_WATT, HEAT_CONDUCTANCE = range(11, 15)

#: Of a member of a group. Its loop with the members beyond it has the CONDUCTANCE [S], and alone
#: would carry the LOOP_CURRENT [A]. It takes the fraction OF_RAIL of what the rail brings, and
#: OF_LOAD of the load besides. In all, it carries a SHARE of the load.
CONDUCTANCE, LOOP_CURRENT, OF_RAIL, OF_LOAD, SHARE = range(15, 20)

#: Of a group, as it is folded up from its far end: the members beyond, as a source behind a
#: resistance that the load raises by LIFT [Ohm]; and on the way back, the current in the RAIL.
SOURCE_BEYOND, RESISTANCE_BEYOND, LIFT, RAIL = range(20, 24)

#: In a hold, a cell's current [A] were there no load.
IDLE_CURRENT = 24
#: The charge [A.h] that a cell could give, and that which it could take.
HELD, ROOM = 25, 26

#: A member of a string with drains carries PASSED times the string's current, plus DRAINED [A].
#: Its DRAIN [A] is what that comes to beyond the string's current.
PASSED, DRAINED, DRAIN = range(27, 30)
#: The temperature [K] at which a STREAM reaches a cell.
STREAM = 30
#: The current [A] in a member's link or in a resistor, and in the link's twin on the negative rail.
RAIL_CURRENT, RETURN_CURRENT = 31, 32

#: Where the load is clipped: 1 for a cell that it does not reach, and a cell's current [A] at the
#: load that was asked for. At the attempt's end, a cell has its own two limits [A], and a
#: resistance to a jump of the current outside its contact and inside it [Ohm].
IS_CUT_OFF, LOADED_CURRENT, DISCHARGE_LIMIT, CHARGE_LIMIT, OHMS, INNER_OHMS = range(33, 39)
#: 1 for a cell in a string whose switch is open.
IS_BEHIND_A_GAP = 39
N_ROWS = 40
