"""What is done to a pack, and what was measured of one."""
