"""`python -m optinv`."""

import sys

from optinv.cli import as_program

if __name__ == "__main__":
    sys.exit(as_program())
