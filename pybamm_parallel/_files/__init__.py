"""Reading what users saved."""
