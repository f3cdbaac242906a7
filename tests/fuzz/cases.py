"""One case: a mutated input, what a user can do with it, and what must hold."""

import io
from contextlib import contextmanager

import iwt
from fuzz import seeds
from fuzz.mutations import Opened, mutate_file, mutate_stream
from golden.manifest import FILES, stream
from iwt.basics.samples import hashed_bytes

LIMITS = iwt.Limits(side=1 << 13, channels=64, frames=64, memory=1 << 20, metadata=1 << 20)
COMMON = {"threads": 1, "limits": LIMITS}
KINDS = "array", "kept file", "source", "view"
SKELETONS = [name for name, entry in FILES.items() if "content" in entry]


def draw(rng, kind):
    """A description, the mutated input, and a check that says whether iwt accepted the input."""
    name = rng.choice(list(seeds.ARRAYS if kind == "array" else seeds.SOURCES))
    format = rng.choice(iwt.FORMATS)
    if kind == "view":
        return draw_view(rng, format)
    if kind == "source":
        effort = rng.choice(["fast"] * 7 + ["normal"])
        data = mutate_file(rng, seeds.source(name))
        return f"source {name}", data, lambda: check_source(data, effort, format)
    sound = seeds.stream(name)
    if kind == "kept file" and rng.random() < 0.15:
        sound = stream("files", name := rng.choice(SKELETONS))
    place, data = mutate_stream(rng, sound)
    # Every check runs the same kernels on a layer, and they take most of the time.
    checks = [rng.choice(STREAM_CHECKS)] if place == "layer" else STREAM_CHECKS
    return f"{place} of {name}", data, lambda: check_stream(data, sound, format, checks)


def draw_view(rng, format):
    """Some of reduce, region, bpp and partial, on a stream that may be mutated, cut or sound."""
    embedded = [name for name in seeds.ARRAYS if name.endswith("spiht")]
    name = rng.choice(rng.choice([embedded, list(seeds.ARRAYS), list(seeds.SOURCES)]))
    sound = seeds.stream(name)
    place, data = mutate_stream(rng, sound) if rng.random() < 0.6 else ("nothing", sound)
    choices = {
        "reduce": rng.choice([1, 1, 2, 3, 7, 32]),
        "region": tuple(rng.choice([0, 1, 1, 2, 5, 9]) + least for least in (0, 0, 1, 1)),
        "bpp": rng.choice([1e-9, 0.5, 2, 4, 8, 1e300]),
        "partial": True,
    }
    view = {key: choices[key] for key in rng.sample(list(choices), rng.randint(1, 4))}
    if "partial" in view:
        data = data[: rng.randint(len(data) // 4, len(data))]
    label = f"{place} of {name}, {'+'.join(view)}"
    return label, data, lambda: check_view(data, sound, format, view)


@contextmanager
def refusal_allowed():
    """Running out of memory or disk, or failing its own verification, is not a refusal."""
    try:
        yield
    except iwt.IwtError as error:
        exhausted = isinstance(cause := error.__context__, MemoryError) or getattr(
            cause, "errno", None
        )
        if exhausted or "verification failed" in error.cause:
            raise
        assert error.cause.isprintable(), f"control characters in {error.cause!r}"


@contextmanager
def refusal_forbidden():
    """For a sound input, whose refusal would otherwise pass for that of the mutated one."""
    try:
        yield
    except iwt.IwtError as error:
        raise AssertionError(f"a sound input is refused: {error.cause}") from error


def restored(data, **options):
    out = io.BytesIO()
    iwt.decode_file(io.BytesIO(data), out, **COMMON, **options)
    return out.getvalue()


def samples(data):
    return bytes(hashed_bytes(iwt.decode(data, page=0, **COMMON)))


def check_decode(data, sound, _):
    found = samples(data)
    # A stored file's samples come from another decoder, and have no hash of their own.
    if Opened(sound).directory.images:
        with refusal_forbidden():
            assert found == samples(sound), "wrong samples"


def check_verify(data, sound, _):
    fidelity = iwt.verify(io.BytesIO(data), **COMMON).info.fidelity
    if fidelity == "bytes" and Opened(sound).directory.original:
        found = restored(data)
        with refusal_forbidden():
            assert found == restored(sound), "wrong bytes"


def check_salvage(data, *_):
    restored(data, salvage=True)


def check_conversion(data, _, format):
    restored(data, format=format, salvage=True)


STREAM_CHECKS = [check_decode, check_verify, check_salvage, check_conversion]


def check_stream(data, sound, format, checks):
    """Returns whether any of the checks ran to its end."""
    with refusal_allowed():
        iwt.info(io.BytesIO(data), limits=LIMITS)
    is_accepted = False
    for check in checks:
        with refusal_allowed():
            check(data, sound, format)
            is_accepted = True
    return is_accepted


def check_view(data, sound, format, view):
    """Returns whether the view was decoded."""
    found = None
    with refusal_allowed():
        found = iwt.decode(data, page=0, **COMMON, **view)
    if found is not None and sound.startswith(data):
        size = {key: view[key] for key in view.keys() & {"reduce", "region"}}
        with refusal_forbidden():
            wanted = iwt.decode(sound, page=0, **COMMON, **size)
        assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype), "wrong shape"
    with refusal_allowed():
        restored(data, format=format, **view)
    return found is not None


def check_source(data, effort, format):
    """Returns whether the file was taken apart, and not refused or merely stored."""
    coded = None
    with refusal_allowed():
        coded = seeds.coded(data, effort=effort, **COMMON)
    if coded is None:
        return False
    assert restored(coded) == data, "wrong bytes"
    with refusal_allowed():
        restored(coded, format=format)
    directory = Opened(coded).directory
    return bool(directory.images or directory.jpeg)
