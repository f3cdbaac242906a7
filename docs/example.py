"""Rewrites the worked example of the format."""

import io
import sys
from pathlib import Path

import numpy as np

import iwt

DOCUMENT = Path(__file__).parent / "format/example.md"
BEGIN, END = "<!-- example -->\n", "<!-- /example -->"
SYMBOLS = 6


def example() -> str:
    # The restorer is not installed as a package, so it is found only once the path is set below.
    from restorer.container import Archive
    from restorer.images.decoding import decode_image
    from restorer.images.sp25 import Symbol
    from restorer.notation import Field

    y, x = np.mgrid[:8, :8]
    image = (20 + 2 * x * x + 9 * y).astype(np.uint8)
    data = iwt.encode(image, effort="fast", wavelet="2-2")
    log = []
    archive = Archive(io.BytesIO(data), log)
    pieces = [archive.read(piece) for piece in archive.head.pieces]
    decode_image(archive.directory.images[0], lambda tile: pieces, log)
    fields = [entry for entry in log if isinstance(entry, Field)]
    symbols = [entry for entry in log if isinstance(entry, Symbol)]
    return "\n".join(
        [
            'This `uint8` image, with `effort="fast"` and `wavelet="2-2"`,',
            f"takes {len(data)} bytes:\n\n```",
            *(" ".join(f"{value:3}" for value in row) for row in image),
            "```\n\n```",
            *(f"{at:3}: {data[at : at + 16].hex(' ')}" for at in range(0, len(data), 16)),
            "```\n\nIts fields, in the order in which they are read:\n",
            "| Field | Bytes | Value |\n|---|---|---|",
            *(_field_row(*field) for field in fields if field.data),
            "\nThe first symbols of layer 0, with the stream's state before each:\n",
            "| context | offset | range | point | k | start[k] | start[k + 1] | r | value |",
            "|---" * 9 + "|",
            *(_row(c, hex(o), hex(r), *rest) for c, o, r, *rest in symbols[:SYMBOLS]),
            "",
        ]
    )


def _field_row(name: str, data: bytes, value: object) -> str:
    return _row(name, f"`{data.hex(' ')}`", "" if value is None else value)


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def refreshed(text: str) -> str:
    return text[: text.index(BEGIN)] + BEGIN + example() + text[text.index(END) :]


if __name__ == "__main__":
    sys.path.append(str(DOCUMENT.resolve().parents[2] / "codec"))
    DOCUMENT.write_text(refreshed(DOCUMENT.read_text("utf-8")), "utf-8")
