"""Find, prove and compare stock levels for distribution networks of any shape."""

import lazy_loader

# The public names are listed once, in __init__.pyi, and imported on first use, so that
# `optinv --help` does not wait for Numba, pandas or Pyomo.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.2.0"
