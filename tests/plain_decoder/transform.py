"""The record's transform: valid combinations and lifting steps."""

import re
from collections import namedtuple
from functools import cache
from itertools import product

from plain_decoder.notation import require, table

Transform = namedtuple("Transform", "wavelet variant expansion inverse steps")


@cache
def combinations():
    """The name of the inverse, for each wavelet, variant and expansion."""
    splines = " ".join(f"spline-{r}-{p}" for r, p in product("1234", repeat=2))
    return {
        (wavelet, variant, expansion): re.search(r"#(.*)\)", link)[1]
        for variant, wavelets, expansions, link in table("| Variant | Wavelets |")
        for wavelet in wavelets.replace("spline-R-P", splines).split()
        for expansion in expansions.split() or [""]
    }


@cache
def steps_of(wavelet):
    steps = {
        name: (int(target == "HIGH"), *map(int, " ".join(cells).split()))
        for name, target, *cells in table("| Step | target |")
    }
    return [steps[name] for name in dict(table("| Wavelet | Steps |")).get(wavelet, "").split()]


def read_transform(record):
    names = tuple(map(record.text, ("wavelet", "variant", "expansion")))
    require(names in combinations(), "transform")
    steps = steps_of(names[0])
    if names[0] == "custom":
        steps = [read_step(record) for _ in range(record.number("step count"))]
    return Transform(*names, combinations()[names], steps)


def read_step(record):
    target, shift, rounding, count = map(record.number, ("target", "shift", "rounding", "count"))
    first, ahead, *weights = map(record.signed, ("first", "ahead", *["weight"] * count))
    return target, first, *weights, ahead, rounding, shift
