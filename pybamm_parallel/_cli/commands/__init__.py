"""Each command, as a function ``execute`` of its arguments."""
