"""The weighted entropy of Calderbank et al., section 5."""

import numpy as np

from iwt.basics.planes import Plane
from iwt.basics.samples import Samples
from iwt.container.method import Method
from iwt.images.channels import split_channels
from iwt.images.parts import wavelet
from iwt.images.parts.base import Part


def band_bits(band: Plane) -> float:
    """Its first-order entropy, times its size."""
    _, counts = np.unique(band, return_counts=True)
    return float((counts * np.log2(band.size / counts)).sum())


def frame_bits(frame: Samples, method: Method) -> float:
    """Over every band of the planes that the codec would make of one whole frame."""
    slots = {
        (depth, channel, maximum): planes[depth]
        for channel, (channel_map, planes) in enumerate(split_channels(frame))
        for depth, maximum in enumerate(channel_map.plane_maxima())
    }
    if not slots:
        return 0.0
    order = sorted(slots)
    _, channels, maxima = zip(*order, strict=True)
    part = Part(frame.shape[1:3], maxima, (0,) * len(order), channels, method)
    pyramids = wavelet.forward([slots[slot] for slot in order], part)
    return sum(band_bits(band) for pyramid in pyramids for band in pyramid.bands())
