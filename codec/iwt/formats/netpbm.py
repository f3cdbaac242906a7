"""Binary Netpbm: PBM, PGM, PPM, PAM and PFM, one image or several in a row."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, TruncatedError, UnsupportedError
from iwt.formats.appearance import Appearance, ColourModel
from iwt.formats.base import HEAD_SIZE
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import MemorySource, Source, check_range

_PLAIN = (b"P1", b"P2", b"P3")
_BITMAPS = (b"P1", b"P4")
_FLOATS = (b"Pf", b"PF")
_COLOUR = (b"P3", b"P6", b"PF")
_PAM = b"P7"
_PAM_NUMBERS = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")

_MODELS: dict[bytes, tuple[ColourModel, int]] = {
    b"BLACKANDWHITE": ("grey", 1),
    b"GRAYSCALE": ("grey", 1),
    b"RGB": ("rgb", 3),
    b"CMYK": ("cmyk", 4),
}

_MAGIC = re.compile(rb"P[1-6fF][\s#]|P7[ \t]*[\r\n]")
_SPACE = re.compile(rb"\s*")
_BLANKS = re.compile(rb"[ \t]*")
_REST_OF_LINE = re.compile(rb"[^\r\n]*")
_WORD = re.compile(rb"[^\s#]{0,400}")
_COMMENT = re.compile(rb"#[^\r\n]*")
_PLAIN_BITS = re.compile(rb"[01\s]*")
_PLAIN_NUMBERS = re.compile(rb"[\d\s]*")


class _Header(NamedTuple):
    width: int
    height: int
    channels: int
    dtype: str
    packing: Packing
    maxval: int | None = None
    tuple_type: bytes = b""
    scale: float = 1


class _Scanner:
    """Reads the words of a header, however long its comments are."""

    def __init__(self, source: Source, offset: int, limits: Limits) -> None:
        self._source = source
        self._start = offset
        self._limits = limits
        self.offset = offset
        self.met_comment = False

    def peek(self, length: int = HEAD_SIZE) -> bytes:
        return self._source.read(self.offset, min(length, self._source.size - self.offset))

    def skip(self, run: re.Pattern[bytes]) -> None:
        while (found := run.match(self.peek())) and found.end():
            self.offset += found.end()
            self._limits.check_metadata(self.offset - self._start)

    def word(self) -> bytes:
        self.skip(_SPACE)
        while self.peek(1) == b"#":
            self.met_comment = True
            self.skip(_REST_OF_LINE)
            self.skip(_SPACE)
        found = _WORD.match(self.peek())
        word = found[0] if found else b""
        if not word:
            raise TruncatedError("truncated: it ends inside a Netpbm header")
        self.offset += len(word)
        return word

    def number(self, what: str) -> int:
        word = self.word()
        if not word.isdigit() or not int(word):
            raise DamagedError(f"the Netpbm {what} is not a positive whole number")
        return int(word)


def matches(head: bytes) -> bool:
    """Two letters are weak evidence, so the header has to parse as far as `head` goes."""
    if not _MAGIC.match(head):
        return False
    scanner = _Scanner(MemorySource(head), 0, DEFAULT_LIMITS)
    is_plain = head.startswith(_PLAIN)
    try:
        _read_header(scanner)
    except TruncatedError:
        return not is_plain or len(head) >= HEAD_SIZE
    except DamagedError:
        # A bad field before binary data is damage; before text, this is some other file.
        return not is_plain and not _is_text(head)
    samples = _PLAIN_BITS if head.startswith(_BITMAPS) else _PLAIN_NUMBERS
    return not is_plain or bool(samples.fullmatch(_COMMENT.sub(b"", head[scanner.offset :])))


def read(source: Source, limits: Limits) -> Layout:
    return Layout([raster for raster, _ in _read_images(source, limits)])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    return [appearance for _, appearance in _read_images(source, limits)]


def _read_images(source: Source, limits: Limits) -> list[tuple[Raster, Appearance]]:
    scanner = _Scanner(source, 0, limits)
    if not _MAGIC.match(scanner.peek()):
        raise DamagedError("it does not start with a Netpbm magic number")
    if scanner.peek(2) in _PLAIN:
        raise UnsupportedError("it is plain Netpbm (P1 to P3), whose samples are text")
    images = [_read_image(source, scanner, limits)]
    while _another_follows(scanner):
        limits.check_frames(len(images) + 1)
        scanner = _Scanner(source, scanner.offset, limits)
        images.append(_read_image(source, scanner, limits))
    if scanner.offset < source.size:
        raster, last = images[-1]
        others = (*last.other_metadata, "bytes after the image")
        images[-1] = raster, replace(last, other_metadata=others)
    return images


def _is_text(head: bytes) -> bool:
    return not re.search(rb"[\x00-\x08\x0e-\x1f\xf8-\xff]", head)


def _another_follows(scanner: _Scanner) -> bool:
    """Whatever is not a binary image is trailing bytes."""
    ahead = scanner.peek()
    scanner.offset += len(ahead) - len(ahead.lstrip())
    return scanner.peek(2) not in _PLAIN and matches(scanner.peek())


def _read_image(source: Source, scanner: _Scanner, limits: Limits) -> tuple[Raster, Appearance]:
    """Read one image, and leave `scanner` at its end."""
    is_pam = scanner.peek(2) == _PAM
    has_crlf = re.match(rb"[^\r\n]*\r\n", scanner.peek()) is not None
    header = _read_header(scanner)
    width, height, channels, packing = header.width, header.height, header.channels, header.packing
    shape = Shape(1, height, width, channels)
    limits.check_shape(*shape)
    stride = (width * channels * packing.bits + 7) // 8
    size = height * stride

    if is_pam:
        scanner.skip(_BLANKS)
    if scanner.peek(1) == b"#":
        scanner.met_comment = True
        scanner.skip(_REST_OF_LINE)
    ending = scanner.peek(2)
    if ending and not ending[:1].isspace():
        raise DamagedError("the Netpbm header does not end with white space")
    # One byte ends a header, so LF after CR is a sample, unless the writer ends its lines so.
    spare = source.size - (scanner.offset + 1 + size)
    ends_with_crlf = ending == b"\r\n" and spare > 0 and (has_crlf or spare == 1)
    offset = scanner.offset + (2 if ends_with_crlf else 1)

    check_range(source, offset, size)
    scanner.offset = offset + size
    block = Block(offset, stride, 0, 0, 0, 0, height, width, channels)
    return Raster(shape, header.dtype, packing, (block,)), _appearance(header, scanner.met_comment)


def _appearance(header: _Header, has_comments: bool) -> Appearance:
    name = header.tuple_type.removesuffix(b"_ALPHA")
    has_alpha = name != header.tuple_type
    model, colours = _MODELS.get(name, ("grey", 0))
    is_known = colours > 0 and colours + has_alpha <= header.channels
    if not is_known:
        model, has_alpha = "rgb" if header.channels == 3 else "grey", False
    others = {
        "comments": has_comments,
        "tuple type": header.tuple_type and not is_known,
        "PFM scale": header.scale != 1,
    }
    maxval = None if header.maxval in (0xFF, 0xFFFF) else header.maxval
    return Appearance(
        model,
        "straight" if has_alpha else None,
        inverted=header.packing.bits == 1,
        maxima=(maxval,) * header.channels if maxval else None,
        other_metadata=tuple(what for what, present in others.items() if present),
    )


def _read_header(scanner: _Scanner) -> _Header:
    """Read up to the end of the header's last word."""
    magic = scanner.word()
    if magic == _PAM:
        return _read_pam_header(scanner)
    width, height = scanner.number("width"), scanner.number("height")
    channels = 3 if magic in _COLOUR else 1
    if magic in _BITMAPS:
        return _Header(width, height, channels, "uint8", Packing(1), maxval=1)
    if magic in _FLOATS:
        scale = _read_scale(scanner)
        packing = Packing(32, big_endian=scale > 0, bottom_up=True)
        return _Header(width, height, channels, "float32", packing, scale=abs(scale))
    return _integer_header(width, height, channels, scanner.number("maxval"))


