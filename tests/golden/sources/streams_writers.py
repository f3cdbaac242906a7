"""Writes the originals of the group `streams`: deflate data block by block, and files around it.

Tokens come from iwt's own prediction wherever a case is to pin that prediction: the archive then
holds no corrections, so any change to the prediction gives other bytes.
"""

import struct
import zlib
from itertools import accumulate, cycle

from iwt.bitstreams.bit_io import BitSink
from iwt.bitstreams.deflate import blocks, scheme
from iwt.bitstreams.deflate.blocks import DISTANCES, DYNAMIC, FIXED, STORED, Block, token_size
from iwt.bitstreams.deflate.headers import code_header
from iwt.bitstreams.deflate.matching import Matcher
from iwt.bitstreams.deflate.models import CHEAPEST_PATH
from iwt.bitstreams.deflate.paths import Paths
from iwt.bitstreams.deflate.trees import build_lengths
from iwt.bitstreams.deflate.writing import write_block

FAST = {"effort": "fast", "threads": 1}
NORMAL = {"effort": "normal", "threads": 1}
TINY_IMAGE = b"P5 2 2 255\n\1\2\3\4"
SHORT, LONG = 3, 4


def segments(size, bundle=1 << 23):
    """Patches that cut a stream at the first chance after `size` plain bytes."""
    return {
        "iwt.bitstreams.unwrapping._segment_size": lambda stream, packed: size,
        "iwt.bitstreams.unwrapping._BUNDLE_PLAIN": bundle,
    }


def cuts_inside_blocks(size):
    """Patches that cut deflate data after `size` plain bytes. The kernel's own limit is fixed."""
    return {
        "iwt.bitstreams.deflate.reading.LONGEST_SEGMENT": size,
        "iwt.bitstreams.segments.Kernel.read": lambda self, *given: self.read_in_python(*given),
    }


def choosing(*models, may_be_exact=True):
    """Patches that give the segments these models in turn, whatever the encoder would choose."""
    turns = cycle(models)

    def choose(_, segment):
        model = next(turns)
        if not may_be_exact or model.rule == CHEAPEST_PATH:
            return model, False
        return model, not scheme._count(model, segment, 0).misses

    return {"iwt.bitstreams.deflate.scheme.Deflate._choose": choose}


def match(length, distance):
    return length << 16 | distance


class _Agreeing:
    """Decisions that say yes to everything, which gives a block the usual header."""

    def ask(self, *_):
        return True


