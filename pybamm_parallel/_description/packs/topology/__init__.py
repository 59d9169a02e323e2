"""Wiring as plain numbers, with no cells in it."""
