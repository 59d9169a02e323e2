"""What the user describes: cells, curves, groups, experiments and measurements."""
