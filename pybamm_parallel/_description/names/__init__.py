"""The names of the parameters and of the variables."""
