"""LZW, PackBits and CCITT, in the strips of TIFF files."""

import io
from functools import partial
from itertools import groupby
from random import Random

import imagecodecs
import numpy as np
from PIL import Image

from golden.sources import Case
from golden.sources.streams_writers import FAST, page, segments, tiff
from iwt.bitstreams.fax_codes import CODES, HORIZONTAL, PASS
from wrapping import bytes_of, odd_lzw, odd_packbits, wordy

FAX_RUNS, GROUP_3, GROUP_4, LZW, PACKBITS = 2, 3, 4, 5, 32773
CLEAR, END = 256, 257
REVERSED, MIXED = {266: 2}, {292: 1}
"""The tags for bytes that fill from the lowest bit, and for Group 3 in two dimensions."""
END_OF_LINE = "000000000001"


def _mirrored(data):
    return bytes(int(f"{byte:08b}"[::-1], 2) for byte in data)


def _lzw(plain, clear_at, is_old=False, start=(CLEAR,), ending=(END,), filler="0"):
    """Greedy, with a clear once the table would have `clear_at` entries."""
    codes, table, entries, at = list(start), {}, 258, 0
    while at < len(plain):
        size = 1
        while at + size < len(plain) and plain[at : at + size + 1] in table:
            size += 1
        codes.append(table.get(plain[at : at + size], plain[at]))
        if entries < 4096:
            table[plain[at : at + size + 1]] = entries
        at, entries = at + size, entries + 1
        if entries == clear_at:
            codes.append(CLEAR)
            table, entries = {}, 258
    bits, entries = [], 258
    for code in (*codes, *ending):
        word = f"{code:0{min((entries - is_old).bit_length(), 12)}b}"
        bits.append(word[::-1] if is_old else word)
        entries = 258 if code == CLEAR else entries + 1
    return bytes_of("".join(bits), not is_old, filler)


def _lzw_full_tables(is_old):
    """No pair of bytes repeats until the table is full. Then its last entries are needed."""
    plain = bytes(x * slope % 256 for slope in range(1, 32, 2) for x in range(256))
    plain += plain[3800:3900] + plain[3801:3900]
    strips = [_lzw(plain, clear_at, is_old) for clear_at in (4094, 4087, 4088, 4096, 4094, None)]
    return tiff(page(strips, len(plain), len(strips), LZW))


def _lzw_endings():
    plain, strips = wordy(Random(1), 60), []
    for ending in (END,), (), (CLEAR, END), (CLEAR,), (CLEAR, CLEAR, END), (CLEAR,) * 255:
        strips += [_lzw(plain, None, ending=ending, filler=filler) for filler in "01"]
    strips += [_lzw(plain, None, start=()), _lzw(plain, None, start=(CLEAR,) * 3) + b"junk"]
    return tiff(page(strips, 20, 3 * len(strips), LZW))


def _lzw_empty_segment():
    """The short last strip ends with a clear at a byte's end, and is cut there."""
    strips = [_lzw(b"abcdefghijkl", 262), _lzw(b"mnopqr", None, ending=(CLEAR,))]
    return tiff(page(strips, 6, 3, LZW))


def _lzw_odd(is_old, is_reversed=False):
    rng = Random(2)
    strips = [odd_lzw(rng, wordy(Random(3), 600), is_old, 0.3) for _ in range(4)]
    strips = [_mirrored(strip) if is_reversed else strip for strip in strips]
    return tiff(page(strips, 40, 60, LZW, tags=REVERSED if is_reversed else {}))


def _runs(rng, size):
    plain = bytearray()
    while len(plain) < size:
        if rng.random() < 0.03:
            plain += bytes(range(rng.randint(120, 140)))
        else:
            plain.extend([rng.randrange(4)] * rng.choice([1] * 9 + [2] * 6 + [3, 3, 4, 127, 130]))
    return bytes(plain[:size])