class Deflater:
    """Writes `plain` as a model would. With `slips`, that share of the tokens is another one."""

    def __init__(self, plain, model, rng=None, slips=0):
        self.plain, self.at, self.matcher = plain, 0, Matcher(plain, model)
        self._model, self._rng, self._slips = model, rng, slips
        self._paths = Paths(plain, model) if model.rule == CHEAPEST_PATH else None
        self._blocks = []

    @property
    def left(self):
        return len(self.plain) - self.at

    def stored(self, size, padding=0):
        self._add(Block(STORED, size=size, padding=padding), [])

    def flush(self, forgets):
        self.stored(0)
        if forgets:
            self.matcher.floor = self.at + self._model.skips_first
            self.matcher.forget_pending()

    def predicted(self, size=1 << 30, count=1 << 30, kind=DYNAMIC):
        """A block that ends after `count` tokens, or with the token that reaches `size` bytes."""
        stop = self.at + min(size, self.left)
        if self._paths:
            self._cheapest(stop, kind)
            return
        at, tokens = self.at, []
        while at < stop and len(tokens) < count:
            token = self.matcher.predict(at)
            if self._slips and self._rng.random() < self._slips:
                token = self._slip(at, token, len(self.plain))
                self.matcher.forget_pending()
            if token:
                self.matcher.pass_over(at, token_size(token))
            tokens.append(token)
            at += token_size(token)
        self.given(tokens, kind)

    def given(self, tokens, kind=DYNAMIC, lengths=None):
        block = Block(kind, size=sum(map(token_size, tokens)))
        if kind == FIXED:
            block.lengths = blocks.FIXED_LENGTHS
        else:
            block.lengths = lengths or self._trees(self._counts(tokens))
            code_header(_Agreeing(), block, self._model.builder)
        self._add(block, tokens)

    def finish(self):
        assert not self.left
        self._blocks[-1][0].is_final = 1
        out = BitSink(0, high_first=False)
        for each in self._blocks:
            write_block(out, *each)
        packed = out.outcome(0).packed
        assert zlib.decompress(packed, -zlib.MAX_WBITS) == self.plain
        return packed

    def _add(self, block, tokens):
        self._blocks.append((block, self.plain[self.at : self.at + block.size], tokens))
        self.at += block.size

    def _symbols(self, at, token):
        if not token:
            return [self.plain[at]]
        far = blocks.distance_symbol(token & 0xFFFF)
        return [blocks.length_symbol(token >> 16), DISTANCES + far]

    def _counts(self, tokens):
        counts, at = [0] * blocks.SYMBOLS, self.at
        counts[blocks.END_OF_BLOCK] = 1
        for token in tokens:
            for symbol in self._symbols(at, token):
                counts[symbol] += 1
            at += token_size(token)
        return counts

    def _trees(self, counts):
        builder = self._model.builder
        literals = build_lengths(counts[:DISTANCES], 14 if builder == 2 else 15, builder)
        return literals + build_lengths(counts[DISTANCES:], 15, builder)

    def _slip(self, at, token, stop):
        """A literal, or a match of any length from the predicted place or from another."""
        start = self.plain[at : at + 3]
        find = self._rng.choice([self.plain.find, self.plain.rfind])
        place = find(start, max(at - blocks.WINDOW, 0), at + 2)
        if token and self._rng.random() < 0.4:
            place = at - (token & 0xFFFF)
        if place < 0 or stop - at < 3 or self._rng.random() < 0.2:
            return 0
        most = blocks.agreeing(self.plain, at, place, min(blocks.LONGEST, stop - at))
        return match(self._rng.choice([most, self._rng.randint(3, most)]), at - place)

    def _cheapest(self, stop, kind):
        """The codes are chosen first. Some symbols get none, so that their cost matters."""
        counts = [0] * blocks.SYMBOLS
        for symbol in (*set(self.plain[self.at : stop]), 256, 285, DISTANCES):
            counts[symbol] = self._rng.randint(1, 40)
        for symbol in (*range(257, 285), *range(DISTANCES + 1, DISTANCES + 30)):
            counts[symbol] = self._rng.choice([0, 1, 3, 9, 20, 40, 80, 160])
        lengths = blocks.FIXED_LENGTHS if kind == FIXED else self._trees(counts)
        self._paths.price(lengths, stop)
        at, tokens, sign = self.at, [], -1 if self._model.keeps_last else 1
        while at < stop:
            options = self._paths.options(at)
            sizes = sorted(options, key=lambda size: (options[size][0], sign * size))
            ranked = [match(size, options[size][1]) if size > 1 else 0 for size in sizes]
            if self._rng.random() < self._slips:
                ranked.insert(0, self._slip(at, ranked[0], stop))
            for token in ranked:
                if all(lengths[symbol] for symbol in self._symbols(at, token)):
                    break
            tokens.append(token)
            at += token_size(token)
        self.given(tokens, kind, lengths)


def member(plain, packed):
    trailer = struct.pack("<II", zlib.crc32(plain), len(plain))
    return b"\x1f\x8b\x08" + bytes(7) + packed + trailer


def gzip_of(*deflaters):
    """A tiny image and the bytes after it, which go to the remainder. There, repeats cost little.

    The first deflater's plain bytes must start with `TINY_IMAGE`.
    """
    return b"".join(member(each.plain, each.finish()) for each in deflaters)


def chunk(kind, body, crc=None):
    crc = zlib.crc32(kind + body) if crc is None else crc
    return len(body).to_bytes(4) + kind + body + crc.to_bytes(4)


def png(width, height, chunks, depth=8, colour=0, interlace=0):
    header = chunk(b"IHDR", struct.pack(">2I5B", width, height, depth, colour, 0, 0, interlace))
    return b"\x89PNG\r\n\x1a\n" + header + b"".join(chunks) + chunk(b"IEND", b"")


def page(strips, width, height, compression, bits=8, rows=None, tags=()):
    """A grey page for `tiff`."""
    usual = {256: width, 257: height, 258: bits, 259: compression, 262: int(bits > 1)}
    return strips, usual | {278: rows or -(-height // len(strips))} | dict(tags)


def tiff(*pages, order="<", listed_as=LONG):
    """Strips are written as they are given. One that is empty is left out."""
    out = bytearray((b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 0))
    link = 4
    for strips, tags in pages:
        starts = accumulate(map(len, strips), initial=len(out))
        offsets = [start if strip else 0 for start, strip in zip(starts, strips, strict=False)]
        out += b"".join(strips)
        fields = {tag: (SHORT if tag != 292 else LONG, [value]) for tag, value in tags.items()}
        fields |= {273: (listed_as, offsets), 279: (listed_as, list(map(len, strips)))}
        entries = b""
        for tag, (kind, values) in sorted(fields.items()):
            data = struct.pack(f"{order}{len(values)}{'H' if kind == SHORT else 'I'}", *values)
            if len(data) > 4:
                out += data
                data = struct.pack(f"{order}I", len(out) - len(data))
            entries += struct.pack(f"{order}2HI4s", tag, kind, len(values), data)
        struct.pack_into(f"{order}I", out, link, len(out))
        out += struct.pack(f"{order}H", len(fields)) + entries + bytes(4)
        link = len(out) - 4
    return bytes(out)
