"""The optional parts of a `Cell`, one a file: each one's fields, parameters and checks."""
