"""`python -m optinv`."""

import sys

from optinv.cli import main

if __name__ == "__main__":
    sys.exit(main())
