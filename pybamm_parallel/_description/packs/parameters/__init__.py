"""A pack as PyBaMM's parameter values, there and back."""
