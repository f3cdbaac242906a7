"""Deflate's blocks, trees, surveys and segments."""

import zlib
from functools import partial
from random import Random

import imagecodecs

from golden.sources import Case
from golden.sources.streams_writers import (
    NORMAL,
    TINY_IMAGE,
    Deflater,
    choosing,
    cuts_inside_blocks,
    gzip_of,
    match,
    member,
    segments,
)
from iwt.bitstreams.deflate.blocks import DYNAMIC, FIXED, distance_base
from iwt.bitstreams.deflate.models import PRESETS
from wrapping import odd_deflate, wordy

ZLIB, PATH = PRESETS["zlib 6"], PRESETS["libdeflate 12"]
EACH_RULE = [PRESETS[name] for name in ("zlib 6", "libdeflate 5", "libdeflate 9", "zlib-ng 5")]
EACH_RULE += [PATH]
EACH_BUILDER = [ZLIB._replace(builder=builder) for builder in range(3)]
FIBONACCI = [1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233, 377, 610, 987, 1597, 2584]


def _text(size, seed=1):
    return TINY_IMAGE + wordy(Random(seed), size)


def _long_text(size):
    """A few pieces in any order, which repeat from near and from beyond the window."""
    rng = Random(2)
    pieces = [wordy(rng, rng.randint(20, 500)) for _ in range(16)]
    plain = bytearray(TINY_IMAGE)
    while len(plain) < size:
        plain += rng.choices(pieces, [1 / (n + 1) ** 2 for n in range(16)])[0]
        plain += bytes(rng.choice([0, 0, 0, 30, 1500]))
    return bytes(plain)


def _block_kinds():
    deflaters = []
    for model in EACH_RULE:
        deflater = Deflater(_text(6000), model, Random(3))
        for kind in DYNAMIC, FIXED, DYNAMIC:
            for _ in range(3):
                deflater.predicted(400, count=40, kind=kind)
            deflater.stored(70, padding=0b1011011)
            deflater.stored(70)
            deflater.given([0] * 70, kind)
            deflater.given([0] * 40, kind)
            deflater.given([], kind)
            deflater.flush(forgets=kind == FIXED)
            deflater.predicted(150, kind=kind)
        deflater.predicted()
        deflater.flush(forgets=False)
        deflater.given([], FIXED)
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _flushes():
    """Each part starts as the one before did, so it matters whether its first place is found."""
    deflaters, part = [], b"abcdefgh-abcdefgh+" + wordy(Random(4), 90)
    for name in "zlib 6", "go 6", "zlib-ng 6", "libdeflate 8":
        deflater = Deflater(TINY_IMAGE + 6 * part, PRESETS[name])
        deflater.stored(len(TINY_IMAGE))
        for forgets in True, False, True, True, False, True:
            deflater.flush(forgets)
            deflater.predicted(len(part))
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _shortest_lengths():
    deflater = Deflater(_text(9000), EACH_RULE[2])
    for shortest in 3, 4, 5, 10, 9, 8, 7, 6, 4, 3:
        deflater.matcher.shortest = shortest
        deflater.predicted(900)
    return gzip_of(deflater)


def _usual_token_count():
    plain = TINY_IMAGE + 3000 * b"abcdef"
    deflater = Deflater(plain, PRESETS["literals"])
    deflater.predicted(count=16383)
    deflater.predicted()
    return gzip_of(deflater)


def _most_blocks():
    deflater = Deflater(_text(4200), ZLIB)
    while deflater.left:
        deflater.stored(1)
    return gzip_of(deflater)


def _small_trees():
    deflaters = []
    for model in EACH_BUILDER:
        deflater = Deflater(TINY_IMAGE + bytes(400), model)
        deflater.stored(len(TINY_IMAGE) + 20)
        for tokens in [], [0], *([match(9, distance)] for distance in (1, 2, 3, 4, 17)):
            deflater.given(tokens)
        deflater.predicted()
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _deep_trees():
    """Counts that grow like Fibonacci's numbers give the deepest trees."""
    rng, parts = Random(5), []
    parts.append(b"".join(bytes([7 * n]) * count for n, count in enumerate(FIBONACCI[1:])))
    for _ in range(6):
        counts = [int(1.6 ** rng.triangular(-2, 9, -1)) for _ in range(256)]
        parts.append(b"".join(bytes([byte]) * count for byte, count in enumerate(counts)))
    deflaters = []
    for model in EACH_BUILDER:
        deflater = Deflater(TINY_IMAGE + b"".join(parts), model)
        deflater.stored(len(TINY_IMAGE))
        for part in parts:
            deflater.given([0] * len(part))
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _deep_distance_tree():
    tokens = []
    for symbol, count in enumerate(reversed(FIBONACCI[:17])):
        tokens += [match(3, distance_base(symbol))] * count
    deflater = Deflater(TINY_IMAGE + bytes(300 + 3 * len(tokens)), EACH_BUILDER[2])
    deflater.stored(len(TINY_IMAGE) + 300)
    deflater.given(tokens)
    return gzip_of(deflater)


