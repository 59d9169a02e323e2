"""Ageing laws that were calibrated on measurements: published ones, and fitted ones."""
