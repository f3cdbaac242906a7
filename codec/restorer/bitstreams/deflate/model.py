"""The settings of the compressor that is imitated (deflate.md, Model)."""

from typing import NamedTuple

from restorer.bitstreams.decisions import LIKELY, Decisions
from restorer.bitstreams.deflate.presets import PRESETS
from restorer.notation import require

# The rules, which say when a match gives way to a later one.
LONGER, CHEAPER, CHEAPER_TWICE, BACKWARD, CHEAPEST_PATH = range(5)

HEAP_BUILDER = 0
LIBDEFLATE_BUILDER = 2


class Model(NamedTuple):
    rule: int
    multiplier: int
    hash_bits: int
    chain: int
    good: int
    lazy_chain: int
    nice: int
    lazy: int
    inserted: int
    keeps_last: int
    shortest: int
    nearby: int
    window: int
    builder: int
    probes: int
    skips_first: int


FIELD_RANGES = {
    "rule": (0, 4),
    "multiplier": (0, 2**32 - 1),
    "hash_bits": (8, 17),
    "chain": (0, 32768),
    "good": (0, 259),
    "lazy_chain": (0, 32768),
    "nice": (3, 258),
    "lazy": (0, 259),
    "inserted": (0, 258),
    "keeps_last": (0, 1),
    "shortest": (3, 10),
    "nearby": (0, 32768),
    "window": (0, 32768),
    "builder": (0, 2),
    "probes": (1, 3),
    "skips_first": (0, 1),
}


def read_model(decisions: Decisions, before: Model | None) -> Model:
    """Decide a segment's model. `before` is that of the bundle's previous segment, if any."""
    if before is not None and decisions.ask(8, LIKELY, 0):
        return before
    preset = decisions.number(9, 0)
    require(preset < len(PRESETS), "a deflate segment names an unknown preset")
    values = list(PRESETS[preset])
    for i, (name, (low, high)) in enumerate(FIELD_RANGES.items()):
        if not decisions.ask(10, LIKELY, i):
            upper = decisions.number(11, i)
            values[i] = (upper << 16) + decisions.number(11, i)
            require(low <= values[i] <= high, f"a deflate model's {name} is out of range")
    model = Model(*values)
    if decisions.log is not None:
        decisions.log.append(model)
    return model
