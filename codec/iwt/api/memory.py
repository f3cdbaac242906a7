"""How much memory a file will take, so that a batch can tell how many to work on at once."""

import struct
from contextlib import suppress
from math import prod

from iwt.api.info import info
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.errors import IwtError
from iwt.storage.opening import Path, open_source
from iwt.storage.sources import Source

_PROCESS = 96 << 20
_SLAB = 48 << 20
_TILE = 4 << 20
_TILE_COPIES = 48  # a byte of a tile becomes wide coefficients, contexts and trial encodings
_COPIES = 4  # of samples that are held: read, restored, compressed afresh and read again
_HEAD = 1 << 16


def memory_needed(path: Path, *, threads: int = 1, limits: Limits = DEFAULT_LIMITS) -> int:
    """A generous estimate, in bytes, of a process that encodes, restores or verifies this file.

    It reads only headers. A file that cannot be read counts as small, since its job will fail.
    """
    raw = held = 0
    with suppress(IwtError):
        raw, held = _sample_bytes(path, limits)
    tiles = _TILE_COPIES * min(raw, threads * _TILE)
    return _PROCESS + tiles + _COPIES * (held + min(raw, _SLAB))


def _sample_bytes(path: Path, limits: Limits) -> tuple[int, int]:
    """All of them, and those that are in memory at once because the source is compressed."""
    with suppress(IwtError):
        found = info(path, limits=limits)
        raw = sum(prod(image.shape) * _itemsize(image.dtype) for image in found.images)
        return max(found.size, raw), raw if found.fidelity == "content" else 0
    with open_source(path) as opened:
        size, held = opened.source.size, 0
        head = opened.source.read(0, min(size, _HEAD))
        if head.startswith(b"\x89PNG"):
            held = _png_bytes(head)
        elif head.startswith((b"II", b"MM")):
            with suppress(IwtError):  # it may still be stored
                held = _compressed_tiff_bytes(opened.source, limits)
    return max(size, held), held


def _itemsize(dtype: str) -> int:
    return max(int("".join(filter(str.isdigit, dtype)) or 8) // 8, 1)


def _png_bytes(head: bytes) -> int:
    with suppress(struct.error):
        width, height, depth, colour_type = struct.unpack_from(">IIBB", head, 16)
        animation = head.find(b"\0\0\0\x08acTL")
        frames = 1 + (struct.unpack_from(">I", head, animation + 8)[0] if animation > 0 else 0)
        channels = {2: 3, 4: 2, 6: 4}.get(colour_type, 1)
        return int(frames * width * height * channels * max(depth // 8, 1))
    return 0


def _compressed_tiff_bytes(source: Source, limits: Limits) -> int:
    import numpy as np

    from iwt.formats.tiff import compression, directories, matches, pages

    if not matches(source.read(0, 4)):
        return 0
    stacks = pages.find_stacks(directories.Structure(source, limits), limits)
    if all(page.scheme == compression.NONE for page in pages.pages_of(stacks)):
        return 0
    return sum(prod(stack.shape) * np.dtype(stack.form.dtype).itemsize for stack in stacks)