def _packbits_writers():
    """Rows that are packed apart and together, and as no usual writer would."""
    rng, pages = Random(4), []
    for width, height in (300, 8), (7, 60), (1, 40):
        plain = _runs(rng, width * height)
        rows = [plain[at : at + width] for at in range(0, len(plain), width)]
        apart = b"".join(imagecodecs.packbits_encode(row) for row in rows)
        strips = [apart, imagecodecs.packbits_encode(plain), odd_packbits(rng, plain)]
        strips.append(b"\x80" * 255 + apart + b"\x80junk")
        pages.append(page(strips, width, 4 * height, PACKBITS))
    return tiff(*pages)


def _code(table, index):
    bits, length = CODES[table][index]
    return f"{bits:0{length}b}"


def fax_run(colour, length, largest=2560):
    bits = ""
    while length >= 64:
        step = min(length // 64 * 64, largest)
        bits, length = bits + _code(colour, 63 + step // 64), length - step
    return bits + _code(colour, length)


def _flat_row(row, manner):
    """A row in one dimension. A wasteful one has empty runs, and small make-up codes."""
    lengths = [len(list(run)) for _, run in groupby(row)]
    if row[0]:
        lengths.insert(0, 0)
    if manner == "wasteful":
        lengths = [0, 0, *lengths]
    largest = 64 if manner == "wasteful" else 2560
    return "".join(fax_run(n % 2, length, largest) for n, length in enumerate(lengths))


def _change(row, after, colour):
    """The first place past `after` at which the row turns to this colour, or its width."""
    for x in range(after + 1, len(row)):
        if row[x] == colour and (row[x - 1] if x else 0) != colour:
            return x
    return len(row)


def _row_below(rng, row, above, manner):
    """A row in two dimensions. An unusual one has horizontal modes that it does not need."""
    bits, a0, colour = "", -1, 0
    while a0 < len(row):
        a1, b1 = _change(row, a0, 1 - colour), _change(above, a0, 1 - colour)
        b2 = _change(above, b1, colour)
        is_free = manner == "usual" or rng.random() < 0.6
        if is_free and b2 < a1:
            bits, a0 = bits + _code(2, PASS), b2
        elif is_free and abs(a1 - b1) <= 3:
            bits, a0, colour = bits + _code(2, a1 - b1 + 3), a1, 1 - colour
        else:
            a2, largest = _change(row, a1, colour), 64 if manner == "wasteful" else 2560
            bits += _code(2, HORIZONTAL) + fax_run(colour, a1 - max(a0, 0), largest)
            bits, a0 = bits + fax_run(1 - colour, a2 - a1, largest), a2
    return bits


def _shapes(rng, width, height):
    """Edges that drift, appear and vanish, so that every mode occurs."""
    edges, rows = [], []
    for _ in range(height):
        edges = [x + rng.choice([0, 0, 0, 0, 1, -1, 2, -2, 3, -3, 5]) for x in edges]
        if len(edges) > 3 and rng.random() < 0.3:
            del edges[(at := rng.randrange(len(edges) - 1)) : at + 2]
        if len(edges) < 6 and rng.random() < 0.3:
            edges += rng.choice([0, rng.randrange(width)]), rng.randrange(width + 30)
        edges.sort()
        rows.append([sum(edge <= x for edge in edges) % 2 for x in range(width)])
    return rows


def _fax_strip(rng, rows, compression, is_mixed, is_odd):
    bits, above = "", [0] * len(rows[0])
    for y, row in enumerate(rows):
        manner = rng.choice(["usual", "usual", "unusual", "wasteful"]) if is_odd else "usual"
        if compression == GROUP_3:
            aligned = (4 - len(bits)) % 8
            bits += "0" * (rng.choice([0, aligned, 3, 40]) if is_odd else aligned)
            if y or not is_odd:
                bits += END_OF_LINE
            else:
                bits = ""
        is_flat = compression != GROUP_4
        if is_mixed:
            is_flat = y in (0, 2, 4, 8, 12, 44, 77)
            bits += str(int(is_flat))
        bits += _flat_row(row, manner) if is_flat else _row_below(rng, row, above, manner)
        if compression == FAX_RUNS:
            bits += rng.choice("0001" if is_odd else "0") * (-len(bits) % 8)
        above = row
    bits += END_OF_LINE * rng.choice([0, 2] if compression != GROUP_3 else [0, 2, 6])
    return bytes_of(bits, True, "1" if is_odd else "0")


def _fax(compression, tags):
    """A usual strip, and one with odd rows, fill bits and padding."""
    rng, height = Random(5), 80 if 292 in tags else 30
    rows = _shapes(rng, 203, height)
    strips = [_fax_strip(rng, rows, compression, 292 in tags, is_odd) for is_odd in (False, True)]
    strips = [_mirrored(strip) if 266 in tags else strip for strip in strips]
    return tiff(page(strips, 203, 2 * height, compression, bits=1, tags=tags))


def _every_fax_code():
    """Written by libtiff, so that the codes do not come from iwt's own table."""
    runs = [[64 * n + n % 7, 64 * (41 - n)] for n in range(1, 41)]
    runs += [[0, 2700], [2700]]
    runs += [[n // 2 for n in range(2, 80)], [n // 2 for n in range(80, 128)]]
    rows = np.zeros((len(runs), 2700), bool)
    for row, lengths in zip(rows, runs, strict=True):
        row[: sum(lengths)] = np.repeat(np.arange(len(lengths)) % 2, lengths)
    out = io.BytesIO()
    Image.fromarray(rows).save(out, "tiff", compression="tiff_ccitt")
    return out.getvalue()


def cases():
    for name, is_old in ("lzw", False), ("old-lzw", True):
        reaches = "Codes of every width, clears near a full table, and a table that stays full."
        yield Case(f"{name}-full-tables", partial(_lzw_full_tables, is_old), reaches, FAST)
        reaches = "Codes that are not greedy, and segments that start inside bytes."
        original = partial(_lzw_odd, is_old)
        yield Case(f"{name}-segments", original, reaches, FAST, segments(90, bundle=700))
        reaches = "Bytes with their bits in the other order, across segments."
        original = partial(_lzw_odd, is_old, is_reversed=True)
        yield Case(f"{name}-reversed", original, reaches, FAST, segments(200))
    reaches = "Strips with and without a first clear and an end, with 255 clears, and padding."
    yield Case("lzw-endings", _lzw_endings, reaches, FAST)
    reaches = "A last segment that has neither plain bytes nor bits."
    yield Case("lzw-empty-segment", _lzw_empty_segment, reaches, FAST, segments(1))
    reaches = "Packets of every outlook and size, across rows, and up to 255 idle bytes."
    yield Case("packbits-writers", _packbits_writers, reaches, FAST)
    reaches = "Segments that start inside rows, in several bundles."
    yield Case("packbits-segments", _packbits_writers, reaches, FAST, segments(170, bundle=3000))
    for name, compression, tags in (
        ("rle", FAX_RUNS, {}),
        ("group3", GROUP_3, {}),
        ("group3-2d", GROUP_3, MIXED),
        ("group4", GROUP_4, {}),
    ):
        reaches = "Usual, unusual and spelled rows, with fill bits and padding."
        yield Case(f"ccitt-{name}", partial(_fax, compression, tags), reaches, FAST)
        reaches = "Segments of a few rows in several bundles, with bits in the other order."
        original, patches = partial(_fax, compression, tags | REVERSED), segments(170, bundle=900)
        yield Case(f"ccitt-{name}-segments", original, reaches, FAST, patches)
    reaches = "Every code of both colours, and runs that take two make-up codes."
    yield Case("ccitt-every-code", _every_fax_code, reaches, FAST)
