"""What a simulation or a search reports, as plain data and in words."""
