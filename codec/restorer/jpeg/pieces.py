"""Fills the scans that one JPEG piece holds (jpeg.md)."""

import numpy as np

from restorer.jpeg.bands import Band, Listing
from restorer.jpeg.coefficients import decode_planes
from restorer.jpeg.network import Network
from restorer.jpeg.slices import write_slice
from restorer.notation import Reader, inflate, require


def fill_scans(
    piece: bytes, weights: str, file: bytearray | memoryview, log: list[object] | None = None
) -> None:
    """Writes each band's slices into its data spans in `file`, which already has the setups."""
    fields = Reader(piece, log)
    deflated = fields.raw("listing", fields.number("listing length"))
    stream = fields.raw("coefficient stream", fields.left)
    network = Network(weights, stream)
    for band in Listing(Reader(inflate(deflated), log), file).bands():
        fill_band(band, network, file, log)


def fill_band(
    band: Band, network: Network, file: bytearray | memoryview, log: list[object] | None
) -> None:
    numbers = range(len(band.frame.components))
    shapes = [band.plane_shape(number) for number in numbers]
    steps = [band.coded_steps(number) for number in numbers]
    planes = decode_planes(network, shapes, steps, log)
    for number, plane in enumerate(planes):
        plane <<= np.array(band.unsent_bits(number), np.int32)

    slices = Reader(b"".join(write_slice(band, part, planes) for part in band.slices), log)
    length = sum(span.length for span in band.data_spans)
    require(slices.left == length, "a JPEG band's scans have the wrong length")
    for span in band.data_spans:
        file[span.offset : span.offset + span.length] = slices.raw("scan data", span.length)
