"""Rewrites the format's worked examples, from what the plain restorer logs as it reads."""

import io
import sys
import zlib
from pathlib import Path

import numpy as np

import iwt

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parents[1] / "codec"))

from restorer.bitstreams.decisions import Decision, Number
from restorer.bitstreams.deflate.symbols import Token
from restorer.container import Archive
from restorer.images.decoding import decode_image
from restorer.images.sp25 import Symbol
from restorer.jpeg.coefficients import DecodedBlock
from restorer.notation import Field
from restorer.originals import restore

FOLDER = Path(__file__).parent / "format"
SYMBOLS = 6
# Release 1.1.0 wrote these two, once it was kept from merely storing files that are so small.
PNG_ARCHIVE = bytes.fromhex(
    "894957540d0a1a0a019500000057524150100100011c1bc1320c11010103783ad5a446494c452d03706e6701509a"
    "46f49405df18c88f7e2bdcb2f4cd064e4f5228e3cb03c62ba05ed2bc6439fb015147d15a7b00494d414749020104"
    "0601010406037c7531000473703235046e6f6e6503322d32076c696674696e6700fe99535e1436894f3faab66e15"
    "2ad81a855f84e3dc42ba21e70c145bc60cebab1be52c780c2e75ad4713e5606460605cc0c8c700041c3c4c4c4c0c"
    "8cda929d017eeebc5c525c40315e4f0f972020cd06c42c1c20551df982f38194b8a78b6348c51c9088a7ab9fcb3a"
    "a7842606a0760001650001001500141480821e5ed7c3ebeab0791d366fa557aef4ca6364a9cac94c626060040116"
    "76064606261606260b86203d0e0600ccff70"
)
JPEG_ARCHIVE = bytes.fromhex(
    "894957540d0a1a0a015d0000005752415022000001146a7065672d666173742d312e656335356335313901100801"
    "011a1e9a994146494c4531046a70656701ab015b0b1be6cbf9fd9ae56cb156aabc37ae20ee7fb8720d346fc1d208"
    "0eb0b090f301a9018f01e39294f43068934d63615cc8c8feffc6ff070c025e6e9e6e0c8c8c0c0c8c40c8f0ff3683"
    "338300370f1f0f97001f2f9f90a080b084869484989884a1b2aaac8695b1ad8da5b185b983478c9f834bb8abb945"
    "406e60787c527a46ba9d6f6165414a454c6a7af2ff030cdc1c0c1c0c028c8c820cff8f308882cd47062c6c406109"
    "010626665471661645c3ffb7183840eaed19eaffdf04000d63606464ec65d4606760640000a2fcf213223320be5e"
    "49617e"
)


def array_example() -> list[str]:
    y, x = np.mgrid[:8, :8]
    image = (20 + 2 * x * x + 9 * y).astype(np.uint8)
    data = iwt.encode(image, effort="fast", wavelet="2-2")
    log = []
    archive = Archive(io.BytesIO(data), log)
    pieces = [archive.read(piece) for piece in archive.head.pieces]
    decode_image(archive.directory.images[0], lambda tile: pieces, log)
    symbols = [entry for entry in log if isinstance(entry, Symbol)][:SYMBOLS]
    return [
        f'This `uint8` image, with `effort="fast"` and `wavelet="2-2"`,\ntakes {len(data)} bytes:',
        _code(" ".join(f"{value:3}" for value in row) for row in image),
        _dump(data),
        "Its fields, in the order in which they are read:",
        _fields(log),
        "The first symbols of layer 0, with the stream's state before each:",
        _table(
            ["context", "offset", "range", "point", "k", "start[k]", "start[k + 1]", "r", "value"],
            ([c, hex(o), hex(r), *rest] for c, o, r, *rest in symbols),
        ),
    ]


