"""Every cell of the tables in docs/safety.md, held against the decision, a run and a dry run."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest

import iwt
from iwt.api.decision import Action, Flags, Kind, decide
from running import files_in, json_lines, run
from writing import ORIGINAL

PAGE = (Path(__file__).parents[2] / "docs" / "safety.md").read_text("utf-8").replace("`", "")
PLAIN, ARCHIVE = Path("a.ppm"), Path("a.ppm.iwt")
OTHER = ORIGINAL[:-1] + bytes([ORIGINAL[-1] ^ 1])
TIME, EARLIER = 1_600_000_000 * 10**9, 1_500_000_000 * 10**9
OLD_LEVELS, NEW_LEVELS = 1, 2
"""These tell an archive that was kept from one that was made again."""
ACTIONS = {
    "Kept": Action.KEEP,
    "Verified in full, and kept": Action.KEEP,
    "Kept, and given the recorded status": Action.KEEP,
    "Replaced": Action.REPLACE,
    "Replaced, but never by a lesser picture": Action.REPLACE,
    "Set aside": Action.SET_ASIDE,
    "Set aside as NAME.~1~": Action.SET_ASIDE,
    "Fails": Action.FAIL,
}


def table(heading):
    """Each row's cells by their flags, with the columns that the sentences around it add."""
    found = re.search(rf"^\| {heading} \|(.*)\n.*\n((\|.*\n)+)", PAGE, re.MULTILINE)
    columns = [each.strip() for each in found[1].split("|")[:-1]]
    both = re.search(
        r"With both flags, the first row is as for (\S+) and the others as for (\S+)\.", PAGE
    )
    assert "Without -f or --resume, an output that exists is a failure." in PAGE
    rows, above = {}, None
    for line in found[2].splitlines():
        row, *texts = (each.strip() for each in line.split("|")[1:-1])
        cells = dict(zip(columns, texts, strict=True))
        cells |= {flags: above[flags] for flags, text in cells.items() if text == "As above"}
        for removing in "", " --rm":
            if (like := both[2 if rows else 1] + removing) in cells:
                cells[f"-f --resume{removing}"] = cells[like]
        rows[row] = above = cells | {"": "Fails", "--rm": "Fails"}
    return rows


def write(path, data, time=TIME):
    path.write_bytes(data)
    os.utime(path, ns=(time, time))


def archive_of(data, time=TIME, only_copy=False, parity=0):
    write(model := Path("model.ppm"), data, time)
    options = dict(effort="fast", levels=OLD_LEVELS, remove_source=only_copy, parity=parity)
    made = Path(iwt.encode_file(model, **options).target)
    archive = made.read_bytes()
    made.unlink()
    model.unlink(missing_ok=True)
    return archive


def flipped(data, offset=-20):
    return data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1 :]


class Obstacle(NamedTuple):
    name: str
    kind: Kind
    make: object
    is_only_copy: bool = False


def earlier(**options):
    return archive_of(OTHER, EARLIER, **options)


IN_ENCODING = {
    "A sound archive of this content": [
        Obstacle("same", Kind.RIGHT_OUTPUT, lambda: archive_of(ORIGINAL)),
        Obstacle(
            "same only copy", Kind.RIGHT_OUTPUT, lambda: archive_of(ORIGINAL, only_copy=True), True
        ),
    ],
    "A damaged archive of this content": [
        Obstacle("same flipped", Kind.SAME_CONTENT, lambda: flipped(archive_of(ORIGINAL))),
        Obstacle("same short", Kind.SAME_CONTENT, lambda: archive_of(ORIGINAL)[:-20]),
    ],
    "An archive with this size and time, but another hash: the source has rotted": [
        Obstacle("rotted", Kind.SOURCE_HAS_ROTTED, lambda: archive_of(OTHER)),
    ],
    "A sound archive of other content": [
        Obstacle("other", Kind.EARLIER_VERSION, earlier),
        Obstacle("other only copy", Kind.EARLIER_VERSION, lambda: earlier(only_copy=True), True),
    ],
    "A damaged archive of other content": [
        Obstacle("other flipped", Kind.OTHER_ARCHIVE, lambda: flipped(earlier())),
        Obstacle(
            "only copy flipped", Kind.OTHER_ARCHIVE, lambda: flipped(earlier(only_copy=True)), True
        ),
        Obstacle(
            "only copy that parity can give its signature",
            Kind.OTHER_ARCHIVE,
            lambda: flipped(earlier(only_copy=True, parity=50), 0),
            True,
        ),
        Obstacle(
            "only copy that parity can give its head",
            Kind.OTHER_ARCHIVE,
            lambda: flipped(earlier(only_copy=True, parity=50), 40),
            True,
        ),
    ],
    "Any other file": [
        Obstacle("text", Kind.OTHER_FILE, lambda: b"These are notes, and no archive.\n"),
    ],
}
IN_DECODING = {
    "The original's bytes": [Obstacle("original", Kind.RIGHT_OUTPUT, lambda: ORIGINAL)],
    "An archive that is an only copy": [
        Obstacle("only copy", Kind.OTHER_ARCHIVE, lambda: earlier(only_copy=True), True),
    ],
    "Any other file, even a shortened original": [
        Obstacle("edited", Kind.OTHER_FILE, lambda: OTHER),
        Obstacle("shortened", Kind.OTHER_FILE, lambda: ORIGINAL[:-1]),
        Obstacle("archive", Kind.OTHER_ARCHIVE, earlier),
    ],
}
ENCODING, DECODING = table("Encoding meets"), table("Decoding meets")


