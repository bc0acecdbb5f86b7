"""Write results and exported MILPs, and read results back."""
