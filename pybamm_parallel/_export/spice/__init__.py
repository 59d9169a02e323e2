"""A pack as a SPICE subcircuit."""
