"""`python -m allotflow` is the command `allot`."""

import sys

from allotflow.cli import main

if __name__ == "__main__":
    sys.exit(main())
