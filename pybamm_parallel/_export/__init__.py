"""A pack for other programs, made from the same submodels as the engines are."""
