"""Finds a weights file by its name: mixture.md, "Weights file"."""

import hashlib
from pathlib import Path

from restorer.notation import NeedsNewer, Refusal

_BESIDE = Path(__file__).resolve().parent.parent
# A kit has them twice, and a checkout of iwt has them in the last place.
FOLDERS = (_BESIDE / "weights", _BESIDE / "source/codec/iwt/weights", _BESIDE / "iwt/weights")
HASH_DIGITS = 8


class BadWeights(Refusal):
    """The fault is in the kit, and not in the archive."""


def read_weights_file(name: str) -> bytes:
    """The bytes of the file `STEM.bin` that the name `STEM.HASH` means."""
    stem, _, digits = name.rpartition(".")
    # The name comes from an archive, so it is compared with a listing and never put in a path.
    paths = [path for folder in FOLDERS for path in folder.glob("*.bin") if path.stem == stem]
    if not paths:
        raise NeedsNewer(f"this kit lacks the weights {name}; it is incomplete, or too old")
    for path in paths:
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest()[:HASH_DIGITS] == digits:
            return data
    raise BadWeights(f"the kit's file {paths[0]} is damaged, or has other weights than {name}")
