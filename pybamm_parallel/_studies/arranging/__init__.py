"""Which cell goes where."""
