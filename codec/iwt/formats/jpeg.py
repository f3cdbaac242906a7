"""JPEG and JPEG-LS: the codestreams of a file, and the samples of lossless ones."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.bitstreams.joined import Joined
from iwt.bitstreams.jpeg import headers, lossless, ls, markers
from iwt.bitstreams.streams import JPEG_LS, LOSSLESS_JPEG, Codestream, Span, Stream, Wrapping
from iwt.errors import UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import COPY_SIZE, Source

_UNUSUAL = "its JPEG data is near-lossless, damaged or written in an unusual way"
_DEEPEST = 4
_SHORTEST = 128
_HEIGHT_AT, _LINE_COUNT = 5, 0xDC
"""Where a frame header has its height, and the marker that T.81 calls DNL."""
_JFIF, _EXIF, _ICC, _ADOBE, _COMMENT = 0xE0, 0xE1, 0xE2, 0xEE, 0xFE
_XMP_NAME, _ICC_NAME = b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0"


def matches(head: bytes) -> bool:
    return head.startswith(markers.SIGNATURE)


def read(source: Source, limits: Limits) -> Layout:
    whole = (Span(0, source.size),)
    if not is_lossless(source, whole):
        if not (found := list(codestreams_in(source, 0, source.size))):
            raise UnsupportedError("its JPEG data is cut short or damaged")
        return Layout([], codestreams=found)
    frame = Lossless(source, whole)
    limits.check_shape(*frame.shape)
    blocks = tuple(frame.blocks(source.size, 0))
    raster = Raster(frame.shape, f"uint{8 * frame.word}", frame.packing, blocks)
    return Layout([raster], frame.streams)


def describe(source: Source, limits: Limits) -> list[Appearance]:
    """It reads no further than the first scan."""
    data, look, profile = Joined(source, [Span(0, source.size)]), Appearance("grey"), []
    others = []
    for marker in markers.walk(data):
        if marker.kind == markers.SCAN:
            break
        payload = data.read(marker.start + 4, marker.end - marker.start - 4)
        if marker.kind == _ICC and payload.startswith(_ICC_NAME):
            profile.append(payload[len(_ICC_NAME) :])
        elif noted := _with_segment(look, marker.kind, payload):
            look = noted
        elif marker.kind == _COMMENT:
            others.append("comments")
        elif marker.kind >= _JFIF and marker.kind not in (_JFIF, _ADOBE, markers.LS_PRESETS):
            others.append(f"JPEG APP{marker.kind % 16} data")
    icc = b"".join(part[2:] for part in sorted(profile)) or None
    return [replace(look, icc=icc, other_metadata=tuple(dict.fromkeys(others)))]


def _with_segment(look: Appearance, kind: int, payload: bytes) -> Appearance | None:
    if kind in markers.FRAMES and len(payload) > 5:
        bits, channels = min(payload[0], 16), payload[5]
        maxima = None if bits in (8, 16) else ((1 << bits) - 1,) * channels
        if channels == 4 and kind != markers.LS_FRAME:
            return replace(look, model="cmyk", maxima=maxima)
        has_alpha = channels in (2, 4) and kind == markers.LS_FRAME
        look = replace(look, alpha="straight" if has_alpha else None, maxima=maxima)
        return replace(look, model="rgb" if channels > 2 else "grey")
    if kind == _EXIF and payload.startswith(b"Exif\0") and not look.exif:
        return replace(look, exif=payload[6:])
    if kind == _EXIF and payload.startswith(_XMP_NAME) and not look.xmp:
        return replace(look, xmp=payload[len(_XMP_NAME) :])
    with suppress(struct.error):
        unit, across, down = struct.unpack_from(">BHH", payload, 7)
        if kind == _JFIF and payload.startswith(b"JFIF\0") and across and down:
            return look.with_density(across, down, {1: 1.0, 2: 2.54}.get(unit))
    return None


def codestreams_in(source: Source, start: int, end: int, depth: int = 0) -> Iterator[Codestream]:
    """Those in a range, each followed by any within its marker segments, such as previews."""
    while depth < _DEEPEST:
        start = _find(source, start, end)
        if end - start < _SHORTEST:
            return
        data, inner, size, has_scan = Joined(source, [Span(start, end - start)]), [], 2, False
        height_at = late_height_at = None
        for marker in markers.walk(data):
            if marker.kind in markers.FRAMES and marker.end - marker.start > _HEIGHT_AT + 2:
                height_at = height_at or start + marker.start + _HEIGHT_AT
            elif marker.kind == _LINE_COUNT and marker.end - marker.start == 6 and has_scan:
                late_height_at = late_height_at or start + marker.end - 2
            size, has_scan = marker.data_end, has_scan or marker.kind == markers.SCAN
            if marker.kind >= _JFIF and marker.end - marker.start > _SHORTEST:
                inner.append((start + marker.start, start + marker.end))
        if has_scan:
            yield Codestream(_spans_of(Span(start, size), height_at, late_height_at))
            for first, last in inner:
                yield from codestreams_in(source, first, last, depth + 1)
        start += size


def _spans_of(whole: Span, height_at: int | None, late_height_at: int | None) -> tuple[Span, ...]:
    """A scanner that learns the height only at the page's end gives it after the scan. Those two
    bytes then stand in for the frame header's."""
    if not height_at or not late_height_at:
        return (whole,)
    before, after = height_at - whole.offset, whole.end - height_at - 2
    return Span(whole.offset, before), Span(late_height_at, 2), Span(height_at + 2, after)