def cells(rows, obstacles):
    return [
        pytest.param(obstacle, flags.split(), text, id=f"{obstacle.name}, {flags or 'no flag'}")
        for row, texts in rows.items()
        for flags, text in texts.items()
        for obstacle in obstacles[row]
    ]


def promised(text, obstacle):
    if text == "Replaced; set aside if it is an only copy":
        return Action.SET_ASIDE if obstacle.is_only_copy else Action.REPLACE
    return ACTIONS[text]


def test_the_tables_have_every_row_that_is_tested():
    assert (list(ENCODING), list(DECODING)) == (list(IN_ENCODING), list(IN_DECODING))


@pytest.mark.parametrize(
    ("obstacle", "flags", "text"), cells(ENCODING, IN_ENCODING) + cells(DECODING, IN_DECODING)
)
def test_the_decision_is_the_documented_one(obstacle, flags, text):
    asked = Flags("-f" in flags, "--resume" in flags, "--rm" in flags)
    assert decide(obstacle.kind, obstacle.is_only_copy, asked) == promised(text, obstacle)
    assert decide(Kind.NOTHING, False, asked) == Action.WRITE


def foretold(*words):
    """The actions that a dry run names, and all that it prints."""
    before = files_in(".")
    dry = run(*words, "--dry-run")
    assert files_in(".") == before
    said = dry.out.decode()
    signs = {
        Action.KEEP: "already done" in said,
        Action.REPLACE: "would be replaced" in said,
        Action.SET_ASIDE: "would be kept as" in said,
        Action.FAIL: dry.status == 1,
    }
    return list(filter(signs.get, signs)), said


def carried_out(words, source, target, was_kept):
    """What a run does, by the files that it leaves, and its JSON line. A dry run must agree."""
    before = files_in(".")
    expected, said = foretold(*words)
    done = run(*words, "--json")
    [line], after = json_lines(done.out), files_in(".")
    if done.status:
        assert (done.status, after) == (1, before)
        action = Action.FAIL
    elif new := after.keys() - before.keys():
        assert new == {line["set_aside"]}
        assert after[line["set_aside"]] == before[target.name]
        assert line["set_aside"] in said and line["set_aside"] in done.err
        action = Action.SET_ASIDE
    else:
        action = Action.KEEP if was_kept() else Action.REPLACE
    is_examined = {"-f", "--resume", "--rm"} & set(words)  # or else it only lists the names
    assert expected == ([action] if is_examined else [])
    is_removed = "--rm" in words and action != Action.FAIL
    assert (not source.exists()) == ("input would be removed" in said) == is_removed
    return action, line


@pytest.mark.parametrize(("obstacle", "flags", "text"), cells(ENCODING, IN_ENCODING))
def test_encoding_does_it_and_a_dry_run_foretells_it(here, obstacle, flags, text):
    write(ARCHIVE, obstacle.make())
    write(PLAIN, ORIGINAL)
    words = "encode", PLAIN, "--effort", "fast", "--levels", NEW_LEVELS, *flags
    action, line = carried_out(
        words, PLAIN, ARCHIVE, lambda: iwt.info(ARCHIVE).images[0].levels == OLD_LEVELS
    )
    assert action == promised(text, obstacle)
    if action == Action.KEEP:
        assert line["verified"] == text.startswith("Verified in full")
    if action == Action.SET_ASIDE:
        assert line["set_aside"] == "a.~1~.ppm.iwt"
    if action != Action.FAIL:
        iwt.decode_file(ARCHIVE, "back.ppm")
        assert Path("back.ppm").read_bytes() == ORIGINAL


@pytest.mark.parametrize(("obstacle", "flags", "text"), cells(DECODING, IN_DECODING))
def test_decoding_does_it_and_a_dry_run_foretells_it(here, obstacle, flags, text):
    write(ARCHIVE, archive_of(ORIGINAL))
    write(PLAIN, obstacle.make(), EARLIER)
    with PLAIN.open("rb") as old:
        action, line = carried_out(
            ("decode", ARCHIVE, *flags),
            ARCHIVE,
            PLAIN,
            lambda: os.path.samestat(os.fstat(old.fileno()), PLAIN.stat()),
        )
    assert action == promised(text, obstacle)
    if action == Action.SET_ASIDE and obstacle.kind == Kind.OTHER_FILE:
        assert line["set_aside"] == "a.ppm.~1~"
    if action != Action.FAIL:
        assert (PLAIN.read_bytes(), PLAIN.stat().st_mtime_ns) == (ORIGINAL, TIME)


@pytest.mark.parametrize("flags", ["-f", "--resume", "-f --resume"])
@pytest.mark.parametrize("lesser", ["--reduce 1", "--region 0,0,8,8"])
def test_a_lesser_picture_never_replaces_the_original(here, flags, lesser):
    write(ARCHIVE, archive_of(ORIGINAL))
    write(PLAIN, ORIGINAL)
    words = "decode", ARCHIVE, "-o", PLAIN, *flags.split(), *lesser.split()
    action, line = carried_out(words, ARCHIVE, PLAIN, lambda: True)
    assert action == Action.FAIL and "a preview or a partial picture" in line["error"]
