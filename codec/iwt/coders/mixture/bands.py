"""Codes one band, a wavefront at a time. The encoder and the decoder take the same steps."""

from collections.abc import Iterator

import numpy as np

from iwt.basics.planes import Plane
from iwt.coders.mixture.distribution import Mixture
from iwt.coders.mixture.features import FINE_BITS, observe
from iwt.coders.mixture.network import Network
from iwt.coders.mixture.sites import LAG
from iwt.coders.mixture.workspace import STRIPE, Band
from iwt.coders.streams import Decoders, Encoders


def code_band(coders: Encoders | Decoders, band: Band, taps: Plane, network: Network) -> None:
    work, design = band.work, band.design
    lessons: list[tuple[Plane, Plane]] = []
    for count, positions in enumerate(_wavefronts(band)):
        seen = observe(band, taps, positions)
        outputs = network.run(seen.inputs)[-1]
        mixture = Mixture(outputs, seen, band.link.maximum, design.components)
        if isinstance(coders, Encoders):
            codes = work.flat[work.offset(band.values) + positions] - seen.lowest
            starts = mixture.start(codes)
            coders.put(np.arange(len(codes)), starts, mixture.start(codes + 1) - starts)
        else:
            codes = _decode(coders, mixture, len(positions))
        values = seen.lowest + codes
        work.flat[work.offset(band.values) + positions] = values
        work.flat[work.offset(band.errors) + positions] = (values << FINE_BITS) - seen.prediction
        if count % design.stride == 0:
            lessons.append((seen.inputs, mixture.gradients(codes)))
            if sum(len(inputs) for inputs, _ in lessons) >= design.batch:
                network.learn(*map(np.concatenate, zip(*lessons, strict=True)))
                lessons.clear()


def _wavefronts(band: Band) -> Iterator[Plane]:
    height, width = band.size
    for stripe, top in enumerate(range(0, height, STRIPE)):
        rows = np.arange(min(STRIPE, height - top))
        for step in range(width + LAG * (len(rows) - 1)):
            columns = step - LAG * rows
            inside = (columns >= 0) & (columns < width)
            if inside.any():
                yield band.work.positions(top + rows[inside], columns[inside])
        band.work.share_rows(band.values, stripe)
        band.work.share_rows(band.errors, stripe)


def _decode(source: Decoders, mixture: Mixture, count: int) -> Plane:
    """Sample `i` is in stream `i % source.count`, so that many can be found at once."""
    points, codes = np.zeros((2, count), np.int64)
    for first in range(0, count, source.count):
        streams = list(zip(range(first, count), source.streams, strict=False))
        for lane, stream in streams:
            points[lane] = stream.peek()
        codes = mixture.find(points)
        starts, ends = mixture.start(codes).tolist(), mixture.start(codes + 1).tolist()
        for lane, stream in streams:
            stream.consume(starts[lane], ends[lane] - starts[lane])
    return codes
