"""One cell: a circuit made of parts, or a PyBaMM model."""
