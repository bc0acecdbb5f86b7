"""The policy contract, and one file for each built-in policy."""
