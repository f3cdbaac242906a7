"""Draws the test images. Run this file to rewrite them.

Everything is integer arithmetic, so the samples are the same on any machine and NumPy version.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.int64]

FULL_SCALE = 65535

# 3×5 glyphs. Each octal digit is a row, top first; its high bit is the left pixel.
FONT = {
    " ": 0o00000, "A": 0o25755, "B": 0o65656, "C": 0o34443, "D": 0o65556, "E": 0o74647,
    "F": 0o74644, "G": 0o34553, "H": 0o55755, "I": 0o72227, "J": 0o11152, "K": 0o55655,
    "L": 0o44447, "M": 0o57755, "N": 0o65555, "O": 0o25552, "P": 0o65644, "Q": 0o25563,
    "R": 0o65655, "S": 0o34216, "T": 0o72222, "U": 0o55557, "V": 0o55552, "W": 0o55775,
    "X": 0o55255, "Y": 0o55222, "Z": 0o71247,
}  # fmt: skip
SENTENCE = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG "


def _grid(height: int, width: int) -> tuple[Plane, Plane]:
    y, x = np.indices((height, width), dtype=np.int64)
    return y, x


def _hash(y: Plane, x: Plane, seed: int) -> Plane:
    """White noise from 0 to FULL_SCALE. Products stay under 2⁶³."""
    state = y * 0x1F123BB5 + x * 0x2C1B3C6D + (seed + 1) * 0x297A2D39
    for _ in range(3):
        state &= 0xFFFFFFFF
        state = (state ^ (state >> 16)) * 0x045D9F3B
    return (state >> 16) & FULL_SCALE


def _blobs(y: Plane, x: Plane, cell: int, seed: int) -> Plane:
    """Noise on a lattice `cell` pixels apart, interpolated with a smooth step."""
    one = cell**3
    down, right = ((t * t * (3 * cell - 2 * t)) for t in (y % cell, x % cell))
    row, column = y // cell, x // cell
    top, bottom = (
        _hash(r, column, seed) * (one - right) + _hash(r, column + 1, seed) * right
        for r in (row, row + 1)
    )
    blend: Plane = top * (one - down) + bottom * down
    return blend // one**2


def _clouds(y: Plane, x: Plane, seed: int) -> Plane:
    """Noise whose amplitude grows with its scale, as in natural scenes."""
    weights = {32: 12, 16: 8, 8: 5, 4: 3, 2: 2}
    total = np.zeros_like(x)
    for cell, weight in weights.items():
        total += weight * _blobs(y, x, cell, seed * 64 + cell)
    return total // sum(weights.values())


def _scene(height: int, width: int) -> Plane:
    """16-bit RGB: a sky over rough hills, with channels that move together and sensor noise."""
    y, x = _grid(height, width)
    horizon = height // 5 + _clouds(0 * y, x, 1) * height // (2 * FULL_SCALE)
    cloud, rock, tint = _blobs(y, x, 24, 2), _clouds(y, x, 3), _blobs(y, x, 20, 4)
    sky = np.stack([18000 + cloud // 2, 32000 + cloud // 3, 54000 + cloud // 8], axis=-1)
    ground = np.stack([rock * 3 // 4 + tint // 5, rock, rock // 2 + 2000], axis=-1)
    noise = np.stack([_hash(y, x, 5 + channel) // 96 for channel in range(3)], axis=-1)
    scene = np.where((y < horizon)[..., None], sky, ground) + noise
    return np.minimum(scene, FULL_SCALE)


def smooth(height: int, width: int) -> NDArray[np.uint8]:
    """RGB gradients without noise."""
    y, x = _grid(height, width)
    channels = [x * 256 // width, y * 256 // height, _blobs(y, x, 64, 0) >> 8]
    return np.stack(channels, axis=-1).astype(np.uint8)


def textured(height: int, width: int) -> NDArray[np.uint8]:
    """RGB that behaves like a photograph."""
    return (_scene(height, width) >> 8).astype(np.uint8)


def text(height: int, width: int) -> NDArray[np.uint8]:
    """RGB: lines of dark text on paper, under a title bar."""
    y, x = _grid(height, width)
    line, row = np.divmod(y, 8)
    position, column = np.divmod(x, 4)
    glyphs = np.array([FONT[letter] for letter in SENTENCE], dtype=np.int64)
    glyph = glyphs[(position + 13 * line) % len(SENTENCE)]
    inside = (row >= 1) & (row <= 5) & (column < 3)
    bit = np.where(inside, 3 * (5 - row) + 2 - column, 0)
    ink = inside * ((glyph >> bit) & 1)
    colours = [[250, 248, 240], [20, 20, 20], [30, 70, 150], [255, 255, 255]]
    return np.asarray(np.take(colours, ink + 2 * (line == 0), axis=0), dtype=np.uint8)


def deep(height: int, width: int) -> NDArray[np.uint16]:
    """16-bit RGB whose low bytes matter."""
    return _scene(height, width).astype(np.uint16)


def alpha(height: int, width: int) -> NDArray[np.uint8]:
    """RGBA: a soft-edged oval, with colour under the fully transparent corners."""
    y, x = _grid(height, width)
    down, across = (2 * y + 1 - height) * 32 // height, (2 * x + 1 - width) * 32 // width
    opacity = np.clip(900 - down**2 - across**2, 0, 255)
    return np.dstack([textured(height, width), opacity.astype(np.uint8)])


def grey(height: int, width: int) -> NDArray[np.uint16]:
    """16-bit grey that saturates at both ends."""
    y, x = _grid(height, width)
    stretched = (_clouds(y, x, 8) - FULL_SCALE // 2) * 3 + FULL_SCALE // 2
    return np.clip(stretched, 0, FULL_SCALE).astype(np.uint16)


IMAGES: dict[str, Callable[[], NDArray[np.uint8 | np.uint16]]] = {
    "smooth.png": partial(smooth, 128, 160),
    "textured.png": partial(textured, 144, 192),
    "text.png": partial(text, 96, 176),
    "deep.png": partial(deep, 61, 83),
    "alpha.png": partial(alpha, 75, 97),
    "grey.pgm": partial(grey, 67, 89),
}


def _write(path: Path, samples: NDArray[np.uint8 | np.uint16]) -> None:
    import imagecodecs

    if path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(samples, level=9))
    else:
        height, width = samples.shape
        header = f"P5\n{width} {height}\n{FULL_SCALE}\n".encode()
        path.write_bytes(header + samples.astype(">u2").tobytes())


if __name__ == "__main__":
    for name, draw in IMAGES.items():
        _write(Path(__file__).with_name(name), draw())
