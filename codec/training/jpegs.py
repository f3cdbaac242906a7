"""JPEGs made from the training photographs, as cameras, scanners and editors might have."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

_SIDE = 192
_SAMPLINGS = "4:4:4", "4:2:2", "4:2:2", "4:2:0", "4:2:0", "4:2:0"


def jpeg_of(photograph: Image.Image, rng: np.random.Generator) -> bytes:
    picture = _developed(_cropped(photograph, rng), rng)
    if rng.random() < 0.06:
        _letter(picture, rng)
    if rng.random() < 0.1:  # it has been a JPEG before, on another grid or on the same
        shift = int(rng.choice([0, 3]))
        picture = Image.open(io.BytesIO(_saved(picture, rng))).crop((shift, shift, _SIDE, _SIDE))
    return _saved(picture.convert(str(rng.choice(["RGB", "L", "CMYK"], p=[0.92, 0.04, 0.04]))), rng)


def _cropped(photograph: Image.Image, rng: np.random.Generator) -> Image.Image:
    """Cameras' pictures are softer than these photographs, which were scaled down."""
    side = min(int(_SIDE * rng.choice([0.3, 0.45, 0.6, 0.8, 1, 1, 1, 1.6])), *photograph.size)
    x, y = (int(rng.integers(length - side + 1)) for length in photograph.size)
    crop = photograph.crop((x, y, x + side, y + side)).transpose(
        Image.Transpose(int(rng.integers(7)))
    )
    return crop.resize((_SIDE, _SIDE), Image.Resampling.LANCZOS)


def _developed(picture: Image.Image, rng: np.random.Generator) -> Image.Image:
    """With a sensor's noise, spread by demosaicing, and then sharpened."""
    values, strength = np.asarray(picture, float), rng.choice([0, 0, 0.7, 1.5, 3, 6])
    for channels in 1, 3:
        noise = rng.normal(0, strength * rng.random(), (_SIDE, _SIDE, channels))
        for axis in (0, 1) * int(rng.integers(3)):
            noise = (noise + np.roll(noise, 1, axis)) * 0.6
        values = values + noise * np.sqrt(values.clip(8) / 128)
    picture = Image.fromarray(values.round().clip(0, 255).astype(np.uint8))
    if rng.random() < 0.4:
        radius, percent = rng.uniform(0.6, 2), int(rng.integers(30, 150))
        picture = picture.filter(ImageFilter.UnsharpMask(radius, percent, int(rng.integers(4))))
    return picture


def _letter(picture: Image.Image, rng: np.random.Generator) -> None:
    pen, size = ImageDraw.Draw(picture), int(rng.integers(9, 30))
    pen.rectangle((0, 0, _SIDE, int(rng.integers(_SIDE))), "white")
    for y in range(0, _SIDE, size * 3 // 2):
        pen.text((4, y), "".join(rng.choice(list("  aeinorstlhTE"), 40)), "black", font_size=size)


def _saved(picture: Image.Image, rng: np.random.Generator) -> bytes:
    out, sampling = io.BytesIO(), str(rng.choice(_SAMPLINGS))
    if rng.random() < 0.6:
        quality = int(rng.choice([35, 55, 70, 75, 80, 85, 90, 92, 94, 95, 97, 99]))
        picture.save(out, "JPEG", quality=quality, subsampling=sampling)
    else:
        base, slope = 2 ** rng.uniform(0, 3.2), rng.choice([0, 0.15, 0.4, 0.8])
        steps = base * (1 + slope * np.add.outer(range(8), range(8)).ravel())
        tables = [
            (steps * n).round().clip(1, 255).astype(int).tolist() for n in (1, rng.uniform(1, 2))
        ]
        picture.save(out, "JPEG", qtables=tables, subsampling=sampling)
    return out.getvalue()
