"""Many cases of one pack: sweeps, maps and tolerance studies."""
