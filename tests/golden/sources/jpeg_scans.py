"""JPEG files that pin bands, quirks and the coder of coefficients."""

import imagecodecs
import numpy as np

import draw
from golden.sources import Case
from golden.sources import jpeg_writer as writer
from golden.sources.jpeg_choices import fast_by_default, in_bands
from golden.sources.jpeg_pictures import (
    FULL,
    GREY,
    HALVED,
    by_libjpeg,
    file_of,
    frame_of,
    progressive,
    progressive_scans,
    sequential,
)
from golden.sources.jpeg_writer import Manner, scan, segment


def bands():
    yield Case(
        "bands-baseline",
        by_libjpeg(75, 30, quality=40),
        "Five bands of a baseline scan, which carry over an unfinished byte and three DC levels.",
        patches=in_bands(12),
    )
    yield Case(
        "bands-progressive",
        by_libjpeg(75, 30, quality=40, progressive=True),
        "Three bands of libjpeg's ten progressive scans, of which the last band is shorter.",
        patches=in_bands(24),
    )
    yield Case(
        "bands-runs",
        progressive(frame_of(77, 38, HALVED, busy=0.15)),
        "End-of-band runs that cross bands, also with correction bits, and slices with no byte.",
        patches=in_bands(18),
    )
    yield Case(
        "bands-restarts-baseline",
        sequential(frame_of(96, 24), Manner(interval=2)),
        "Restarts inside bands and at their starts, with more than eight markers.",
        patches=in_bands(9),
    )
    yield Case(
        "bands-restarts-progressive",
        progressive(frame_of(77, 38, HALVED, busy=0.3), Manner(interval=4)),
        "Restart intervals of units and of single blocks, which cut runs short, across bands.",
        patches=in_bands(18),
    )
    yield Case(
        "bands-four-components",
        sequential(frame_of(32, 24, (*FULL, (1, 1)))),
        "Bands that carry over four DC levels; the fourth plane leans on the second and third.",
        {"effort": "max"},
        in_bands(24),
    )
    frame = frame_of(52, 20, HALVED)
    yield Case(
        "bands-scan-for-each-component",
        file_of(frame, scan(frame, [0]), scan(frame, [2, 1])),
        "A scan of one component omits the blocks past the picture; another has two, reversed.",
        patches=in_bands(24),
    )
    yield Case(
        "pieces",
        by_libjpeg(90, 30, quality=40, progressive=True),
        "Three pieces of two bands. Each starts its network and its list of spans afresh.",
        {"effort": "normal"},
        in_bands(12, piece=20),
    )


def unsent_bits():
    frame = frame_of(64, 24, kind=writer.PROGRESSIVE)
    scans = progressive_scans(frame)
    yield Case(
        "unsent-bits",
        file_of(frame, *scans[:6]),
        "A file whose scans never send some low bits, so that its steps are shifted.",
        {"effort": "normal"},
    )
    yield Case(
        "unsent-bits-in-later-bands",
        file_of(frame, *scans[:11], scans[11][:-20])[:-2],
        "A file cut inside a refining scan: later bands have fewer scans, and more unsent bits.",
        {"effort": "normal"},
        in_bands(27),
    )
    whole = sequential(frame_of(64, 24))
    yield Case(
        "cut-baseline",
        whole[:-150],
        "A band that stops short of the frame's last row, with the rest in the remainder.",
    )


def _sparse(kind):
    """Blocks whose few coefficients lie up to 62 zeros apart."""
    frame = frame_of(40, 48, GREY, kind, reach=2, busy=0.5)
    rng = np.random.default_rng(1)
    for block in frame.planes[0].reshape(-1, 64)[::2]:
        block[rng.integers(1, 64, 3)] = rng.choice([-5, -2, -1, 1, 3, 6], 3)
    frame.planes[0][1, 1, 1:] = [0] * 62 + [1]
    frame.planes[0][2, 1, 1:] = [0] * 14 + [1] + [0] * 48
    return frame


def quirks():
    fillers = (255, 0, 0, 0x55, 0x55, 0xAA, 255, 255, 0x0F)
    yield Case(
        "quirk-filler",
        sequential(frame_of(64, 32, GREY), Manner(interval=1, fillers=fillers)),
        "Quirks of kind 0: other bits than ones before restarts, which hold until the next quirk.",
        patches=in_bands(16),
    )
    yield Case(
        "quirk-runs",
        progressive(frame_of(64, 48, GREY, busy=0.2), Manner(longest_run=3)),
        "Quirks of kind 1: end-of-band runs that stop before they must.",
    )
    yield Case(
        "quirk-zero-runs-baseline",
        sequential(_sparse(writer.BASELINE), Manner(zero_runs=(0, 1, 2, 4, 3, 0, 4))),
        "Quirks of kind 2: one to four needless codes for sixteen zeros, some with no end of band.",
    )
    yield Case(
        "quirk-zero-runs-progressive",
        progressive(_sparse(writer.PROGRESSIVE), Manner(zero_runs=(0, 1, 0, 0, 2, 4, 3))),
        "Needed and needless codes for sixteen zeros, with correction bits between them.",
    )
    yield Case(
        "quirk-fill-bytes",
        sequential(frame_of(32, 32, GREY), Manner(interval=1, fills=(0, 1, 1, 3, 0, 0, 255, 2))),
        "Quirks of kind 3: up to 255 fill bytes before restart markers.",
        patches=in_bands(8),
    )
    every = Manner(4, fillers, (2, 0, 1), (0, 1, 0, 0, 2), 2)
    yield Case(
        "quirks-together",
        progressive(frame_of(40, 40, GREY, busy=0.4), every),
        "All four kinds of quirk in one slice, and several at one block, with keys that fall.",
        patches=in_bands(15),
    )


