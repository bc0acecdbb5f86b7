"""The network, its demand and costs, and what follows from them without a simulation."""
