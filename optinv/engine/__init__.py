"""The compiled readers of a program: simulate, gradient and bounds."""
