"""What a codestream's marker segments say of its scans."""

import struct
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from iwt.bitstreams.jpeg import markers

MAX_SCANS = 256
NO_CODES = bytes(4 * 256)
_FLAT = (1,) * 64
_USUAL_TABLES = bytes.fromhex(
    "0000010501010101010100000000000000000102030405060708090a0b100002010303020403050504040000017d"
    "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282090a161718191a2526"
    "2728292a3435363738393a434445464748494a535455565758595a636465666768696a737475767778797a838485"
    "868788898a92939495969798999aa2a3a4a5a6a7a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6"
    "d7d8d9dae1e2e3e4e5e6e7e8e9eaf1f2f3f4f5f6f7f8f9fa01000301010101010101010100000000000001020304"
    "05060708090a0b110002010204040304070504040001027700010203110405213106124151076171132232810814"
    "4291a1b1c109233352f0156272d10a162434e125f11718191a262728292a35363738393a434445464748494a5354"
    "55565758595a636465666768696a737475767778797a82838485868788898a92939495969798999aa2a3a4a5a6a7"
    "a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae2e3e4e5e6e7e8e9eaf2f3f4f5f6f7f8"
    "f9fa"
)
"""Those of T.81, annex K, which frames of video leave out."""


class Component(NamedTuple):
    name: int
    across: int
    down: int
    quantizer: int


class Scan(NamedTuple):
    components: tuple[int, ...]
    """Their places in the frame."""
    codes: bytes
    """For each, its DC and its AC table: for each symbol a word, `code << 8 | length`, or 0."""
    first: int
    """With the next three: Ss, Se, Ah and Al."""
    last: int
    high: int
    low: int
    interval: int
    presets: bytes
    """Of JPEG-LS."""


class Frame(NamedTuple):
    kind: int
    precision: int
    height: int
    width: int
    components: tuple[Component, ...]
    scans: tuple[Scan, ...] = ()
    steps: tuple[tuple[int, ...], ...] = ()
    """Each component's quantizer at its first scan, in zigzag order."""


@lru_cache(16)
def parse(setup: bytes) -> Frame | None:
    """Of whole segments, as far as they are sound. None if they give no scan."""
    reader = _Reader()
    with suppress(ValueError, IndexError, struct.error):
        for kind, payload in _segments(setup):
            reader.add(kind, payload)
    frame = reader.frame
    if not frame or not reader.scans:
        return None
    steps = tuple(reader.steps.get(n, _FLAT) for n in range(len(frame.components)))
    return frame._replace(scans=tuple(reader.scans), steps=steps)


def _segments(setup: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(setup):
        kind, length = struct.unpack_from(">xBH", setup, at)
        _require(2 <= length <= len(setup) - at - 2)
        yield kind, setup[at + 4 : at + 2 + length]
        at += 2 + length


def _require(is_sound: object) -> None:
    if not is_sound:
        raise ValueError


class _Reader:
    def __init__(self) -> None:
        self.frame: Frame | None = None
        self.scans: list[Scan] = []
        self.steps: dict[int, tuple[int, ...]] = {}
        self._codes: dict[int, bytes] = {}
        self._quantizers: dict[int, tuple[int, ...]] = {}
        self._interval, self._presets = 0, b""
        self.add(markers.HUFFMAN_TABLES, _USUAL_TABLES)

    def add(self, kind: int, payload: bytes) -> None:
        if kind == markers.HUFFMAN_TABLES:
            while len(payload) > 16:
                size = 17 + sum(payload[1:17])
                self._codes[payload[0]], payload = _codes(payload[1:size]), payload[size:]
        elif kind == markers.QUANTIZERS:
            while len(payload) > 64:
                layout = struct.Struct(">x64H" if payload[0] >> 4 else "x64B")
                steps = tuple(max(step, 1) for step in layout.unpack_from(payload))
                self._quantizers[payload[0] & 15], payload = steps, payload[layout.size :]
        elif kind == markers.RESTARTS:
            self._interval = int.from_bytes(payload[:2])
        elif kind == markers.LS_PRESETS:
            _require(payload[0] == 1 and len(payload) == 11)
            self._presets = payload[1:]
        elif kind == markers.SCAN:
            self._add_scan(payload)
        elif kind in markers.FRAMES:
            _require(not self.frame)
            self.frame = _frame(kind, payload)

    def _add_scan(self, payload: bytes) -> None:
        _require(self.frame and 0 < payload[0] <= 4 and len(self.scans) < MAX_SCANS)
        assert self.frame
        names, codes = [each.name for each in self.frame.components], b""
        places: list[int] = []
        for name, tables in struct.iter_unpack("BB", payload[1 : 1 + 2 * payload[0]]):
            place = names.index(name)
            places.append(place)
            names[place] = -1  # some writers give all components one name
            codes += b"".join(self._codes.get(n, NO_CODES) for n in (tables >> 4, 16 + tables % 16))
        first, last, bits = struct.unpack_from("BBB", payload, 1 + 2 * payload[0])
        for place in places:
            quantizer = self.frame.components[place].quantizer
            self.steps.setdefault(place, self._quantizers.get(quantizer, _FLAT))
        rest = first, last, bits >> 4, bits & 15, self._interval, self._presets
        self.scans.append(Scan(tuple(places), codes, *rest))


def _frame(kind: int, payload: bytes) -> Frame:
    precision, height, width, count = struct.unpack_from(">BHHB", payload)
    listed = struct.iter_unpack("BBB", payload[6 : 6 + 3 * count])
    components = tuple(Component(name, both >> 4, both & 15, table) for name, both, table in listed)
    _require(height and width and 0 < len(components) == count <= 4)
    _require(all(0 < each.across <= 4 and 0 < each.down <= 4 for each in components))
    return Frame(kind, precision, height, width, components)


@lru_cache(64)
def _codes(table: bytes) -> bytes:
    """A symbol that is listed twice has only its first code. A table that overflows has none."""
    codes, code, symbols = array("I", NO_CODES), 0, iter(table[16:])
    for length, count in enumerate(table[:16], 1):
        for _, symbol in zip(range(count), symbols, strict=False):
            if code >> length:
                return NO_CODES
            if not codes[symbol]:
                codes[symbol] = code << 8 | length
            code += 1
        code <<= 1
    return codes.tobytes()
