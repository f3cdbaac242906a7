"""Writes the archives of tests/golden/large, which pin what only a file of megabytes can.

They are nearly all zeros, and are kept compressed with xz. Existing ones are left as they are.
"""

import json
import lzma

from golden import hashes
from golden.make import archive_of
from golden.manifest import FOLDER
from golden.sources import Case
from golden.sources.others_choices import UNPACKED_REMAINDER, with_parity
from golden.sources.others_container import PGM

LARGE = FOLDER / "large"
OPTIONS = {"effort": "fast", "store_any": True}


def _end_of_pieces(archive):
    """For an archive without parity, from its trailer if it has a spare copy."""
    if archive.count(archive[:8]) == 1:
        return len(archive)
    return len(archive) - 8 - int.from_bytes(archive[-8:-4], "little")


def _ending_at(end, name, start, reaches):
    """Zeros are added to `start` until the archive's pieces end there."""
    case = Case(name, start + bytes(end - 1000), reaches, OPTIONS, UNPACKED_REMAINDER)
    lacking = end - _end_of_pieces(archive_of(case, case.original))
    case = case._replace(original=case.original + bytes(lacking))
    assert _end_of_pieces(archive_of(case, case.original)) == end
    return case


def _with_every_row():
    """One row in 251 has a byte that is not 0, so that each element of the basis counts."""
    original = bytearray(65280 * 64 - 250)
    for number, at in enumerate(range(0, len(original), 251 * 64)):
        original[at] = number % 255 + 1
    return Case(
        "parity-most-rows",
        bytes(original),
        "Parity of 256 rows over 65280 data rows, which are the most of each.",
        OPTIONS | {"parity": 0.5},
        UNPACKED_REMAINDER | with_parity(6, 1, 256),
    )


def _cases():
    yield _ending_at(65535, "largest-without-copy", PGM, "It has no spare copy.")
    yield _ending_at(65536, "smallest-with-copy", PGM, "Its spare copy is its head.")
    yield _ending_at((1 << 20) - 1, "largest-with-head-alone", PGM, "Its spare copy is its head.")
    yield _ending_at(1 << 20, "smallest-with-sector", PGM, "Its spare copy has 4096 bytes.")
    yield _ending_at(1 << 20, "large-without-image", b"text", "Its spare copy is its head.")
    yield _with_every_row()


def main():
    LARGE.mkdir(exist_ok=True)
    listing = LARGE / "expected.json"
    entries = json.loads(listing.read_text("utf-8")) if listing.exists() else {}
    for case in _cases():
        if case.name not in entries:
            with lzma.open(LARGE / f"{case.name}.iwt.xz", "xb") as file:
                file.write(archive_of(case, case.original))
            entries[case.name] = {"bytes": hashes.of_bytes(case.original), "reaches": case.reaches}
    listing.write_text(json.dumps(entries, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    main()