def _integer_header(width: int, height: int, channels: int, maxval: int) -> _Header:
    if maxval > 0xFFFF:
        raise DamagedError("the Netpbm maxval is over 65535")
    bits = 8 if maxval <= 0xFF else 16
    return _Header(width, height, channels, f"uint{bits}", Packing(bits), maxval)


def _read_pam_header(scanner: _Scanner) -> _Header:
    numbers = {}
    tuple_type: list[bytes] = []
    while (key := scanner.word()) != b"ENDHDR":
        if key in _PAM_NUMBERS:
            numbers[key] = scanner.number(key.decode().lower())
        elif key == b"TUPLTYPE":
            scanner.skip(_BLANKS)
            tuple_type += re.split(rb"[\r\n]", scanner.peek())[0].split()
            scanner.skip(_REST_OF_LINE)
        elif scanner.peek(1):
            raise DamagedError("the PAM header has a line of an unknown kind")
    for key in _PAM_NUMBERS:
        if key not in numbers:
            raise DamagedError(f"the PAM header has no {key.decode()}")
    header = _integer_header(*(numbers[key] for key in _PAM_NUMBERS))
    return header._replace(tuple_type=b" ".join(tuple_type))


def _read_scale(scanner: _Scanner) -> float:
    try:
        scale = float(scanner.word())
    except ValueError:
        scale = math.nan
    if not scale or math.isnan(scale):
        raise DamagedError("the PFM scale is not a non-zero number")
    return scale
