"""Numbers that every layer shares."""

#: Seconds in an hour: capacities are in A.h, and enter the equations in A.s.
HOUR = 3600.0
ROOM_TEMPERATURE = 298.15
