"""`python -m lifetest`."""

import sys

from lifetest.cli import main

if __name__ == "__main__":
    sys.exit(main())