def _odd(count):
    rng, plain = Random(6), _text(1500) + bytes(900) + wordy(Random(7), 600)
    return b"".join(member(plain, odd_deflate(rng, plain)) for _ in range(count))


def _far_matches():
    """Distances at the window's edge, and at the edge of the places that have a rank."""
    words = [Random(n).randbytes(12) for n in range(3)]
    ranked = b"key!" + b"key?" + b"key." * 1023
    start = (TINY_IMAGE + b"".join(words)).ljust(32768 + len(TINY_IMAGE) - len(ranked), b"\0")
    start += ranked
    deflaters = []
    for model in ZLIB, PATH._replace(chain=2):
        plain = start + words[0] + words[1][1:] + b"key?" + b"key." + bytes(258 * 3)
        deflater = Deflater(plain, model)
        deflater.stored(len(start))
        tokens = [match(12, 32768), match(11, 32767), match(4, 4096 + 23), match(4, 4096 + 23)]
        deflater.given([*tokens, match(258, 20000), match(259, 1), match(258, 3)])
        deflaters.append(deflater)
        if model is ZLIB:
            deflater = Deflater(ranked[4:] + b"key?", model)
            deflater.stored(4096)
            deflater.given([match(4, 4096)])
            deflaters.append(deflater)
    return gzip_of(*deflaters)


def _long_survey():
    """There is text wherever a survey of a power of two would stop, and a quick run elsewhere."""
    rng, plain = Random(8), bytearray(TINY_IMAGE)
    for stop in 1 << 14, 1 << 15, 1 << 16, 1 << 17:
        plain += bytes(stop - 300 - len(plain)) + bytes(rng.choices(b"abcd", k=700))
    deflater = Deflater(bytes(plain), PRESETS["libdeflate 10"], rng, slips=0.02)
    deflater.predicted()
    return gzip_of(deflater)


def _many_steps():
    """Each word comes after ever shorter starts of itself, and runs have every length."""
    rng, plain = Random(9), bytearray(TINY_IMAGE)
    for size in 13, 14, 15, 16, 20, 30:
        word = rng.randbytes(size)
        for length in range(size, 2, -1):
            plain += word[:length] + rng.randbytes(1)
        plain += word
    for _ in range(90):
        unit = rng.choice([b"a", b"a", b"ab", b"abc", b"abcde", b"abcdefghijkl"])
        plain += (unit * 60)[: rng.randint(28, 46)] + rng.choice([b"x", b"y", b"xz", b"!"])
    deflaters = []
    for model in PRESETS["zopfli"], PATH._replace(chain=3, keeps_last=1):
        deflater = Deflater(bytes(plain), model, rng, slips=0.1)
        deflater.predicted()
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _in_blocks(size, model, block_size):
    deflater = Deflater(_long_text(size), model, Random(10), slips=0.02)
    while deflater.left:
        deflater.predicted(block_size, kind=FIXED if deflater.at % 4 == 1 else DYNAMIC)
    return gzip_of(deflater)


def _by_zlib(plain, level, memory=8, strategy=0, window=15):
    deflater = zlib.compressobj(level, zlib.DEFLATED, -window, memory, strategy)
    return member(plain, deflater.compress(plain) + deflater.flush())


def _zlib_settings():
    plain = _text(5000)
    members = [_by_zlib(plain, level, memory=1) for level in (0, 1, 4, 9)]
    members += [_by_zlib(plain, 6, strategy=strategy) for strategy in range(1, 5)]
    return b"".join([*members, _by_zlib(plain, 6, window=9), _by_zlib(b"", 6), b"\0\0junk"])


