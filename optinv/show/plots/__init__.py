"""Matplotlib figures of networks, levels, stock and searches."""
