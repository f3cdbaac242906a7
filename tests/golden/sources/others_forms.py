"""Files whose tiles have forms, floats at a fixed point, or large tables."""

import numpy as np
from PIL import Image
from pydicom import uid

import scientific
from fuzz.seeds import noise, picture, tiff, written
from golden.sources import Case
from golden.sources.others_choices import AS_PHOTOGRAPH, NO_TABLES, in_form, in_general_form
from iwt.images.forms.montage import Montage
from iwt.images.forms.mosaic import Mosaic
from iwt.images.forms.overlay import Overlay
from writing import dicom

_FLOATS = "iwt.images.channels.floats"


def npy(array):
    return written(np.save, array)


def mosaics():
    patches = AS_PHOTOGRAPH | in_form(lambda shape: Mosaic())
    for height, width, options in (
        (17, 19, {"effort": "fast"}),
        (16, 21, {"effort": "normal"}),
        (19, 14, {"effort": "max", "levels": 0}),
    ):
        yield Case(
            f"mosaic-{height}x{width}",
            tiff(scientific.mosaic(height, width)),
            f"A mosaic of {height} rows and {width} columns, at {options['effort']}.",
            options,
            patches,
        )
    frames = np.stack([scientific.mosaic(11, 13) + 70 * n for n in range(3)])[..., None]
    yield Case(
        "mosaic-frames",
        dicom(frames, uid.ExplicitVRLittleEndian),
        "A mosaic of three frames, whose twelve inner frames go by place and then by frame.",
        patches=patches,
    )


def montages():
    for name, array, across, levels in (
        ("grey", scientific.slices(6, 9)[:, :7], 3, 2),
        ("colour", picture(shape=(4, 5, 7, 3)), 2, 0),
        ("column", scientific.slices(5, 6), 1, 1),
    ):
        yield Case(
            f"montage-{name}",
            dicom(array, uid.ExplicitVRLittleEndian),
            f"A montage of {len(array)} frames, {across} to a row, with {levels} levels.",
            {"levels": levels},
            AS_PHOTOGRAPH | in_form(lambda shape, across=across: Montage(shape, across)),
        )


def overlays():
    scan = scientific.ultrasound(48, 60)[24:42, 20:44]
    with_alpha = np.dstack([scan, picture(shape=scan.shape[:2])]).astype("u2") * 257
    frames = np.stack([scan[:9], scan[9:]])
    for name, original, levels, what in (
        ("colour", written(Image.fromarray(scan).save, "PPM"), 2, "three channels"),
        ("alpha", tiff(with_alpha, byteorder=">"), 0, "four channels of 16 bits and no levels"),
        ("frames", dicom(frames, uid.ExplicitVRLittleEndian), 1, "two frames"),
    ):
        yield Case(
            f"overlay-{name}",
            original,
            f"An overlay with {what}.",
            {"levels": levels},
            in_form(lambda shape: Overlay()),
        )


def general_forms():
    lattice = scientific.lattice(9, 11)
    for order, as_byte_planes, levels, array in (
        (0, False, 0, picture(shape=(9, 11, 3))),
        (0, True, 1, scientific.sky(9, 11, ">f8")),
        (1, False, 3, picture(shape=(2, 9, 11, 3))),
        (1, False, 0, lattice.astype(">i4") * 70001),
        (1, True, 2, np.dstack([lattice, -lattice])),
        (2, True, 0, scientific.sky(9, 11)),
        (3, True, 2, noise("<u8", (9, 11))),
        (9, True, 1, lattice),
    ):
        packing = "byte planes" if as_byte_planes else "whole words"
        yield Case(
            f"general-order-{order}-{array.dtype.name}",
            npy(array),
            f"The general form of order {order}, in {packing}, with {levels} levels.",
            {"levels": levels},
            in_general_form(order, as_byte_planes),
        )
    far = np.zeros((40, 40), "<u8")
    far[0] = far[-1] = noise("<u8", (40,))
    yield Case(
        "general-far-repeat",
        npy(far),
        "LZMA data with a match from its start to its end, which needs all of its dictionary.",
        {"levels": 1},
        in_general_form(0, False),
    )


def fixed_points():
    """With a high price on ranks and tables, small tiles get the maps that large ones would."""
    patches = NO_TABLES | {f"{_FLOATS}._cost": lambda channel_map, patterns: 64}
    for bits, coarse_bits in (16, 6), (32, 10), (64, 23):
        sky = scientific.sky(18, 20, f"f{bits // 8}")
        yield Case(
            f"float{bits}-listed",
            tiff(scientific.with_specials(sky), byteorder=">"),
            f"Floats of {bits} bits at a fixed point, with runs of listed samples.",
            {"levels": 2},
            patches,
        )
        dropped = np.finfo(sky.dtype).nmant - coarse_bits
        coarse = (sky.view(f"u{bits // 8}") >> dropped << dropped).view(sky.dtype)
        coarse[5, 5], coarse[9, :3] = 60000, sky[9, :3]
        yield Case(
            f"float{bits}-trimmed",
            npy(scientific.with_specials(coarse)),
            f"Floats of {bits} bits whose rests are trimmed, some to nothing, and listed samples.",
            {"levels": 1},
            patches | {f"{_FLOATS}.PLANE_BITS": 8},
        )
    ground = 900 + 300 * scientific.terrain(16, 18)
    yield Case(
        "float-one-sign",
        npy(np.dstack([ground, -ground, -ground]).astype("f4")),
        "Fixed points whose zeros lie below and above their codes, then a repeated channel.",
        {"levels": 1},
        patches,
    )
    smooth = (1 + 1e-4 * scientific.terrain(16, 18)).astype("f8")
    smooth[3, 3] = 9
    yield Case(
        "float-two-tiers",
        npy(smooth),
        "A fixed point whose codes take two planes, with no levels.",
        {"levels": 0},
        patches,
    )
    tiny = scientific.sky(16, 18) * np.float32(2.0**-124)
    yield Case(
        "float-denormals",
        npy(np.stack([tiny, tiny[::-1] * np.float32(2.0**120)])[..., None]),
        "Two frames with a fixed point each, of which one has denormal samples.",
        {"levels": 1},
        patches,
    )


def tables():
    for name, count, kind in ("largest", 1 << 16, 2), ("long", (1 << 16) + 5000, 3):
        lattice = (np.arange(count) * 0.75 - 999).astype("f4")
        places = (np.indices((16, 18)).sum(0) * (count - 1)) // 32
        yield Case(
            f"table-{name}",
            npy(lattice[places]),
            f"A channel map of kind {kind}, whose table has {count} entries.",
            {"levels": 1},
            {
                f"{_FLOATS}._between": lambda used, lattice=lattice: lattice,
                f"{_FLOATS}._cost": lambda each, patterns: -64 if each.maximum > 1000 else 0,
                f"{_FLOATS}._fixed_points": lambda patterns, is_usual: [],
                **NO_TABLES,
            },
        )
    around_zero = (scientific.terrain(30, 90) * 40 + noise("u1", (30, 90)) % 64 - 50).astype("i2")
    yield Case(
        "table-turned",
        tiff(around_zero.view("u2") & 4095),
        "A table that wraps past its type's end, for 12-bit samples that lack their sign bits.",
        {"effort": "fast"},
    )


def cases():
    for family in mosaics, montages, overlays, general_forms, fixed_points, tables:
        yield from family()
