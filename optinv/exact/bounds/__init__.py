"""Bound a whole run over a box of parameters, by a linear relaxation of each period."""
