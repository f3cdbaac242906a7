"""The help and the messages, as someone meets them who has not read the docs."""

import re
from pathlib import Path

import click
import numpy as np
import pytest

import iwt
from iwt_cli.commands.table import commands
from running import run

CONTEXT = click.Context(commands)
COMMANDS = commands.list_commands(CONTEXT)
HIDDEN = {"--exact", "--rm-recompressed"}
INTERNAL = re.compile(r"\b(pieces?|remainder|stage|bundle|plan|head|sole|mend|set aside)\b")
COMMENT = b"# taken on a rainy day"
IMAGE = b"P5\n" + COMMENT + b"\n64 64 15\n"
IMAGE += np.random.default_rng(0).integers(0, 16, 64 * 64, np.uint8).tobytes()
pytestmark = pytest.mark.usefixtures("here")


def help_of(command):
    """Click prints it through `sys.stdout`, which `run` does not capture."""
    context = click.Context(commands.get_command(CONTEXT, command), info_name=command)
    return context.get_help()


def sections_of(command):
    """The long options that each section lists, by its title."""
    sections = {}
    for line in help_of(command).splitlines():
        if re.fullmatch(r"\S.*:", line):
            options = sections[line.removesuffix(":")] = []
        elif found := re.match(r"  (?:-\w, )?(--[\w-]+)", line):
            options.append(found[1])
    return sections


def test_everyday_options_come_first_and_the_transforms_last():
    (first, everyday), *_, (last, transforms) = sections_of("encode").items()
    assert first == "Everyday options" and everyday[:3] == ["--archive", "--output", "--rm"]
    assert "transforms" in last
    assert transforms == [
        "--wavelet",
        "--variant",
        "--expansion",
        "--colour",
        "--coder",
        "--levels",
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_explained_once(name):
    options = [p for p in commands.get_command(CONTEXT, name).params if isinstance(p, click.Option)]
    flags = {next(flag for flag in option.opts if flag[1] == "-"): option for option in options}
    sections = sections_of(name).values()
    shown = [flag for section in sections for flag in section]
    assert all(sections) and sorted(shown) == sorted({*flags, "--help"} - HIDDEN)
    assert all(re.fullmatch(r"[A-Z].*\.", flags[flag].help) for flag in flags.keys() - HIDDEN)
    assert not INTERNAL.search(help_of(name))


def test_hidden_flags_still_work():
    page = run("man").out.decode().replace("\\-", "-")
    assert "--estimate" in page and not any(flag in page + help_of("encode") for flag in HIDDEN)
    Path("a.pgm").write_bytes(IMAGE)
    assert run("encode", "a.pgm", *HIDDEN).status == 0
    assert [path.name for path in Path().iterdir()] == ["a.pgm.iwt"]


def damage(original, find):
    """Writes a.iwt, with one bit wrong at the offset that `find` gives for its bytes."""
    iwt.encode_file(original, "a.iwt", store_any=True, effort="fast")
    data = bytearray(Path("a.iwt").read_bytes())
    data[find(data)] ^= 1
    Path("a.iwt").write_bytes(data)


@pytest.mark.parametrize(
    ("original", "find", "part"),
    [
        (IMAGE, lambda data: 20, "the header"),
        (IMAGE, lambda data: len(data) - 200, "tile 0 (64x64 pixels at 0,0)"),
        (b"not an image", lambda data: len(data) - 1, "the stored file"),
    ],
    ids=["header", "tile", "stored"],
)
def test_damage_is_named_with_what_to_do(original, find, part):
    damage(original, find)
    cause = f"iwt: a.iwt: damaged: bytes have changed in {part}; "
    advice = "try iwt repair, or --salvage to get what is intact\n"
    assert run("decode", "a.iwt") == (1, b"", cause + advice)
    assert run("verify", "a.iwt").err.startswith(f"{cause}iwt repair needs another copy (--from)")
    assert "--salvage" not in run("decode", "--salvage", "a.iwt").err


def test_no_damage_is_told_in_internal_words():
    iwt.encode_file(IMAGE, "sound.iwt", effort="fast")
    sound, said = Path("sound.iwt").read_bytes(), ""
    for offset in *range(0, 400, 13), len(sound) - 1:
        flipped = sound[:offset] + bytes([sound[offset] ^ 1]) + sound[offset + 1 :]
        for data in flipped, sound[:offset]:
            Path("a.iwt").write_bytes(data)
            status, _, err = run("verify", "a.iwt")
            assert status == 1 and err.startswith("iwt: a.iwt: ")
            said += err
    assert "bytes have changed in the original's headers and metadata" in said
    assert not INTERNAL.search(said)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"notes", "not an image in a format that iwt knows; --all stores it as it is"),
        (IMAGE[:99], f"truncated: it has 99 bytes and needs at least {len(IMAGE)}; --all stores"),
        (b"P5 99999999 1 255\n", "it claims a width of 99999999 pixels, over the limit of"),
    ],
    ids=["foreign", "cut short", "too large"],
)
def test_what_cannot_be_encoded(content, words):
    Path("a").write_bytes(content)
    status, _, err = run("encode", "a")
    assert status == 1 and err.startswith(f"iwt: a: {words}")
