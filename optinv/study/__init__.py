"""Many runs: comparisons, trade-off curves, and grids that resume where they stopped."""
