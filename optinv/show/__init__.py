"""Renderings of a result. What they say of it comes from `optinv.results.account`."""
