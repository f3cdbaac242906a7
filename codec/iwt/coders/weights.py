"""The shipped weights. A stream knows a file by its name and the start of its hash."""

import hashlib
import os
from functools import cache

from iwt.errors import UnsupportedError

WEIGHTS_FOLDER = os.path.join(os.path.dirname(__file__), os.pardir, "weights")


@cache
def _read(stem: str) -> tuple[str, bytes]:
    with open(os.path.join(WEIGHTS_FOLDER, f"{stem}.bin"), "rb") as file:
        data = file.read()
    return f"{stem}.{hashlib.sha256(data).hexdigest()[:8]}", data


def full_name(stem: str) -> str:
    return _read(stem)[0]


def shipped(name: str, is_for_jpeg: bool = False) -> bytes:
    stem = name.partition(".")[0]
    is_there = f"{stem}.bin" in os.listdir(WEIGHTS_FOLDER) and full_name(stem) == name
    if not is_there or stem.startswith("jpeg-") != is_for_jpeg:
        raise UnsupportedError(f"it needs the weights {name!r}, which this iwt does not have")
    return _read(stem)[1]
