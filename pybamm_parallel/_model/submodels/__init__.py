"""One law a file. Each holds for all the cells at once, as a vector."""
