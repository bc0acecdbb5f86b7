"""Symbolic values, and the straight-line program for one period that they record."""
