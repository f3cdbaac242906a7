"""Finds a weights file by its name: mixture.md, "Weights file"."""

import hashlib
from pathlib import Path

from restorer.notation import NeedsNewer, Refusal

_BESIDE = Path(__file__).resolve().parent.parent
FOLDERS = (_BESIDE / "weights", _BESIDE / "iwt" / "weights")
HASH_DIGITS = 8


def read_weights_file(name: str) -> bytes:
    """The bytes of the file `STEM.bin` that the name `STEM.HASH` means."""
    stem, _, digits = name.rpartition(".")
    # The name comes from an archive, so it is compared with a listing and never put in a path.
    paths = [path for folder in FOLDERS for path in folder.glob("*.bin") if path.stem == stem]
    if not paths:
        raise NeedsNewer(f"the weights {name} are not in a folder beside this program")
    for path in paths:
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest()[:HASH_DIGITS] == digits:
            return data
    raise Refusal(f"the file {paths[0]} is damaged, or holds other weights than {name}")
