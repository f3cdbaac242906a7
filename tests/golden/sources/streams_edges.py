"""Streams that meet a limit of the format exactly, so that it cannot move by one unnoticed."""

from functools import partial
from random import Random

from golden.sources import Case
from golden.sources.streams_tiff import FAX_RUNS, PACKBITS, fax_run
from golden.sources.streams_writers import (
    FAST,
    NORMAL,
    TINY_IMAGE,
    Deflater,
    choosing,
    gzip_of,
    page,
    segments,
    tiff,
)
from iwt.bitstreams.deflate.blocks import FIXED, WINDOW
from iwt.bitstreams.deflate.models import PRESETS
from wrapping import bytes_of, wordy

BACKWARD, WHOLE_WINDOW = PRESETS["zlib-ng 5"], PRESETS["go 6"]
PATHS = [PRESETS["libdeflate 10"]._replace(chain=chain) for chain in (0, 4)]
BLIND_HASH = PRESETS["zlib 6"]._replace(multiplier=0x79B100)


def _window_apart(models):
    """Two words repeat from a whole window back. The second also starts in between."""
    rng, deflaters = Random(1), []
    words = rng.randbytes(9) + b"+" + rng.randbytes(9)
    start = TINY_IMAGE + (words + bytes(99) + words[10:14]).ljust(WINDOW, b"\0")
    for model in models:
        deflater = Deflater(start + words.replace(b"+", b"-") + wordy(rng, 200), model, rng)
        deflater.stored(len(start))
        deflater.predicted(kind=FIXED)
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _backward_limits():
    """Each word comes again after its own start, which is long enough to end the first search."""
    rng, plain = Random(2), b""
    for size in 60, 256, 257, 258, 259:
        word = rng.randbytes(size)
        plain += word + b"+" + word[: BACKWARD.nice] + b"-" + word + b"*"
    deflaters = Deflater(TINY_IMAGE, BACKWARD), Deflater(plain, BACKWARD)
    for deflater in deflaters:
        deflater.predicted()
    return gzip_of(*deflaters)


def _blind_hash():
    deflater = Deflater(TINY_IMAGE + wordy(Random(3), 1000), BLIND_HASH)
    deflater.predicted()
    return gzip_of(deflater)


def _idle_packets():
    """What is thought sure to be absent comes every time, and then at random."""
    rng = Random(4)
    idles = [1] * 3000 + rng.choices([0, 1, 2], k=200)
    return tiff(page([b"".join(b"\x80" * n + b"\xffa" for n in idles)], 80, 80, PACKBITS))


def _longest_fax_row():
    """Empty runs fill 509 bits of the 512 that a row of 8 pixels may have."""
    row = 28 * (fax_run(0, 0) + fax_run(1, 0)) + fax_run(0, 8)
    return tiff(page([2 * bytes_of(row, True)], 8, 2, FAX_RUNS, bits=1))


def cases():
    reaches = "Steps from a whole window back, by the last triple and by the tree."
    yield Case("edge-steps", partial(_window_apart, PATHS), reaches, NORMAL, choosing(*PATHS))
    reaches = "A segment whose first match is from the first byte of its history."
    original = partial(_window_apart, [WHOLE_WINDOW])
    yield Case("edge-history", original, reaches, NORMAL, segments(1) | choosing(WHOLE_WINDOW))
    reaches = "Matches that move back until they reach the floor, or a length of 256."
    yield Case("edge-backward", _backward_limits, reaches, NORMAL, choosing(BACKWARD))
    reaches = "A hash that ignores the fourth byte, so that matches of three must be turned down."
    yield Case("edge-hash", _blind_hash, reaches, NORMAL, choosing(BLIND_HASH))
    yield Case("edge-votes", _idle_packets, "A vote that grows beyond 2**17.", FAST)
    yield Case("edge-fax-row", _longest_fax_row, "A spelled row of the most bits allowed.", FAST)
