"""Codes the pyramids of a tile's planes with sp25, one layer for each level, coarsest first."""

from collections.abc import Sequence

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import Plane, Size, reduced_size
from iwt.coders import sp25
from iwt.coders.streams import Decoders, Encoders, stream_count
from iwt.transforms.pyramid import Details, Pyramid, Transform, detail_sizes

Bands = list[tuple[Plane, sp25.Relatives]]


def encode_coarse(bands: Sequence[Plane]) -> bytes:
    return _encode_layer([(_differences(band), sp25.Relatives()) for band in bands])


def decode_coarse(layer: bytes, count: int, size: Size) -> list[Plane]:
    bands = [np.empty(size, np.int32) for _ in range(count)]
    _decode_layer(layer, [(band, sp25.Relatives()) for band in bands])
    return [_sums(band) for band in bands]


def encode_pyramids(pyramids: Sequence[Pyramid]) -> list[bytes]:
    levels = range(len(pyramids[0].details))
    finer = (_encode_layer(_detail_bands(pyramids, index)) for index in levels)
    return [encode_coarse([pyramid.coarse for pyramid in pyramids]), *finer]


def decode_pyramids(
    layers: Sequence[bytes], size: Size, levels: int, transforms: Sequence[Transform]
) -> list[Pyramid]:
    """As much of each transform's pyramid as the leading `layers` hold."""
    coarse = decode_coarse(layers[0], len(transforms), reduced_size(size, levels))
    pyramids = [Pyramid(size, band, []) for band in coarse]
    for index, layer in enumerate(layers[1:]):
        level = levels - 1 - index
        for pyramid, transform in zip(pyramids, transforms, strict=True):
            sizes = detail_sizes(reduced_size(size, level))
            pyramid.details.append(Details(*(np.empty(s, transform.dtype(level)) for s in sizes)))
        _decode_layer(layer, _detail_bands(pyramids, index))
    return pyramids


def _detail_bands(pyramids: Sequence[Pyramid], index: int) -> Bands:
    bands = []
    for plane, pyramid in enumerate(pyramids):
        details = pyramid.details[index]
        for band, values in enumerate(details):
            relatives = sp25.Relatives(
                parent=pyramid.details[index - 1][band] if index else None,
                sibling=details[band - 1] if band else None,
                earlier=pyramids[plane - 1].details[index][band] if plane else None,
                # The second plane follows luma, which is much busier than itself.
                earlier_weight=2 if plane > 1 else 0,
            )
            bands.append((values, relatives))
    return bands


def _encode_layer(bands: Bands) -> bytes:
    headers = [sp25.Header.measure(values) for values, _ in bands]
    coded = zip(bands, headers, strict=True)
    out = Encoders(stream_count(sum(v.size for (v, _), header in coded if header.classes > 1)))
    for (values, relatives), header in zip(bands, headers, strict=True):
        sp25.encode_band(out, values, relatives, header)
    return b"".join([*(header.pack() for header in headers), out.finish()])


def _decode_layer(layer: bytes, bands: Bands) -> None:
    reader = fields.FieldReader(layer)
    headers = [sp25.Header.read(reader) for _ in bands]
    source = Decoders(reader.rest())
    for (values, relatives), header in zip(bands, headers, strict=True):
        sp25.decode_band(source, values, relatives, header)


def _differences(band: Plane) -> Plane:
    """Each sample less the one to its left; in the first column, less the one above."""
    out = band.astype(np.int32, order="C")
    out[:, 1:] -= band[:, :-1]
    out[1:, 0] -= band[:-1, 0]
    return out


def _sums(differences: Plane) -> Plane:
    differences[:, 0] = differences[:, 0].cumsum()
    return differences.cumsum(1, np.int32)
