"""Compile a recorded program, and run it: forward to simulate, backward for the gradient."""
