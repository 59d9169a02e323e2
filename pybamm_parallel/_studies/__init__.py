"""What users do with a group: solve, compare, sweep, age and fit it."""
