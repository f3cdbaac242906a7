"""Checks shared by the tests of uncompressed formats."""

import contextlib
import io
import random

import iwt
from iwt.formats import registry
from iwt.originals.contents import take_apart
from iwt.storage.sources import MemorySource


def samples_of(data, name):
    """The file's images, once it has come back byte for byte."""
    assert registry.identify(MemorySource(data)) == name
    coded, restored = io.BytesIO(), io.BytesIO()
    iwt.encode_file(io.BytesIO(data), coded, effort="fast")
    iwt.decode_file(io.BytesIO(coded.getvalue()), restored)
    assert restored.getvalue() == data
    pictures = take_apart(MemorySource(data), name, iwt.Limits()).images
    return [picture.read(*map(range, picture.shape[:2])) for picture in pictures]


def appearance_of(data, name):
    return registry.CODED.get(name).describe(MemorySource(data), iwt.Limits())[0]


def check_mutations(data, name, span):
    """A changed header either comes back or is refused with an IwtError."""
    rng = random.Random(1)
    for _ in range(100):
        changed = bytearray(data)
        changed[rng.randrange(span)] = rng.choice([0, 1, 48, 57, 255, rng.randrange(256)])
        try:
            if registry.identify(MemorySource(changed)) != name:
                continue
            with contextlib.suppress(iwt.IwtError):
                appearance_of(changed, name)
            take_apart(MemorySource(changed), name, iwt.Limits())
        except iwt.IwtError:
            continue
        assert samples_of(bytes(changed), name)
