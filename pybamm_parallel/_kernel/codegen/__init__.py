"""Turn CasADi expressions of one cell into machine code for a vector of cells."""
