"""Interleaved range coder streams and a stream of raw bits, in both back ends.

A symbol is an interval of the 2**24 points. The streams are those of constriction's RangeEncoder.
The reference back end writes them with constriction where that is installed, and else by itself.
"""

from array import array
from functools import cache
from importlib.util import find_spec
from itertools import accumulate, pairwise
from operator import length_hint

import numpy as np

from iwt.basics import backend, fields
from iwt.basics.planes import Plane
from iwt.errors import DamagedError

PRECISION = 24
POINTS = 1 << PRECISION
MAX_STREAMS = 32
_WORD = 1 << 32
_STATE_MASK = (1 << 64) - 1


def stream_count(symbols: int) -> int:
    """More streams decode faster, and each costs about four bytes."""
    return 32 if symbols >= 1 << 17 else 16 if symbols >= 1 << 13 else 4 if symbols >= 1 << 9 else 1


class Encoders:
    """Collects intervals and raw bits. The kernels write to `native` instead."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.native = backend.native.new_encoders(count) if backend.is_native() else None
        self._intervals = [np.empty((3, 0), np.int64)]
        self._bits = [np.empty(0, np.uint8)]

    def put(self, lanes: Plane, starts: Plane, sizes: Plane) -> None:
        """Append each interval to stream `lane % count`."""
        self._intervals.append(np.stack([lanes % self.count, starts, sizes]))

    def put_bits(self, values: Plane, counts: Plane) -> None:
        """Append the low `count` bits of each value, lowest first."""
        places = np.arange(counts.max(initial=0))
        self._bits.append(
            (values[:, None] >> places & 1)[places < counts[:, None]].astype(np.uint8)
        )

    def finish(self) -> bytes:
        *streams, bits = self._sealed()
        lengths = fields.numbers(self.count, *(len(stream) // 4 for stream in streams))
        return b"".join([lengths, *streams, bits])

    def finish_alone(self) -> bytes:
        """The words of the only stream."""
        return self._sealed()[0]

    def _sealed(self) -> list[bytes]:
        if self.native:
            return backend.native.finish_encoders(self.native)
        owners, starts, sizes = np.concatenate(self._intervals, axis=1)
        streams = [_encode(starts[owners == i], sizes[owners == i]) for i in range(self.count)]
        return [*streams, np.packbits(np.concatenate(self._bits), bitorder="little").tobytes()]


@cache
def _has_constriction() -> bool:
    """It has no source release, and wheels for only some systems."""
    return find_spec("constriction") is not None


def _encode(starts: Plane, sizes: Plane) -> bytes:
    if _has_constriction():
        return _encode_with_constriction(starts, sizes)
    encoder = RangeEncoder()
    for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
        encoder.put(start, size)
    return encoder.finish()


def _encode_with_constriction(starts: Plane, sizes: Plane) -> bytes:
    import constriction

    if not len(starts):
        return b""
    # Each interval is one of three symbols. No frequency may be zero, so an interval at either end
    # takes the first or last place, and a single point is split from the rest.
    rests = POINTS - starts - sizes
    one = np.ones_like(sizes)
    symbols = np.where(starts == 0, 0, np.where(rests == 0, 2, 1))
    table = np.choose(
        symbols,
        [[sizes, one, rests - 1], [starts, sizes, rests], [one, starts - 1, sizes]],
    )
    encoder = constriction.stream.queue.RangeEncoder()
    # The model adds one to each frequency that it is given.
    frequencies = np.ascontiguousarray(table.T - 1, np.float64)
    model = constriction.stream.model.Categorical(perfect=False)
    encoder.encode(symbols.astype(np.int32), model, frequencies)
    return bytes(encoder.get_compressed().astype("<u4").tobytes())


class RangeEncoder:
    """One stream, with the very words that constriction's encoder writes."""

    def __init__(self) -> None:
        self._words: list[int] = []
        self._range = _STATE_MASK
        self._lower = 0
        """The next two words of the interval's start. A bit above them is a carry."""

    def put(self, start: int, size: int) -> None:
        scale = self._range >> PRECISION
        self._lower += scale * start
        self._range = scale * size
        if self._range < _WORD:
            self._write(self._lower // _WORD)
            self._lower = self._lower % _WORD * _WORD
            self._range *= _WORD

    def finish(self) -> bytes:
        """Seals the stream with the first word's edge that lies in the interval."""
        if self._range == _STATE_MASK:  # nothing was put
            return b""
        seal = (self._lower + _WORD - 1) // _WORD
        self._write(seal)
        if seal == (self._lower + self._range) // _WORD:
            # The interval ends within this word, so whatever followed it might lead outside.
            self._write(0)
        return np.array(self._words, "<u4").tobytes()

    def _write(self, word: int) -> None:
        carry, word = divmod(word, _WORD)
        place = len(self._words)
        while carry:
            place -= 1
            carry, self._words[place] = divmod(self._words[place] + carry, _WORD)
        self._words.append(word)


class RangeDecoder:
    """One stream. Unlike constriction's decoder it shows the point, so that a model need not list
    the intervals of all 65,536 values to find the one that holds it."""

    def __init__(self, data: bytes) -> None:
        self._words = iter(np.frombuffer(data, "<u4").tolist())
        self._range = _STATE_MASK
        self._offset: int = next(self._words, 0) * _WORD + next(self._words, 0)

    @property
    def words_left(self) -> int:
        return length_hint(self._words)

    def peek(self) -> int:
        return min(self._offset // (self._range >> PRECISION), POINTS - 1)

    def consume(self, start: int, size: int) -> None:
        scale = self._range >> PRECISION
        self._offset -= scale * start
        self._range = scale * size
        if self._range < _WORD:
            self._range *= _WORD
            self._offset = (self._offset * _WORD + next(self._words, 0)) & _STATE_MASK


class Decoders:
    """Reads what `Encoders` wrote. Past its end a stream reads as zeros."""

    def __init__(self, data: bytes, *, raw_bits: bool = True) -> None:
        reader = fields.FieldReader(data)
        self.count = reader.number("the stream count", 1, MAX_STREAMS)
        if self.count & (self.count - 1):
            raise DamagedError("damaged: the stream count is not a power of two")
        lengths = [reader.number("a stream's length") for _ in range(self.count)]
        words, ends = reader.raw("a stream", 4 * sum(lengths)), accumulate(lengths, initial=0)
        streams = [words[4 * start : 4 * end] for start, end in pairwise(ends)]
        bits = reader.rest() if raw_bits else b""
        reader.finish("a list of streams")
        self.native = backend.native.new_decoders([*streams, bits]) if backend.is_native() else None
        if not self.native:
            self.streams = [RangeDecoder(stream) for stream in streams]
            self._bits = np.unpackbits(np.frombuffer(bits + b"\0", np.uint8), bitorder="little")
            self._position = 0

    @classmethod
    def alone(cls, words: bytes) -> "Decoders":
        """One stream and no raw bits. A last word that is not whole is left out."""
        return cls(fields.numbers(1, len(words) // 4) + words)

    def get_bits(self, counts: Plane) -> Plane:
        places = np.arange(counts.max(initial=0))
        starts = self._position + np.cumsum(counts) - counts
        self._position += int(counts.sum())
        bits = self._bits.take(starts[:, None] + places, mode="clip").astype(np.int64)
        values: Plane = ((bits << places) * (places < counts[:, None])).sum(1)
        return values


class Answers:
    """Yes or no in stream 0, for the reference back end. `code` gives it in both directions."""

    def __init__(self, coders: Encoders | Decoders) -> None:
        self._coders = coders
        self._intervals = array("q")

    def code(self, yes_points: int, answer: bool) -> bool:
        split = POINTS - yes_points
        if isinstance(self._coders, Decoders):
            answer = self._coders.streams[0].peek() >= split
            self._coders.streams[0].consume(*((split, yes_points) if answer else (0, split)))
        else:
            self._intervals.extend((split, yes_points) if answer else (0, split))
        return answer

    def finish(self) -> None:
        if isinstance(self._coders, Encoders):
            starts, sizes = np.array(self._intervals, np.int64).reshape(-1, 2).T
            self._coders.put(np.zeros_like(starts), starts, sizes)
