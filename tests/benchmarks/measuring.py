"""Times the codecs on one image, and checks each round trip."""

from dataclasses import dataclass, replace
from time import perf_counter_ns

import numpy as np
from loading import Image
from peers import Codec


@dataclass(frozen=True)
class Cost:
    size_bytes: int
    encode_ns: int
    decode_ns: int


@dataclass(frozen=True)
class Refused:
    """The codec cannot take the image."""

    reason: str


@dataclass(frozen=True)
class Failed:
    """The codec took the image and did not give it back."""

    reason: str


Outcome = Cost | Refused | Failed


@dataclass(frozen=True)
class FileResult:
    path: str
    samples: int
    outcomes: dict[str, Outcome]


def measure(image: Image, codecs: dict[str, Codec], repeat: int) -> dict[str, Outcome]:
    """The best of `repeat` runs. Codecs take turns, so that drift in speed touches all alike."""
    best = {name: _round_trip(image, codec) for name, codec in codecs.items()}
    for _ in range(repeat - 1):
        for name, codec in codecs.items():
            if isinstance(earlier := best[name], Cost):
                best[name] = _quicker(earlier, _round_trip(image, codec))
    return best


def _quicker(earlier: Cost, later: Outcome) -> Outcome:
    if not isinstance(later, Cost):
        return later
    return replace(
        later,
        encode_ns=min(earlier.encode_ns, later.encode_ns),
        decode_ns=min(earlier.decode_ns, later.decode_ns),
    )


def _round_trip(image: Image, codec: Codec) -> Outcome:
    originals = codec.inputs(image)
    start = perf_counter_ns()
    try:
        streams = [bytes(codec.encode(original, image.depth)) for original in originals]
    except codec.refusal as error:
        return Refused(str(error))
    middle = perf_counter_ns()
    try:
        restored = list(map(codec.decode, streams, originals))
    except Exception as error:
        return Failed(str(error))
    end = perf_counter_ns()
    if not all(map(np.array_equal, restored, originals)):
        return Failed("the samples differ")
    return Cost(sum(map(len, streams)), middle - start, end - middle)
