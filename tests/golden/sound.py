"""The sources of the streams that must decode."""

from collections import namedtuple
from dataclasses import astuple

import numpy as np

import draw
import screens
from fuzz import seeds
from fuzz.seeds import CUSTOM, FRAMES, IMAGES, RGB, SMOOTH, TRANSFORMS, noise, picture
from golden.manifest import FILES
from iwt import COLOURS
from iwt.container.records import SAMPLE_TYPES

Case = namedtuple("Case", "array options fields pinned", defaults=[False])
"""`fields` has, by the plain decoder's names for them, values that the stream must hold."""
FAST = {"effort": "fast", "wavelet": "2-2", "colour": "none", "levels": 2}
CODED = {"way": [1]}


def _transforms():
    for name, options in TRANSFORMS.items():
        fields = CODED | {key: [value] for key, value in options.items() if value}
        if options["wavelet"] is CUSTOM:
            options = options | {"wavelet": [list(astuple(step)) for step in CUSTOM.steps]}
            fields["wavelet"] = ["custom"]
        variant = options["variant"]
        array = picture("u1", (19, 22), 255) if variant != "expansion" else SMOOTH
        case = Case(array, FAST | options | {"levels": 3}, fields, variant != "expansion")
        yield "transform-" + name.replace(":", "-"), case


def _sample_types():
    for dtype, name in SAMPLE_TYPES.items():
        values = picture("i8", (13, 18)) - 40 * (dtype[1] in "if")
        array = (values % 7 < 3 if name == "bool" else values).astype(dtype)
        order = {"<": "-little", ">": "-big", "|": ""}[dtype[0]]
        yield f"type-{name}{order}", Case(array, FAST, {"sample type": [dtype]})
    special = noise("<f4", (6, 8)).copy()
    special[0, :6] = np.nan, np.inf, -np.inf, 0.0, -0.0, 1e-45
    yield "type-float-specials", Case(special, FAST, {"shift": [0]})


