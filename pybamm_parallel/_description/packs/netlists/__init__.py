"""What a netlist needs besides its class."""
