"""The numbers that describe an encoder, and the encoders that are known."""

from typing import NamedTuple

from iwt.bitstreams.decisions import EVEN, LIKELY, Decisions
from iwt.bitstreams.deflate.blocks import SNAPPY_MULTIPLIER, WINDOW
from iwt.bitstreams.deflate.trees import HEAP, QUEUES, SHORT_QUEUES
from iwt.errors import DamagedError

LONGER, CHEAPER, CHEAPER_TWICE, BACKWARD, CHEAPEST_PATH = range(5)
"""When a match gives way to a later one."""
CORRECTED, EXACT, COUNTING = range(3)
"""Tokens are corrected, or need no correction, or their misses are only counted."""
ZLIB_LOOKAHEAD = 262
"""zlib's MIN_LOOKAHEAD: no match reaches into the farthest so many bytes of its window."""
_SAME_MODEL, _PRESET, _AS_PRESET, _FIELD, _EXACT = range(8, 13)
_KNUTH = 0x9E3779B1


class Model(NamedTuple):
    rule: int = LONGER
    multiplier: int = 0
    """Of a hash of four bytes. With 0, three bytes are hashed by shifts."""
    hash_bits: int = 15
    chain: int = 128
    """How many places of the same hash are tried."""
    good: int = 8
    """After a match of this length, `lazy_chain` are."""
    lazy_chain: int = 32
    nice: int = 128
    """A match of this length ends a search."""
    lazy: int = 16
    """A match of this length never gives way."""
    inserted: int = 258
    """The inside of a longer match is not hashed. On a cheapest path, no match starts there."""
    keeps_last: int = 0
    """Its last place is hashed all the same. On a cheapest path, longer tokens win ties."""
    shortest: int = 3
    nearby: int = 4096
    """A shortest match from farther away is not worth it."""
    window: int = WINDOW - ZLIB_LOOKAHEAD
    builder: int = HEAP
    probes: int = 1
    """So many places count as one try, unless one of them is promising."""
    skips_first: int = 1
    """Most encoders never find a match at the first place: its number stands for none."""


_GREATEST = Model(
    4, (1 << 32) - 1, 17, 32768, 259, 32768, 258, 259, 258, 1, 10, 32768, 32768, 2, 3, 1
)


def _lazy(good: int, lazy: int, nice: int, chain: int, like: Model = Model()) -> Model:  # noqa: B008
    return like._replace(good=good, lazy=lazy, nice=nice, chain=chain, lazy_chain=chain >> 2)


def _greedy(inserted: int, nice: int, chain: int, like: Model) -> Model:
    return like._replace(lazy=0, inserted=inserted, nice=nice, chain=chain)


def _libdeflate(rule: int, chain: int, nice: int, is_lazy: bool = True) -> Model:
    model = _LIBDEFLATE._replace(rule=rule, chain=chain, lazy_chain=chain >> 1, nice=nice)
    return model._replace(lazy=nice, nearby=8192) if is_lazy else model._replace(lazy=0)


