"""What `branches.py` measures with: one module for the Python, and one for the C kernels."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[3]
TAKEN, MISSED, ERROR = "branches taken", "branches missed", "error branches missed"
NOT_ENTERED, LINES_RUN, LINES_MISSED = "functions not entered", "lines run", "lines missed"


class Finding(NamedTuple):
    """One branch, line or function."""

    folder: str
    """Its row in the record."""
    kind: str
    path: Path
    line: int
    text: str = ""
