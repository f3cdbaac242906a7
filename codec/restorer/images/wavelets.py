"""Which transforms exist: container.md, "Transform", with the steps of transforms.md, "Lifting"."""

from enum import Enum
from typing import NamedTuple

from restorer.notation import NeedsNewer, Reader, require

LOW, HIGH = 0, 1
MAX_STEPS = 64
MAX_STEP_SHIFT = 24
MAX_TAPS = 32
MAX_REACH = 64
MAX_WEIGHT = 1 << 26


class Step(NamedTuple):
    target: int
    first: int
    weights: tuple[int, ...]
    ahead: int
    rounding: int
    shift: int


STEPS = {
    "S1": Step(HIGH, 0, (-1,), 0, 0, 0),
    "S2": Step(LOW, 0, (1,), 0, 0, 1),
    "TS": Step(HIGH, -1, (1, 0, -1), 0, 2, 2),
    "SP": Step(HIGH, -1, (2, 1, -3), 2, 4, 3),
    "P2": Step(HIGH, 0, (-1, -1), 0, 0, 1),
    "P4": Step(HIGH, -1, (1, -9, -9, 1), 0, 7, 4),
    "P6": Step(HIGH, -2, (-3, 25, -150, -150, 25, -3), 0, 127, 8),
    "P22": Step(HIGH, -1, (1, -1, -1, 1), 0, 7, 4),
    "U2": Step(LOW, -1, (1, 1), 0, 2, 2),
    "U24": Step(LOW, -2, (-3, 19, 19, -3), 0, 32, 6),
    "U44": Step(LOW, -2, (-1, 9, 9, -1), 0, 16, 5),
    "D1": Step(HIGH, 0, (-113512,), 0, 32767, 16),
    "D2": Step(LOW, 0, (28378, -4390), 0, 32768, 16),
    "D3": Step(HIGH, -1, (1,), 0, 0, 0),
    "E1": Step(LOW, -1, (216157,), 0, 262144, 19),
    "E2": Step(HIGH, 0, (-489430, -369505), 0, 524288, 20),
    "E3": Step(LOW, 0, (516059, -100065), 0, 524288, 20),
    "E4": Step(HIGH, -1, (121837,), 0, 524288, 20),
    "N1": Step(HIGH, 0, (-103949, -103949), 0, 32768, 16),
    "N2": Step(LOW, -1, (-3472, -3472), 0, 32768, 16),
    "N3": Step(HIGH, 0, (57862, 57862), 0, 32768, 16),
    "N4": Step(LOW, -1, (29066, 29066), 0, 32768, 16),
}
WAVELETS = {
    "s": ("S1", "S2"),
    "ts": ("S1", "S2", "TS"),
    "s+p": ("S1", "S2", "SP"),
    "2-2": ("P2", "U2"),
    "4-2": ("P4", "U2"),
    "2-4": ("P2", "U24"),
    "6-2": ("P6", "U2"),
    "4-4": ("P4", "U44"),
    "2+2-2": ("P2", "U2", "P22"),
    "d4": ("D1", "D2", "D3"),
    "d6": ("E1", "E2", "E3", "E4"),
    "9-7": ("N1", "N2", "N3", "N4"),
}


class Inverse(Enum):
    """The section of transforms.md that undoes a transform."""

    LIFTING = "Lifting"
    MODULAR = "Modular lifting"
    SPLINES = "Splines"
    PRECODER = "Precoder"
    BLOCK = "Block expansions"
    GLOBAL = "Global expansions"
    DCT = "DCT"


_LIFTED = [*WAVELETS, "custom"]
_SPLINES = [f"spline-{r}-{p}" for r in "1234" for p in "1234"]
_GLOBAL = ["normalized", "downward", "alternating"]
_TABLE = [
    ("lifting", _LIFTED, [""], Inverse.LIFTING),
    ("lifting", _SPLINES, [""], Inverse.SPLINES),
    ("modular", _LIFTED, [""], Inverse.MODULAR),
    ("precoder", ["s"], [""], Inverse.PRECODER),
    ("expansion", ["s"], ["split"], Inverse.LIFTING),
    ("expansion", ["s"], ["uniform"], Inverse.BLOCK),
    ("expansion", ["2-2", "d4", "d6"], ["uniform", "split"], Inverse.BLOCK),
    ("expansion", ["2-2", "4-2", "4-4", "2+2-2"], _GLOBAL, Inverse.GLOBAL),
    ("expansion", ["d4"], ["normalized", "upward"], Inverse.GLOBAL),
    ("expansion", ["dct-8"], ["normalized"], Inverse.DCT),
]
COMBINATIONS = {
    (wavelet, variant, expansion): inverse
    for variant, wavelets, expansions, inverse in _TABLE
    for wavelet in wavelets
    for expansion in expansions
}


class Transform(NamedTuple):
    wavelet: str
    variant: str
    expansion: str
    inverse: Inverse
    steps: list[Step]


def steps_of(wavelet: str) -> list[Step]:
    return [STEPS[name] for name in WAVELETS[wavelet]]


def read_transform(record: Reader) -> Transform:
    wavelet = record.text("wavelet")
    variant = record.text("variant")
    expansion = record.text("expansion")
    inverse = COMBINATIONS.get((wavelet, variant, expansion))
    if inverse is None:
        name = f"{wavelet} {variant} {expansion}".strip()
        raise NeedsNewer(f"an image has the unknown transform {name}")
    steps = []
    if wavelet == "custom":
        steps = [_read_step(record) for _ in range(record.number("step count", 0, MAX_STEPS))]
    elif wavelet in WAVELETS:
        steps = steps_of(wavelet)
    return Transform(wavelet, variant, expansion, inverse, steps)


def _read_step(record: Reader) -> Step:
    target = record.number("target", LOW, HIGH)
    shift = record.number("shift", 0, MAX_STEP_SHIFT)
    rounding = record.number("rounding", 0, 2**shift - 1)
    count = record.number("weight count", 1, MAX_TAPS)
    first = record.signed("first")
    require(-MAX_REACH <= first <= MAX_REACH - count, "a lifting step reaches too far")
    ahead = record.signed("ahead")
    weights = tuple(record.signed("weight") for _ in range(count))
    largest = max(abs(weight) for weight in (ahead, *weights))
    require(largest <= MAX_WEIGHT, "a lifting step has too large a weight")
    return Step(target, first, weights, ahead, rounding, shift)
