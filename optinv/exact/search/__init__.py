"""Branch and bound over boxes of parameters."""
