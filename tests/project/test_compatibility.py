"""Nothing that a release offered to programs vanishes or changes its default."""

import pickle
import re
from pathlib import Path

import iwt
from surface import surface


def promises(lines):
    """Where `**options` stands among the parameters is nothing that a caller can rely on."""
    return {re.sub(r"(_tree\(options\)) at \d+", r"\1", line) for line in lines}


def test_every_release_is_still_served():
    today = promises(surface())
    releases = list(Path(__file__).parent.glob("surface-*.txt"))
    assert releases
    for release in releases:
        assert not promises(release.read_text("utf-8").splitlines()) - today, release.name


def test_pickles_of_the_first_release_load():
    for former, kind in ("limits", iwt.Limits), ("files.results", iwt.FileResult):
        assert pickle.loads(f"ciwt.{former}\n{kind.__name__}\n.".encode()) is kind