def _find(source: Source, start: int, end: int) -> int:
    size = 256
    while end - start >= len(markers.SIGNATURE):
        part = source.read(start, min(size, end - start))
        if (found := part.find(markers.SIGNATURE)) >= 0:
            return start + found
        start, size = start + len(part) - 2, min(16 * size, COPY_SIZE)
    return end


def is_lossless(source: Source, spans: tuple[Span, ...]) -> bool:
    kinds = (m.kind for m in markers.walk(Joined(source, spans)) if m.kind in markers.FRAMES)
    return next(kinds, None) in (markers.LOSSLESS, markers.LS_FRAME)


class Lossless:
    """A codestream of lossless JPEG or JPEG-LS, with a stream for each scan."""

    def __init__(self, source: Source, spans: tuple[Span, ...], word: int = 0) -> None:
        """`word` is the bytes of a plain sample; by default, the fewest."""
        data, setup = Joined(source, spans), b""
        self.streams: list[Stream] = []
        self._channels: list[tuple[int, ...]] = []
        for marker in markers.walk(data):
            segment = data.read(marker.start, marker.end - marker.start)
            if marker.kind in markers.SETUP:
                setup += segment
            if marker.kind == markers.LS_TRANSFORM and segment[4:8] == b"mrfx" and any(segment[8:]):
                raise UnsupportedError("its JPEG-LS data has a colour transform")
            if marker.kind == markers.SCAN:
                scan = tuple(data.spans_of(marker.end, marker.data_end - marker.end))
                self._add_scan(setup, scan, word)
        listed = sorted(channel for each in self._channels for channel in each)
        if not listed or listed != list(range(self.shape.channels)):
            raise UnsupportedError(_UNUSUAL)

    def _add_scan(self, setup: bytes, spans: tuple[Span, ...], word: int) -> None:
        frame, earlier = headers.parse(setup), len(self.streams)
        if not frame or len(frame.scans) != earlier + 1 or earlier > 3 or not spans:
            raise UnsupportedError(_UNUSUAL)
        self.shape = Shape(1, frame.height, frame.width, len(frame.components))
        self.word = word or (2 if frame.precision > 8 else 1)
        self.packing = Packing(8 * self.word, big_endian=False)
        is_ls, channels = frame.kind == markers.LS_FRAME, frame.scans[-1].components
        wrapping = Wrapping(JPEG_LS if is_ls else LOSSLESS_JPEG, self.word, setup=setup)
        factors = {(each.across, each.down) for each in frame.components}
        is_sampled_alike = len(frame.components) == 1 or factors == {(1, 1)}
        is_in_order = channels == tuple(range(channels[0], channels[-1] + 1))
        coding = ls.parameters_of(wrapping) if is_ls else lossless.rows_of(wrapping)
        if not (coding and is_sampled_alike and is_in_order):
            raise UnsupportedError(_UNUSUAL)
        size = frame.height * frame.width * len(channels) * self.word
        self.streams.append(Stream(spans, wrapping, size, size))
        self._channels.append(channels)

    def blocks(self, offset: int, frame: int) -> Iterator[Block]:
        """Given where the plain bytes of its streams start."""
        _, height, width, _ = self.shape
        for channels in self._channels:
            stride = width * len(channels) * self.word
            yield Block(offset, stride, frame, 0, 0, channels[0], height, width, len(channels))
            offset += height * stride
