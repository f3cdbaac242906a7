"""A parameter set: the network's shape, how it learns, and the weights that it starts from."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import Plane
from iwt.coders.weights import shipped

MAX_REFERENCES = 2
BANDS = ((0, 1), (1, 0), (1, 1))
"""The parity of each band's rows and columns, in coding order. The coarse band is (0, 0)."""
KINDS = tuple((references, band) for references in range(MAX_REFERENCES + 1) for band in range(3))
"""Each kind of band has its own network."""
OUTPUTS = 16


class Design(NamedTuple):
    own_taps: int
    reference_taps: int
    own_errors: int
    """This and the next three count the sites that the network sees. They are even."""
    own_values: int
    reference_errors: int
    reference_values: int
    components: int
    stride: int
    """The network learns from one wavefront in this many."""
    batch: int
    """Samples to an update."""
    rate: int
    hidden: tuple[int, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        """Every field but `hidden`."""
        return self[:-1]

    @property
    def is_thorough(self) -> bool:
        """It is so slow anyway that the encoder can afford more trials."""
        return self.stride == 1

    def taps(self, references: int) -> int:
        return self.own_taps + references * self.reference_taps

    def widths(self, references: int) -> tuple[int, ...]:
        each_reference = self.reference_errors + self.reference_values + 2
        inputs = 8 + self.own_errors + self.own_values + references * each_reference
        return inputs, *self.hidden, OUTPUTS

    def weight_count(self, references: int) -> int:
        return sum(inputs * outputs for inputs, outputs in pairwise(self.widths(references)))


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    taps: tuple[Plane, ...]
    """For each kind, the taps of a band that has none of its own."""
    weights: tuple[Plane, ...]
    """For each kind, its layers one after the other, each as (inputs, outputs)."""

    def pack(self) -> bytes:
        arrays = (a for pair in zip(self.taps, self.weights, strict=True) for a in pair)
        head = fields.numbers(*self.design.counts, len(self.design.hidden), *self.design.hidden)
        return head + b"".join(array.astype("<i2").tobytes() for array in arrays)

    @classmethod
    def read(cls, data: bytes) -> "Model":
        reader = fields.FieldReader(data)
        counts = {name: reader.number(name) for name in Design._fields[:-1]}
        hidden = tuple(reader.number("a width") for _ in range(reader.number("the depth")))
        design = Design(**counts, hidden=hidden)
        arrays = [
            np.frombuffer(reader.raw("weights", 2 * count), "<i2").astype(np.int32)
            for references, _ in KINDS
            for count in (design.taps(references), design.weight_count(references))
        ]
        return cls(design, tuple(arrays[0::2]), tuple(arrays[1::2]))


@cache
def load_model(name: str) -> Model:
    return Model.read(shipped(name))
