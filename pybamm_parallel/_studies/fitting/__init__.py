"""Measurements: replaying them, and fitting to them."""
