"""The optimiser contract, and one file for each backend."""
