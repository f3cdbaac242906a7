"""How much memory a file will take, so that a batch can tell how many to work on at once."""

from contextlib import suppress
from math import prod

from iwt.api.info import info
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.errors import IwtError
from iwt.storage.opening import open_source
from iwt.storage.paths import Path
from iwt.storage.sources import Source

IDLE_PROCESS = 96 << 20
_SLAB = 48 << 20
_TILE = 4 << 20
_TILE_COPIES = 48  # a byte of a tile becomes wide coefficients, contexts and trial encodings
_COPIES = 4  # of samples that are held: read, restored, compressed afresh and read again
_IHDR_DATA = 16


def memory_needed(path: Path, *, threads: int = 1, limits: Limits = DEFAULT_LIMITS) -> int:
    """A generous estimate, in bytes, of a process that encodes, restores or verifies this file.

    It reads only headers. A file that cannot be read counts as small, since its job will fail.
    """
    raw = held = 0
    with suppress(IwtError):
        raw, held = _sample_bytes(path, limits)
    tiles = _TILE_COPIES * min(raw, threads * _TILE)
    return IDLE_PROCESS + tiles + _COPIES * (held + min(raw, _SLAB))


def _sample_bytes(path: Path, limits: Limits) -> tuple[int, int]:
    """All of them, and those that are in memory at once to be compressed afresh."""
    with suppress(IwtError):
        found = info(path, limits=limits)
        raw = sum(prod(image.shape) * _itemsize(image.dtype) for image in found.images)
        return max(found.size, raw), raw if found.fidelity == "content" else 0
    with open_source(path) as opened:
        return max(opened.source.size, _claimed_bytes(opened.source, limits)), 0


def _itemsize(dtype: str) -> int:
    return max(int("".join(filter(str.isdigit, dtype)) or 8) // 8, 1)


def _claimed_bytes(source: Source, limits: Limits) -> int:
    """By a compressed file."""
    from iwt.formats import gzip, registry

    name = registry.identify(source) or ""
    if name.endswith(gzip.SUFFIX):
        return int.from_bytes(source.read(source.size - 4, 4), "little")
    if name == "jpeg":
        return 4 * source.size
    if name == "png":
        from iwt.formats.png.header import IHDR, Header

        return Header.parse(source.read(_IHDR_DATA, IHDR.size)).filtered_size
    if name == "tiff":
        from iwt.formats.tiff import directories, pages

        with suppress(IwtError):  # it may still be stored
            stacks = pages.find_stacks(directories.Structure(source, limits), limits)
            return sum(prod(stack.shape) * _itemsize(stack.form.dtype) for stack in stacks)
    return 0
