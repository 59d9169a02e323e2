"""Numbers that every layer shares."""

#: Seconds in an hour: capacities are in A.h, and enter the equations in A.s.
HOUR = 3600.0
ROOM_TEMPERATURE = 298.15
ZERO_CELSIUS = 273.15
DAY = 24 * HOUR
#: A year of life has 365 days.
YEAR = 365 * DAY
#: [J/(mol K)]
GAS_CONSTANT = 8.314462618
