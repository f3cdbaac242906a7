"""`python -m restorer ARCHIVE OUT` does the same as `restore.py`."""

import sys

from restorer.program.command import main

if __name__ == "__main__":
    sys.exit(main())
