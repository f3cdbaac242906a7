"""Samples that are packed into words, as DPX has them.

The setup is a word's bytes, whether it is big-endian, a sample's bits, and each sample's shift. A
plain row is its samples in 16 bits, and then for each word a byte of its spare bits. Without
shifts, it is its words. Plain numbers are little-endian.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.segments import Outcome, Reading, Request, Segment, Status
from iwt.bitstreams.streams import Wrapping
from iwt.errors import DamagedError


class WordRows:
    def __init__(self, wrapping: Wrapping) -> None:
        size, big_endian, self._bits, *self._shifts = wrapping.setup.ljust(3, b"\0")
        used = [bit for shift in self._shifts for bit in range(shift, shift + self._bits)]
        spare = sorted(set(range(8 * size)) - set(used)) if used else []
        is_tiled = not used or (self._bits <= 16 and len(used) + len(spare) == 8 * size)
        spare_fits_a_byte = not spare or spare[-1] - spare[0] < 8
        if not (size in (2, 4) and wrapping.width and is_tiled and spare_fits_a_byte):
            raise DamagedError("damaged: a stream of samples has invalid settings")
        self._word = np.dtype(f"{'>' if big_endian else '<'}u{size}")
        self._width = wrapping.width
        self._spare_shift = min(spare, default=0)
        self._spare_mask = sum(1 << bit - self._spare_shift for bit in spare)
        self.packed_size = size * wrapping.width
        self.plain_size = (2 * len(self._shifts) + 1 if used else size) * wrapping.width

    def unpack(self, packed: bytes) -> bytes:
        words: NDArray[Any] = np.frombuffer(packed, self._word).astype(self._word.newbyteorder("<"))
        if not self._shifts:
            return words.tobytes()
        samples = np.empty((len(words), len(self._shifts)), "<u2")
        for place, shift in enumerate(self._shifts):
            samples[:, place] = words >> shift & (1 << self._bits) - 1
        spare_bits = words >> self._spare_shift & self._spare_mask
        spare = spare_bits.astype(np.uint8).reshape(-1, self._width)
        return np.hstack([samples.reshape(len(spare), -1).view(np.uint8), spare]).tobytes()

    def pack(self, plain: bytes) -> bytes:
        if not self._shifts:
            return np.frombuffer(plain, self._word.newbyteorder("<")).astype(self._word).tobytes()
        rows = np.frombuffer(plain, np.uint8).reshape(-1, self.plain_size)
        samples = rows[:, : -self._width].copy().view("<u2").reshape(-1, len(self._shifts))
        words = rows[:, -self._width :].astype(np.uint32).ravel() << self._spare_shift
        for place, shift in enumerate(self._shifts):
            words |= samples[:, place].astype(np.uint32) << shift
        return words.astype(self._word).tobytes()


class Words(Scheme):
    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        rows = WordRows(wrapping)
        left = request.most // rows.plain_size
        count = min(max(request.want // rows.plain_size, 1), left)
        size = count * rows.packed_size
        if len(request.packed) < size:
            return Reading(Status.EXHAUSTED, 0, b"", b"", b"")
        status = Status.CUT if count < left else Status.ENDED
        return Reading(status, 8 * size, rows.unpack(request.packed[:size]), b"", b"")

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        rows = WordRows(wrapping)
        whole = len(segment.plain) // rows.plain_size * rows.plain_size
        return Outcome(rows.pack(segment.plain[:whole]) if decisions.decoding else b"", 0, 0, whole)
