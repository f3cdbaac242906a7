"""The restorer decodes every golden array, and meets the fields that each is there to pin."""

import hashlib
import json
from pathlib import Path

import pytest

from restorer.notation import Field
from restorer_arrays import restore_array

GOLDEN = Path(__file__).parents[1] / "golden"


def golden_arrays():
    """The manifests' entries that have samples, by the paths of their archives."""
    entries = {}
    for name, entry in json.loads((GOLDEN / "manifest.json").read_text("utf-8"))["arrays"].items():
        entries[f"arrays/{name}.iwt"] = entry
    for manifest in sorted(GOLDEN.glob("*/manifest.json")):
        for name, entry in json.loads(manifest.read_text("utf-8")).items():
            if "samples" in entry:
                entries[f"{manifest.parent.name}/{name}.iwt"] = entry
    return entries


ARRAYS = golden_arrays()


@pytest.mark.parametrize("path", ARRAYS)
def test_the_restorer_agrees_and_meets_the_named_fields(path):
    entry, log = ARRAYS[path], []
    _, samples = restore_array((GOLDEN / path).read_bytes(), log)
    assert hashlib.sha256(samples).hexdigest() == entry["samples"]
    met = {(field.name, field.value) for field in log if isinstance(field, Field)}
    named = {(name, value) for name, values in entry.get("fields", {}).items() for value in values}
    assert named <= met
    assert ("depth", 0) not in met
