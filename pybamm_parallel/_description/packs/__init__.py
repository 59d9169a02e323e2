"""Cells and their wiring."""
