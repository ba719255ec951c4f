"""`python -m helios_hdl.cli`, which is the same as `helios`."""

import sys

from . import main

if __name__ == "__main__":
    sys.exit(main())
