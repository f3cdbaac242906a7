"""Coefficients and whole codestreams for the JPEG group's sources."""

import numpy as np
from PIL import Image

import draw
from fuzz.seeds import written
from golden.sources import jpeg_writer as writer
from golden.sources.jpeg_writer import END, START, USUAL, Component, Frame, scan, segment

GREY = ((1, 1),)
FULL = ((1, 1), (1, 1), (1, 1))
HALVED = ((2, 2), (1, 1), (1, 1))
"""Sampling factors, across and down, for each component."""
STEPS = [[6 + k for k in range(64)], [9 + 2 * k for k in range(64)]]
"""The first component's quantizer, and the others'."""
QUANTIZERS = segment(writer.DQT, writer.quantizer(0, STEPS[0]) + writer.quantizer(1, STEPS[1]))


def by_libjpeg(height, width, mode="RGB", **options):
    picture = Image.fromarray(draw.textured(height, width)).convert(mode)
    return written(picture.save, "JPEG", **options)


def usual_tables():
    """The Huffman tables of annex K.3, as libjpeg writes them."""
    segments = by_libjpeg(8, 8).split(b"\xff\xc4")[1:]
    return [each[2 : int.from_bytes(each[:2])] for each in segments]


def frame_of(height, width, sampling=FULL, kind=writer.BASELINE, reach=10, busy=1.0):
    """Random blocks, with AC up to `reach` in the zigzag. Only a `busy` share has any."""
    rng = np.random.default_rng([height, width, len(sampling)])
    widest, tallest = np.max(sampling, axis=0)
    rows, columns = -(-height // (8 * tallest)), -(-width // (8 * widest))
    components, planes = [], []
    for place, (across, down) in enumerate(sampling):
        shape = rows * down, columns * across
        bounds = np.where(np.arange(64) <= reach, 40 // (np.arange(64) + 2) + 1, 0)
        plane = rng.integers(-bounds, bounds + 1, (*shape, 64))
        plane *= rng.random(plane.shape) < 0.6
        plane *= rng.random((*shape, 1)) < busy
        plane[..., 0] = rng.integers(-9, 10, shape).cumsum(1) + 25 * place - 30
        components.append(Component(place + 1, across, down, min(place, 1)))
        planes.append(plane)
    return Frame(kind, 8, height, width, components, planes)


def file_of(frame, *scans, setup=QUANTIZERS):
    return START + setup + frame.header() + b"".join(scans) + END


def sequential(frame, manner=USUAL, setup=QUANTIZERS):
    data = scan(frame, range(len(frame.planes)), manner=manner)
    return file_of(frame, _restarts(manner), data, setup=setup)


def progressive_scans(frame, manner=USUAL):
    """DC in two steps, the lowest AC in three, and the other AC in two."""
    every = range(len(frame.planes))
    script = [(every, (0, 0), (0, 1))]
    script += [([place], (1, 5), (0, 2)) for place in every]
    script += [([place], (1, 5), (2, 1)) for place in every]
    script += [([place], (6, 63), (0, 1)) for place in every]
    script += [(every, (0, 0), (1, 0))]
    script += [([place], (1, 63), (1, 0)) for place in every]
    return [scan(frame, *each, manner) for each in script]


def progressive(frame, manner=USUAL):
    frame = frame._replace(kind=writer.PROGRESSIVE)
    return file_of(frame, _restarts(manner), *progressive_scans(frame, manner))


def _restarts(manner):
    return writer.restarts(manner.interval) if manner.interval else b""