def _other_writers():
    plain = _long_text(9000)
    packed = [imagecodecs.deflate_encode(plain, level) for level in (1, 3, 6, 9, 12)]
    packed += [imagecodecs.zlibng_encode(plain, level) for level in (1, 2, 5, 6, 9)]
    packed += [imagecodecs.zopfli_encode(plain)]
    # A member that is unlike the last would keep its model, unless each has a bundle of its own.
    return b"".join(member(plain, bytes(each[2:-4])) for each in packed)


def _cases():
    yield (
        "block-kinds",
        _block_kinds,
        "Stored, fixed, dynamic, empty and matchless blocks of each extent, under each rule.",
        choosing(*EACH_RULE),
    )
    yield (
        "flushes",
        _flushes,
        "Empty stored blocks, after which the matcher forgets or does not.",
        choosing(*(PRESETS[name] for name in ("zlib 6", "go 6", "zlib-ng 6", "libdeflate 8"))),
    )
    yield (
        "shortest-lengths",
        _shortest_lengths,
        "A shortest match that changes from block to block.",
        choosing(EACH_RULE[2]),
    )
    yield (
        "usual-token-count",
        _usual_token_count,
        "A first block of 16383 tokens, whose count is not stated.",
        {},
    )
    yield "most-blocks", _most_blocks, "A segment that ends with its 4096th block.", {}
    yield (
        "small-trees",
        _small_trees,
        "Trees of no leaf and of one, from each builder.",
        choosing(*EACH_BUILDER),
    )
    yield (
        "deep-trees",
        _deep_trees,
        "Trees of literals and of headers that are cut to their limits, from each builder.",
        choosing(*EACH_BUILDER),
    )
    yield (
        "deep-distance-tree",
        _deep_distance_tree,
        "A tree of distances that is cut to 15 bits, and decisions that are learnt for long.",
        choosing(EACH_BUILDER[2]),
    )
    yield (
        "odd-blocks",
        partial(_odd, 5),
        "Arbitrary tokens, trees, headers and padding, under each rule.",
        choosing(*EACH_RULE),
    )
    yield (
        "far-matches",
        _far_matches,
        "Distances of 32768, ranks at their limit, and 258 spelt with symbol 284.",
        choosing(ZLIB, ZLIB, PATH._replace(chain=2), may_be_exact=False),
    )
    yield (
        "long-survey",
        _long_survey,
        "A block of more than 2**17 bytes, which takes a whole survey and then a second.",
        choosing(PRESETS["libdeflate 10"]),
    )
    yield (
        "many-steps",
        _many_steps,
        "Places with more than twelve steps, runs with trees of their own, and both tie rules.",
        choosing(PRESETS["zopfli"], PATH._replace(chain=3, keeps_last=1)),
    )
    yield (
        "segments",
        partial(_in_blocks, 90000, ZLIB, 1500),
        "Segments that start inside bytes, with a full history, in several bundles.",
        segments(7000, bundle=100000),
    )
    yield (
        "segments-change-models",
        partial(_in_blocks, 14000, ZLIB, 500),
        "Segments of one stream whose models are kept or changed.",
        segments(1000, bundle=45000) | choosing(ZLIB, *EACH_RULE),
    )
    yield (
        "segments-inside-blocks",
        partial(_in_blocks, 45000, ZLIB, 12000),
        "Open and resumed blocks, of which some are both.",
        segments(5000, bundle=60000) | cuts_inside_blocks(5000),
    )
    yield (
        "segments-inside-paths",
        partial(_in_blocks, 6000, PATH, 3500),
        "Open and resumed blocks on cheapest paths, which visit the history first.",
        segments(1500) | cuts_inside_blocks(1500) | choosing(PATH),
    )
    yield (
        "segments-inside-odd-blocks",
        partial(_odd, 2),
        "Open and resumed blocks of arbitrary kinds and trees.",
        segments(300, bundle=8000) | cuts_inside_blocks(450),
    )
    yield (
        "writer-zlib",
        _zlib_settings,
        "Gzip members from zlib with its strategies, a small table and a small window.",
        segments(1 << 20, bundle=1),
    )
    yield (
        "writer-zlib-long",
        lambda: _by_zlib(_long_text(120000), 6, memory=2),
        "A stream from zlib that is several windows long, coded as the encoder chooses.",
        {},
    )
    yield (
        "writer-others",
        _other_writers,
        "Gzip members from libdeflate, zlib-ng and zopfli.",
        segments(1 << 20, bundle=1),
    )


def cases():
    for name, original, reaches, patches in _cases():
        yield Case(f"deflate-{name}", original, reaches, NORMAL, patches)
