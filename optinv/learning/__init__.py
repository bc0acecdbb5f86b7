"""The network as an environment for learning agents."""
