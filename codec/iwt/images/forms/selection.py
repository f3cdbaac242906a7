"""Chooses a tile's form, if any, and codes it."""

from collections.abc import Sequence

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import reduced_size
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.container.method import Method
from iwt.images.forms import general
from iwt.images.forms.base import Form
from iwt.images.forms.montage import Montage, has_scales_of_its_own, montage_for
from iwt.images.forms.mosaic import Mosaic, could_be_mosaic, looks_like_mosaic
from iwt.images.forms.overlay import Overlay, is_mostly_grey
from iwt.images.image import Hints
from iwt.images.tiles import Coded, decode_tile, encode_tile

_FORMS: dict[int, type[Form]] = {form.number: form for form in (Mosaic, Montage, Overlay)}
_TRIAL_SIDE = 320


def encode_formed(samples: Samples, method: Method, hints: Hints) -> Coded:
    if not method.is_extended or (method.transform and hints.shades is not None):
        return encode_tile(samples, method, hints.shades)
    form: Form | None = Mosaic() if _is_mosaic(samples, method, hints) else None
    if method.transform:  # the others would cost time, or blur its previews
        return _encode(samples, method, form, hints)
    form = form or montage_for(samples)
    tried = [_encode(samples, method, form, hints)]
    if isinstance(form, Montage) and has_scales_of_its_own(samples):
        tried.append(encode_tile(samples, method, hints.shades))
    if is_mostly_grey(samples):
        tried.append(_encode(samples, method, Overlay(), hints))
    packings = general.promising(samples, min(each.size for each in tried))
    tried += (general.encode(samples, method, packing) for packing in packings)
    return min(tried, key=lambda each: each.size)


def _is_mosaic(samples: Samples, method: Method, hints: Hints) -> bool:
    if hints.shades is not None or not could_be_mosaic(samples):
        return False
    looks_so = looks_like_mosaic(samples)
    if not looks_so and not hints.is_mosaic:
        return False
    if looks_so and method.transform:  # a trial would cost too much of its time
        return True
    y, x = (max(length - _TRIAL_SIDE, 0) // 2 for length in samples.shape[1:3])
    middle = samples[:1, y : y + _TRIAL_SIDE, x : x + _TRIAL_SIDE]
    return _encode(middle, method, Mosaic(), hints).size < encode_tile(middle, method).size


def _encode(samples: Samples, method: Method, form: Form | None, hints: Hints) -> Coded:
    if not form:
        return encode_tile(samples, method, hints.shades)
    inner = [encode_tile(each, method, hints.shades).layers for each in form.split(samples)]
    layers = [b"".join(map(fields.blob, own)) for own in zip(*inner, strict=True)]
    return Coded([fields.number(form.number) + form.pack() + layers[0], *layers[1:]], True)


def level_needed(first_layer: bytes, method: Method, level: int) -> int:
    """The level up to which a tile's layers must be read, to show it at `level`."""
    form = _FORMS.get(first_layer[0]) if first_layer and method.is_extended else None
    return max(level - form.gained_levels, 0) if form else level


def decode_formed(
    layers: Sequence[bytes], cut: bytes, shape: Shape, method: Method, level: int, out: Samples
) -> None:
    """As `decode_tile` does."""
    number = layers[0][0] if layers and layers[0] and method.is_extended else 0
    if number == general.NUMBER:
        return general.decode([layers[0][1:], *layers[1:]], shape, method, level, out)
    if number not in _FORMS:
        return decode_tile(layers, cut, (shape.height, shape.width), method, level, out)
    readers = [fields.FieldReader(layer) for layer in (layers[0][1:], *layers[1:])]
    form = _FORMS[number].read(readers[0], shape, method)
    inner = []
    own_level = level_needed(layers[0], method, level)
    for frames, height, width, channels in form.inner_shapes(shape):
        size = reduced_size((height, width), own_level)
        inner.append(np.empty((frames, *size, channels), out.dtype))
        own = [reader.blob("an inner tile") for reader in readers]
        decode_tile(own, b"", (height, width), method, own_level, inner[-1])
    for reader in readers:
        reader.finish("a tile's layer")
    return form.join(inner, level, bool(method.transform), out)
