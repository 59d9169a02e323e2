"""Make a cell from its lab tests."""