def _miniz(probes: int, lazy: int = 128) -> Model:
    chain, lazy_chain = ((each + 2) // 3 for each in (probes, probes >> 2))
    return _MINIZ._replace(chain=chain, lazy_chain=lazy_chain, lazy=lazy)


_ANY_DISTANCE = Model(nearby=32768)
_ZLIB_NG = Model(multiplier=_KNUTH, hash_bits=16, shortest=4, nearby=32768, keeps_last=1)
_GO = Model(
    multiplier=SNAPPY_MULTIPLIER,
    hash_bits=17,
    shortest=4,
    window=32768,
    builder=QUEUES,
    skips_first=0,
)
_PATH = Model(CHEAPEST_PATH, chain=256, nice=258, builder=QUEUES, skips_first=0)
_LIBDEFLATE = Model(
    multiplier=SNAPPY_MULTIPLIER, hash_bits=16, good=0, window=32767, builder=SHORT_QUEUES
)
_MINIZ = Model(good=32, nice=258, nearby=8191, window=WINDOW - 258, builder=QUEUES, probes=3)

PRESETS = {
    "zlib 6": _lazy(8, 16, 128, 128),
    "zlib 9": _lazy(32, 258, 258, 4096),
    "zlib 1": _greedy(4, 8, 4, _ANY_DISTANCE),
    "zlib 2": _greedy(5, 16, 8, _ANY_DISTANCE),
    "zlib 3": _greedy(6, 32, 32, _ANY_DISTANCE),
    "zlib 4": _lazy(4, 4, 16, 16),
    "zlib 5": _lazy(8, 16, 32, 32),
    "zlib 7": _lazy(8, 32, 128, 256),
    "zlib 8": _lazy(32, 128, 258, 1024),
    "runs": _greedy(258, 258, 1, _ANY_DISTANCE)._replace(window=1, skips_first=0),
    "literals": _greedy(0, 258, 0, _ANY_DISTANCE),
    "zlib-ng 1": _greedy(0, 258, 1, _ZLIB_NG)._replace(keeps_last=0, skips_first=0),
    "zlib-ng 2": _greedy(4, 8, 4, _ZLIB_NG),
    "zlib-ng 3": _greedy(96, 16, 6, _ZLIB_NG),
    "zlib-ng 4": _greedy(192, 32, 24, _ZLIB_NG),
    "zlib-ng 5": _greedy(256, 32, 32, _ZLIB_NG)._replace(rule=BACKWARD),
    "zlib-ng 6": _greedy(256, 128, 128, _ZLIB_NG)._replace(rule=BACKWARD),
    "zlib-ng 7": _lazy(8, 32, 128, 256, _ZLIB_NG),
    "zlib-ng 8": _lazy(32, 128, 258, 1024, _ZLIB_NG),
    "zlib-ng 9": _lazy(259, 258, 258, 32768, _ANY_DISTANCE),
    "libdeflate 1": _greedy(258, 32, 2, _ZLIB_NG)._replace(
        multiplier=SNAPPY_MULTIPLIER, hash_bits=15, window=32767, builder=SHORT_QUEUES
    ),
    "libdeflate 2": _libdeflate(CHEAPER, 6, 10, is_lazy=False),
    "libdeflate 3": _libdeflate(CHEAPER, 12, 14, is_lazy=False),
    "libdeflate 4": _libdeflate(CHEAPER, 16, 30, is_lazy=False),
    "libdeflate 5": _libdeflate(CHEAPER, 16, 30),
    "libdeflate 6": _libdeflate(CHEAPER, 35, 65),
    "libdeflate 7": _libdeflate(CHEAPER, 100, 130),
    "libdeflate 8": _libdeflate(CHEAPER_TWICE, 300, 258),
    "libdeflate 9": _libdeflate(CHEAPER_TWICE, 600, 258),
    "miniz 1": _miniz(1, 0)._replace(hash_bits=12, inserted=0, probes=1),
    "miniz 2": _miniz(6, 0),
    "miniz 3": _miniz(32, 0),
    "miniz 4": _miniz(16),
    "miniz 5": _miniz(32),
    "miniz 6": _miniz(128),
    "miniz 7": _miniz(256),
    "miniz 8": _miniz(512),
    "miniz 9": _miniz(768),
    "miniz 10": _miniz(1500),
    "go 1": _greedy(0, 258, 1, _GO)._replace(hash_bits=14, keeps_last=1),
    "go 2": _greedy(5, 16, 8, _GO),
    "go 3": _greedy(6, 32, 32, _GO),
    "go 4": _lazy(259, 4, 16, 16, _GO),
    "go 5": _lazy(259, 16, 32, 32, _GO),
    "go 6": _lazy(259, 16, 128, 128, _GO),
    "go 7": _lazy(259, 32, 128, 256, _GO),
    "go 8": _lazy(259, 128, 258, 1024, _GO),
    "go 9": _lazy(259, 258, 258, 4096, _GO),
    "windows": _greedy(258, 258, 5, Model(CHEAPER, hash_bits=16, window=32768, skips_first=0)),
    "libdeflate 12": _PATH._replace(inserted=257),
    "libdeflate 11": _PATH._replace(chain=100, nice=150, inserted=149),
    "libdeflate 10": _PATH._replace(chain=35, nice=75, inserted=74),
    "zopfli": _PATH,
}
"""An archive names one by its number, and lists what differs."""
_NUMBERED = list(PRESETS.values())


def code_model(decisions: Decisions, model: Model, before: Model | None) -> Model:
    if before and decisions.ask(_SAME_MODEL, LIKELY, model == before, 0):
        return before
    unlike = [sum(a != b for a, b in zip(model, each, strict=True)) for each in _NUMBERED]
    number = decisions.number(_PRESET, 0, unlike.index(min(unlike)))
    if number >= len(_NUMBERED):
        raise DamagedError("damaged: the original's compressor is not a known one")
    values = []
    for index, (value, usual) in enumerate(zip(model, _NUMBERED[number], strict=True)):
        if not decisions.ask(_AS_PRESET, LIKELY, value == usual, index):
            high, low = (decisions.number(_FIELD, index, each) for each in divmod(value, 1 << 16))
            usual = (high << 16) + low
        values.append(usual)
    model = Model(*values)
    is_too_small = model.hash_bits < 8 or min(model.shortest, model.nice) < 3 or not model.probes
    if is_too_small or any(value > most for value, most in zip(model, _GREATEST, strict=True)):
        raise DamagedError("damaged: the original's compressor has impossible settings")
    return model


def code_exactness(decisions: Decisions, model: Model, is_exact: bool) -> bool:
    return model.rule != CHEAPEST_PATH and decisions.ask(_EXACT, EVEN, is_exact, 0)
