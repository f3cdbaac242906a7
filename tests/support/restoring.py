"""Checks shared by the tests of file formats."""

import contextlib
import io
import random
from unittest import mock

import iwt
from iwt.container.writer import Writer
from iwt.formats import registry
from iwt.originals.contents import take_apart
from iwt.storage.sources import MemorySource

LIMITS = iwt.Limits()
LEAST_ACCEPTED = 25


def samples_of(data, name):
    """The file's images, once it has come back byte for byte."""
    assert registry.identify(MemorySource(data)) == name
    coded, restored = io.BytesIO(), io.BytesIO()
    iwt.encode_file(io.BytesIO(data), coded, effort="fast")
    iwt.decode_file(io.BytesIO(coded.getvalue()), restored)
    assert restored.getvalue() == data
    return images_of(data)


def images_of(data, limits=LIMITS):
    source = MemorySource(data)
    with take_apart(source, registry.identify(source), limits) as contents:
        return [image.read(*map(range, image.shape[:2])) for image in contents.images]


def round_trip(data, **options):
    """The result of coding a file, however small, that then comes back byte for byte."""
    coded, restored = io.BytesIO(), io.BytesIO()
    with mock.patch.object(Writer, "size", return_value=0):
        result = iwt.encode_file(data, coded, **{"effort": "fast", "verify": False} | options)
    iwt.decode_file(coded.getvalue(), restored)
    assert restored.getvalue() == data
    return result, coded.getvalue()


def appearance_of(data, name):
    return registry.CODED.get(name).describe(MemorySource(data), iwt.Limits())[0]


def check_mutations(data, name, span, tries=100):
    """A changed header either comes back or is refused with an IwtError.

    A reader that refuses everything must not pass, so the file itself and LEAST_ACCEPTED of the
    changed ones have to be accepted. A format that allows few changes needs more `tries`.
    """
    appearance_of(data, name)
    assert samples_of(data, name)
    rng, accepted = random.Random(1), 0
    for _ in range(tries):
        changed, at = bytearray(data), rng.randrange(span)
        values = 0, 1, ord("0"), ord("9"), 255, rng.randrange(256)
        changed[at] = rng.choice([value for value in values if value != data[at]])
        try:
            if registry.identify(MemorySource(changed)) != name:
                continue
            with contextlib.suppress(iwt.IwtError):
                registry.CODED.get(name).describe(MemorySource(changed), LIMITS)
            images_of(bytes(changed))
        except iwt.IwtError:
            continue
        assert samples_of(bytes(changed), name)
        accepted += 1
    assert accepted >= LEAST_ACCEPTED, f"only {accepted} of {tries} changed files were accepted"


def stored(data):
    """An archive that only stores the file, as 1.0.0 often did."""
    out = io.BytesIO()
    with mock.patch("iwt.originals.keep._contents", return_value="as asked"):
        iwt.encode_file(data, out)
    return out.getvalue()
