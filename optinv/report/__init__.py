"""Plots, and the HTML page that holds them."""

REPORT_SUFFIXES = (".html", ".htm")