def _efforts():
    y, x = np.mgrid[:170, :170]
    diagonals = noise("u1", (340,))[y + x] // 4
    for effort, coder in {"fast": "sp25", "normal": "mixture", "max": "mixture"}.items():
        fields, options = CODED | {"coder": [coder]}, {"effort": effort, "levels": 2}
        yield f"{effort}-rgb", Case(draw.textured(37, 45), options, fields)
        yield f"{effort}-deep", Case(draw.grey(69, 50), options, fields)
        yield f"{effort}-alpha", Case(draw.alpha(21, 26), options, fields)
        together = {"frames": [3], "tile frames": [1 if effort == "fast" else 3]}
        frames = draw.textured(36, 17).reshape(FRAMES.shape)
        yield f"{effort}-frames", Case(frames, options, fields | together)
        yield f"{effort}-tiles", Case(draw.textured(1, 4200)[..., 1], options, fields)
        yield f"{effort}-small", Case(draw.grey(69, 50)[20:36, :16], options, fields)
    squares = (np.indices((1030, 1040)) // 128).sum(0).astype("u1")
    yield "fast-grid-of-tiles", Case(squares, FAST | {"wavelet": "s", "levels": 5}, CODED)
    fitted = diagonals + draw.textured(170, 170)[..., 1] // 2
    yield "normal-fitted-taps", Case(fitted, {"levels": 1}, CODED | {"has taps": [1]})


def _graphics():
    drawn, options = {"way": [2]}, {"levels": 2}
    colours = drawn | {"offer": [0, 1], "spelled bit": [0, 1]}
    yield "graphics", Case(seeds.DRAWN, options, colours | {"stretch": [1]})
    yield "graphics-no-levels", Case(draw.text(40, 60), {"levels": 0}, colours)
    frames = np.stack([seeds.DRAWN, seeds.DRAWN[::-1]])
    yield "graphics-frames", Case(frames, options, colours | {"tile frames": [2]})
    yield "graphics-inset", Case(seeds.INSET, options, drawn | {"inset count": [1]})
    page = screens.page(70, 90, 1, scanned=True)
    yield "bilevel", Case(page, options, drawn | {"voted bit": [0, 1], "calm bit": [0, 1]})


def _others():
    for colour in COLOURS:
        options = FAST | {"colour": colour}
        yield f"colour-{colour}", Case(RGB, options, CODED | {"colour": [colour]}, True)
    for wavelet, array in {"9-7": RGB, "s+p": SMOOTH, "spline-3-3": FRAMES}.items():
        options = {"coder": "spiht", "wavelet": wavelet, "levels": 3}
        yield f"spiht-{wavelet}", Case(array, options, CODED | {"coder": ["spiht"]})
    wide = SMOOTH.astype("<u4") * 4099 + noise("u1", SMOOTH.shape)
    yield "map-two-tiers", Case(wide, FAST, CODED | {"maximum": [int(np.ptp(wide))]})
    yield "map-constant", Case(IMAGES["constant"], FAST, {"maximum": [0], "offset": [7]}, True)
    yield "map-repeated", Case(IMAGES["repeated"], FAST, {"map kind": [0, 1]}, True)
    yield "map-step", Case(seeds.GREY.astype("<u2") * 5 + 9, FAST, {"step": [5]}, True)
    yield "map-table", Case(IMAGES["table"], FAST, {"map kind": [2]})
    yield "map-float-shift", Case(seeds.GREY.astype("<f4") + 256, FAST, {"shift": [15]})
    yield "sixteen-streams", Case(picture(shape=(112, 110)), FAST, {"stream count": [16]}, True)
    yield "empty", Case(IMAGES["empty"], FAST, {"height": [0]}, True)
    yield "plain", Case(noise("u1") // 8, FAST, {"way": [0]})
    yield "spare-copy", Case(noise("<u8", (91, 91)), FAST, {"way": [0]})


def _forms():
    fields = {"mosaic": 8, "montage": 9, "overlay": 10, "general": 11}
    for name, array in seeds.SCIENTIFIC.items():
        form = fields.get(name.split()[0])
        met = {"form": [form]} if form else {"map kind": [4], "trims": [int("trimmed" in name)]}
        yield "extended-" + name.replace(" ", "-"), Case(array, {"levels": 2}, met)


def arrays():
    groups = _transforms, _sample_types, _efforts, _graphics, _others, _forms
    return {name: case for group in groups for name, case in group()}


def files():
    """For each name: the file, its format, how it is to be kept, and the encoder's options."""
    for name in seeds.SOURCES:
        data, effort = seeds.source(name), "normal" if name in seeds.GRAPHICS_SOURCES else "fast"
        effort = {"png zopfli": "normal", "jpeg progressive": "normal", "jpeg cmyk": "max"}.get(
            name, effort
        )
        format = name.split()[0].replace("apng", "png")
        is_stored = name in ("gif", "webp", "netpbm plain") or "zstd" in name
        name = name.lower().replace(" ", "-")
        if name == "jpeg" or (
            "content" in FILES.get(name, {}) and not is_stored
        ):  # as 1.0.0 kept it
            name += "-wrapped"
        yield name, (data, format, "STORED" if is_stored else "RASTERS", {"effort": effort})
    yield "unknown", (b"Not an image.\n" * 20, "unknown", "STORED", {"store_any": True})
    blocks = bytes(1 << 20) + noise("u1", (300,)).tobytes()
    yield "unknown-in-blocks", (blocks, "unknown", "STORED", {"store_any": True})
    yield "tiff-with-parity", (seeds.tiff(), "tiff", "RASTERS", {"effort": "fast", "parity": 5})
    profiled = seeds.tiff(iccprofile=noise("u1", (4200,)).tobytes())
    yield "tiff-trailing-remainder", (profiled, "tiff", "RASTERS", {"effort": "fast"})
