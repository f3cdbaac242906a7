"""Nothing that a release offered to programs vanishes or changes its default."""

import pickle
from pathlib import Path

import iwt
from surface import surface


def test_every_release_is_still_served():
    today = set(surface())
    releases = list(Path(__file__).parent.glob("surface-*.txt"))
    assert releases
    for release in releases:
        assert not set(release.read_text("utf-8").splitlines()) - today, release.name


def test_pickles_of_the_first_release_load():
    for former, kind in ("limits", iwt.Limits), ("files.results", iwt.FileResult):
        assert pickle.loads(f"ciwt.{former}\n{kind.__name__}\n.".encode()) is kind
