"""Reads the golden streams and what is expected of them."""

import io
import json
from pathlib import Path

import iwt

FOLDER = Path(__file__).parent
PATH = FOLDER / "manifest.json"
MANIFEST = json.loads(PATH.read_text("utf-8"))
ARRAYS, FILES, REFUSED = (MANIFEST[group] for group in ("arrays", "files", "refused"))


def path_of(group, name):
    return FOLDER / group / f"{name}.iwt"


def stream(group, name):
    return path_of(group, name).read_bytes()


def restored(data):
    out = io.BytesIO()
    iwt.decode_file(io.BytesIO(data), out)
    return out.getvalue()


def encoded(array, options):
    """A custom wavelet is given as the list of its steps' fields."""
    if isinstance(options.get("wavelet"), list):
        steps = (iwt.Step(t, f, tuple(w), *rest) for t, f, w, *rest in options["wavelet"])
        options = options | {"wavelet": iwt.Wavelet("custom", tuple(steps))}
    return iwt.encode(array, threads=1, **options)
