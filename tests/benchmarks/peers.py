"""The codecs under comparison, and the settings that each one gets."""

from collections.abc import Callable
from dataclasses import dataclass

import imagecodecs
from loading import Image, Samples

import iwt


@dataclass(frozen=True)
class Codec:
    """`decode` is also shown the original, for what a format leaves to its caller."""

    version: str
    encode: Callable[[Samples, int | None], bytes | bytearray]  # samples, true depth
    decode: Callable[[bytes, Samples], Samples]
    takes_stacks: bool = False
    refusal: type[Exception] = Exception  # the peers share no narrower type

    def inputs(self, image: Image) -> list[Samples]:
        return [image.samples] if self.takes_stacks else image.frames


def _channels(frame: Samples) -> int:
    return 1 if frame.ndim == 2 else int(frame.shape[-1])


def _encode_htj2k(frame: Samples, _: int | None) -> bytes | bytearray:
    # `rgb` turns on the reversible colour transform.
    return imagecodecs.htj2k_encode(
        frame, reversible=True, rgb=_channels(frame) in (3, 4), planar=False
    )


def _encode_webp(frame: Samples, _: int | None) -> bytes | bytearray:
    if frame.dtype != "uint8" or _channels(frame) not in (3, 4):
        raise ValueError("takes only 8-bit RGB and RGBA")
    return imagecodecs.webp_encode(frame, lossless=True, numthreads=1)


def _jpegxl(effort: int) -> Codec:
    return Codec(
        imagecodecs.jpegxl_version(),
        lambda frame, depth: imagecodecs.jpegxl_encode(
            frame, lossless=True, effort=effort, bitspersample=depth, planar=False, numthreads=1
        ),
        lambda data, _: imagecodecs.jpegxl_decode(data, numthreads=1),
    )


PEERS = {
    "jpeg2000": Codec(
        imagecodecs.jpeg2k_version(),
        lambda frame, _: imagecodecs.jpeg2k_encode(
            frame, level=0, reversible=True, mct=True, planar=False, numthreads=1
        ),
        lambda data, _: imagecodecs.jpeg2k_decode(data, numthreads=1),
    ),
    "htj2k": Codec(
        imagecodecs.htj2k_version(),
        _encode_htj2k,
        lambda data, _: imagecodecs.htj2k_decode(data, planar=False),
    ),
    "jpegls": Codec(
        imagecodecs.jpegls_version(),
        lambda frame, _: imagecodecs.jpegls_encode(frame, level=0),
        lambda data, _: imagecodecs.jpegls_decode(data),
    ),
    "webp": Codec(
        imagecodecs.webp_version(),
        _encode_webp,
        # WebP does not record an alpha channel that is opaque throughout.
        lambda data, frame: imagecodecs.webp_decode(data, hasalpha=_channels(frame) == 4),
    ),
    **{f"jpegxl-{effort}": _jpegxl(effort) for effort in (1, 2, 3, 7, 9)},
}


def _iwt(effort: str, threads: int) -> Codec:
    return Codec(
        f"iwt {iwt.__version__}",
        lambda samples, _: iwt.encode(samples, effort=effort, threads=threads, verify=False),
        lambda data, _: iwt.decode(data, threads=threads, verify=False),
        takes_stacks=True,
        refusal=iwt.IwtError,
    )


def all_codecs(threads: int) -> dict[str, Codec]:
    """Every effort of iwt on `threads` threads, then the peers, always on one."""
    return {f"iwt-{effort}": _iwt(effort, threads) for effort in iwt.EFFORTS} | PEERS
