"""Restores iwt's archives with only Python and NumPy: `python restore.py ARCHIVE OUT`.

The program is in the folder `restorer` beside this file.
"""

import os
import sys

# These lines stand outside `main` because worker processes that start afresh need them too.
sys.dont_write_bytecode = True  # The folder may be part of an archive, which must not change.
sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each core already has a process.


def main() -> int:
    try:
        import numpy  # noqa: F401
    except ImportError as error:
        print(
            f"The restorer needs NumPy, which this Python cannot import ({error}).\n"
            "Install it, for example with: python -m pip install numpy",
            file=sys.stderr,
        )
        return 1
    try:
        from restorer.program import command
    except Exception as error:  # A file that is lost or has rotted can raise anything.
        print(
            f"The folder `restorer` is damaged, or needs another Python ({error!r}).\n"
            "SHA256SUMS shows what is damaged. There is a second copy of this program,\n"
            "source/codec/restore.py, and README.txt describes other ways.",
            file=sys.stderr,
        )
        return 1
    return command.main()


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
