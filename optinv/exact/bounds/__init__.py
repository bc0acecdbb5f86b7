"""Bound a whole run over a box of parameters, by affine arithmetic and a small linear program."""
