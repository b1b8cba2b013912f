"""`python -m ems_phy` is `ems-phy`."""

import sys

from ems_phy.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
