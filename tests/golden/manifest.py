"""Reads the golden archives and what is expected of them."""

import io
import json
from pathlib import Path

import iwt
from golden import hashes

FOLDER = Path(__file__).parent
TREE = FOLDER / "tree"
"""A whole tree of archives. It is not a group, and has a test of its own."""
PATH = FOLDER / "manifest.json"
MANIFEST = json.loads(PATH.read_text("utf-8"))
"""The three groups that share one manifest."""
ARRAYS, FILES, REFUSED = (MANIFEST[group] for group in ("arrays", "files", "refused"))
GROUPS = MANIFEST | {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(FOLDER.glob("*/manifest.json"))
    if path.parent != TREE
}
"""Every group's entries, by their names."""
SOUND = [(group, name) for group in GROUPS if group != "refused" for name in GROUPS[group]]
"""The group and name of each archive that must decode."""


def path_of(group, name):
    return FOLDER / group / f"{name}.iwt"


def stream(group, name):
    return path_of(group, name).read_bytes()


def is_slow(group, name):
    """Whether the reference back end takes more than about two seconds."""
    if group != "arrays":
        return GROUPS[group][name].get("slow", False)
    has_network = name.startswith(("normal-", "max-")) and not name.endswith("-small")
    return has_network or name in ("graphics-inset", "fast-grid-of-tiles")


def restored(data):
    out = io.BytesIO()
    iwt.decode_file(io.BytesIO(data), out)
    return out.getvalue()


def check(entry, data):
    """Decodes an archive, holds the result against its entry, and returns it."""
    if "samples" in entry:
        array = iwt.decode(data)
        assert (list(array.shape), array.dtype.str) == (entry["shape"], entry["dtype"])
        assert hashes.of_samples(array) == entry["samples"]
        return array
    original = restored(data)
    if "content" in entry:
        assert hashes.of_content(original) == entry["content"]
    else:
        assert hashes.of_bytes(original) == entry["bytes"]
    return original


def error_of(data):
    """The name of the error with which an archive is refused, or None."""
    try:
        iwt.verify(data)
    except iwt.IwtError as error:
        return type(error).__name__
    return None


def encoded(array, options):
    """A custom wavelet is given as the list of its steps' fields."""
    if isinstance(options.get("wavelet"), list):
        steps = (iwt.Step(t, f, tuple(w), *rest) for t, f, w, *rest in options["wavelet"])
        options = options | {"wavelet": iwt.Wavelet("custom", tuple(steps))}
    return iwt.encode(array, threads=1, **options)
