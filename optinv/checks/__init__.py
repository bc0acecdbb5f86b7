"""How input is judged: validators for values, limits on sizes, notices, and users' own code."""
