"""Nothing that a release offered to programs vanishes or changes its default."""

from pathlib import Path

from surface import surface


def test_every_release_is_still_served():
    today = set(surface())
    releases = list(Path(__file__).parent.glob("surface-*.txt"))
    assert releases
    for release in releases:
        assert not set(release.read_text("utf-8").splitlines()) - today, release.name