def longest_run():
    frame = frame_of(129 * 8, 256 * 8, GREY, writer.PROGRESSIVE, busy=0)
    blocks = frame.planes[0].reshape(-1, 64)
    blocks[:, 0], blocks[32767, 1], blocks[-1, 9] = 3, 1, -2
    yield Case(
        "longest-run",
        file_of(frame, *(scan(frame, [0], band) for band in [(0, 0), (1, 5), (6, 63)])),
        "End-of-band runs of 32767 blocks, with and without a quirk, in a band of 33024 blocks.",
    )


def samplings():
    for name, sampling in {
        "444": FULL,
        "422": ((2, 1), (1, 1), (1, 1)),
        "440": ((1, 2), (1, 1), (1, 1)),
        "420": HALVED,
        "411": ((4, 1), (1, 1), (1, 1)),
        "tall": ((1, 4), (1, 2), (1, 1)),
        "thirds": ((3, 3), (2, 1), (1, 2)),
        "finer-chroma": ((1, 1), (2, 2), (2, 1)),
        "two-components": ((2, 1), (1, 1)),
    }.items():
        factors = ", ".join(f"{across}x{down}" for across, down in sampling)
        yield Case(
            f"sampling-{name}",
            sequential(frame_of(35, 37, sampling, reach=7)),
            f"How planes with the sampling factors {factors} lie in units and refer to each other.",
            {"effort": "max"},
        )
    yield Case(
        "sampling-thirds-progressive",
        progressive(frame_of(57, 33, ((3, 2), (2, 3), (1, 1)), reach=7)),
        "How many blocks the scan of one component has, where its factors do not divide the most.",
        patches=in_bands(26),
    )


def _large():
    """Of every size that a scan can hold, under steps from 1 to 65535."""
    frame, rng = frame_of(24, 32, kind=writer.EXTENDED), np.random.default_rng(2)
    for plane in frame.planes:
        sizes = rng.integers(0, 1 << rng.integers(0, 15, plane.shape))
        is_used = np.arange(64) <= rng.choice([0, 5, 14, 14, 27, 63], (*plane.shape[:2], 1))
        plane[...] = sizes * rng.choice([-1, 1], plane.shape) * is_used
        plane[0, :3, 0] = 16383, -16383, 16383
        plane[1, :2, :6] = [16383, -16383, -16383, 16383, 16383, 16383], [16383] * 6
    steps = [1] * 8 + [2, 3, 1, 255, 256, 4000] * 4 + [65535, 1] * 16
    tables = writer.quantizer(0, steps) + writer.quantizer(1, [1, 2] * 32)
    return frame._replace(precision=12), segment(writer.DQT, tables)


def _dense_and_halved():
    """The first plane is large at every frequency, so that each weight of its halving counts."""
    frame, rng = frame_of(32, 48, HALVED, reach=63), np.random.default_rng(3)
    frame.planes[0][..., 1:] = rng.integers(-120, 121, frame.planes[0][..., 1:].shape)
    steps = writer.quantizer(0, [3] * 64) + writer.quantizer(1, [2] * 64)
    return sequential(frame, setup=segment(writer.DQT, steps))


def coefficients():
    yield Case(
        "dense-halved",
        _dense_and_halved(),
        "Planes at half the size that lean on all 64 frequencies of the first plane.",
        {"effort": "max"},
    )
    frame, setup = _large()
    for effort in "fast", "normal", "max":
        yield Case(
            f"weights-{effort}",
            by_libjpeg(280, 24, quality=50),
            f"The weights of {effort} on 36 and 18 rows of blocks, of which several teach them.",
            {"effort": effort},
        )
        yield Case(
            f"dense-{effort}",
            by_libjpeg(24, 24, quality=98, subsampling=0),
            f"The contexts of {effort} in blocks that use all 64 coefficients.",
            {"effort": effort},
        )
        yield Case(
            f"large-{effort}",
            sequential(frame, setup=setup),
            f"Coefficients up to 16383 and steps up to 65535, clamped in {effort}'s contexts.",
            {"effort": effort},
        )
    frame = frame._replace(kind=writer.PROGRESSIVE)
    for plane in frame.planes:
        plane[..., 0] = plane[..., 0].clip(-8192)  # so that its top bits alone stay in range
    script = [([0, 1, 2], (0, 0), (0, 13)), ([0, 1, 2], (0, 0), (13, 12))]
    script += [([place], (1, 63), (0, 3 + 5 * place)) for place in range(3)]
    yield Case(
        "large-unsent-bits",
        file_of(frame, *(scan(frame, *each) for each in script), setup=setup),
        "Up to 13 unsent bits, and shifted steps that are cut to 65535.",
        {"effort": "max"},
    )
    ramp = frame_of(96, 64, GREY, writer.EXTENDED, reach=5)._replace(precision=12)
    ramp.planes[0][..., 0] = np.arange(-240, 240, 5).reshape(8, 12).T
    yield Case(
        "brightness",
        sequential(ramp),
        "DC levels on both sides of each end of the context for brightness.",
        {"effort": "max"},
    )
    deep = draw.textured(24, 32).astype("u2") * 16
    yield Case(
        "twelve-bits",
        bytes(imagecodecs.jpeg8_encode(deep, level=30, bitspersample=12)),
        "A frame of SOF1 with 12 bits, as libjpeg writes it.",
        {"effort": "normal"},
    )


def cases():
    return fast_by_default(bands, unsent_bits, quirks, longest_run, samplings, coefficients)