def png_example() -> list[str]:
    original, log = _restored(PNG_ARCHIVE)
    head, description, tile, plan = _cut(log, "description length", "map kind", "wrapping count")
    filtered = zlib.decompress(original[41:64])
    rows = [filtered[start : start + 7] for start in range(0, len(filtered), 7)]
    tokens = [entry for entry in plan if isinstance(entry, Token)]
    matches = [
        f"length {each.length}, distance {each.distance}" for each in tokens if each.distance
    ]
    return [
        f"This archive holds a grey PNG of 6 × 4 pixels. The PNG has {len(original)} bytes:",
        _dump(PNG_ARCHIVE),
        "## The head",
        _fields(head),
        "## The remainder",
        "The first piece is the remainder. Once inflated, it starts with the "
        "[description](originals.md#rasters);\nthe rest of it is the kept bytes.",
        _fields(description),
        "The space has the original's 80 bytes and then the stage's 28 plain bytes. The one block "
        "lies at 80,\nso it is those plain bytes: four rows of six samples, each with one byte of "
        "padding, which is the row's\nfilter type. The hole, from 43 to 67, is the zlib stream "
        "without its first two bytes, and its chunk's CRC.",
        "## The image",
        "The second piece is the one layer of the one tile. It is a [plain part]"
        "(tiles.md#plain-parts) of 7-bit values.",
        _fields(tile),
        "## The plan",
        "The third piece inflates to the stage's [plan](bitstreams.md#plan).",
        _fields(plan),
        "Filter 1 moves each row's last byte to its front, and filters the samples by that type:",
        _code(row.hex(" ") for row in rows),
        "## The corrections",
        "The last piece answers these [questions](bitstreams.md#decisions). Each `number` is "
        "listed after the\n`ask`s that spell it.",
        _table(["Call", "Chance of yes", "Answer"], _decisions(plan)),
        "So the [model](deflate.md#model) is preset 0 with `shortest` = 6, the segment is exact, "
        "and it is one final block\nwith the fixed code. The matcher predicts "
        f"{len(tokens) - len(matches)} literals and then a match of {', '.join(matches)}.",
        "## The original",
        "The block's bits, the Adler-32 and the seal fill the hole:",
        _dump(original),
    ]


def jpeg_example() -> list[str]:
    original, log = _restored(JPEG_ARCHIVE)
    head, description, piece, band, scan = _cut(
        log, "description length", "listing length", "top", "scan data"
    )
    blocks = [entry for entry in band if isinstance(entry, DecodedBlock)]
    return [
        f"This archive holds a grey JPEG of 16 × 8 pixels. The JPEG has {len(original)} bytes:",
        _dump(JPEG_ARCHIVE),
        "## The head",
        "There is no image and no stage, only one JPEG piece.",
        _fields(head),
        "## The remainder",
        "The first piece is the remainder. Once inflated, it starts with the "
        "[description](originals.md#rasters),\nwhich has only a hole: the scan's whole bytes. "
        "The rest of it is the kept bytes, with every marker segment.",
        _fields(description),
        "## The JPEG piece",
        _fields(piece),
        "The listing inflates to one [band](jpeg.md#pieces-and-bands). Its setup is bytes 20 to "
        "160 of the file, from DQT to SOS,\nand its one slice is the hole.",
        _fields(band),
        "The [coefficient stream](coefficients.md) gives the band's two blocks. Here are their "
        "coefficients in zigzag\norder, without the zeros at the end:",
        _code(" ".join(map(str, np.trim_zeros(block.coefficients, "b"))) for block in blocks),
        "## The original",
        f"With the setup's Huffman tables, the slice is `{scan[0].data.hex(' ')}`. The scan's "
        "last byte is unfinished,\nso it is among the kept bytes, like the EOI marker after it.",
        _dump(original),
    ]


def _restored(archive: bytes) -> tuple[bytes, list[object]]:
    log = []
    return b"".join(restore(Archive(io.BytesIO(archive), log))), log


def _cut(log: list[object], *names: str) -> list[list[object]]:
    """The log in parts, each of which but the first starts at the field of that name."""
    found = [entry.name if isinstance(entry, Field) else None for entry in log]
    edges = [0, *map(found.index, names), len(log)]
    return [log[start:end] for start, end in zip(edges, edges[1:], strict=False)]


def _decisions(log: list[object]) -> list[list[object]]:
    rows = []
    for entry in log:
        if isinstance(entry, Decision):
            contexts = ", ".join(str(int(context)) for context in entry.contexts)
            call = f"`ask({entry.question}, {entry.prior}; {contexts})`"
            rows.append([call, entry.chance, "yes" if entry.answer else "no"])
        elif isinstance(entry, Number):
            rows.append([f"`number({entry.question}, {entry.context})`", "", entry.answer])
    return rows


def _fields(log: list[object]) -> str:
    fields = [entry for entry in log if isinstance(entry, Field) and entry.data]
    rows = ([name, f"`{data.hex(' ')}`", "" if v is None else v] for name, data, v in fields)
    return _table(["Field", "Bytes", "Value"], rows)


def _table(titles: list[str], rows) -> str:
    def line(cells: list[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(titles), "|---" * len(titles) + "|", *map(line, rows)])


def _dump(data: bytes) -> str:
    return _code(f"{at:3}: {data[at : at + 16].hex(' ')}" for at in range(0, len(data), 16))


def _code(lines) -> str:
    return "\n".join(["```", *lines, "```"])


def pages() -> dict[str, str]:
    examples = {
        "example.md": ("an array", array_example),
        "example-png.md": ("a PNG", png_example),
        "example-jpeg.md": ("a JPEG", jpeg_example),
    }
    source = "`python docs/example.py` writes this page."
    return {
        name: "\n\n".join([f"# Worked example: {subject}", source, *paragraphs()]) + "\n"
        for name, (subject, paragraphs) in examples.items()
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8")
