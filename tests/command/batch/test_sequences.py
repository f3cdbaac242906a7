"""Whatever is done to a tree, all that iwt deleted comes back from `decode -r`.

Runs are killed here. tests/trees/test_histories.py holds finished runs against a model.
"""

import os
import shutil
import tempfile
from itertools import count
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from running import files_in, run

NAMES = st.sampled_from(["a.pgm", "b.pgm"])
FLAGS = st.lists(st.sampled_from(["-f", "--resume", "--rm"]), unique=True)
PLACES = st.sampled_from([(), ("-o", "top/out/"), ("-o", "top/out/box/")])
KILLS = st.none() | st.integers(0, 14)
QUICK = settings(max_examples=25, stateful_step_count=14, phases=[Phase.generate])
CHANGING_CALLS = "link", "unlink", "replace", "rename", "pwrite", "fsync"


def run_until_killed(arguments, calls):
    """Dies just before one of the calls that change the disk."""
    if not (child := os.fork()):
        made = count()

        def mortal(call):
            return lambda *a, **k: os._exit(9) if next(made) == calls else call(*a, **k)

        for name in CHANGING_CALLS:
            setattr(os, name, mortal(getattr(os, name)))
        try:
            run(*arguments)
        finally:
            os._exit(0)
    os.waitpid(child, 0)


def plain_files():
    return {n: data for n, data in files_in("top").items() if n.endswith(".pgm")}


class Archivist(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.home))
        os.makedirs("top/in")
        self.deleted, self.versions = set(), count(1)
        self.edit("a.pgm", False)

    def do(self, *arguments, kill=None):
        before = plain_files()
        if kill is None:
            assert "internal error" not in run(*arguments).err
        else:
            run_until_killed(arguments, kill)
        self.deleted |= {before[name] for name in before.keys() - plain_files().keys()}

    @rule(name=NAMES, same_time=st.booleans())
    def edit(self, name, same_time):
        version, path = next(self.versions), Path("top/in", name)
        path.write_bytes(b"P5 16 16 255\n" + bytes([version]) * 256)
        os.utime(path, (1, 1 if same_time else 1000 * version))

    @rule(old=NAMES, new=NAMES)
    def rename(self, old, new):
        if os.path.exists(f"top/in/{old}"):
            os.replace(f"top/in/{old}", f"top/in/{new}")

    @rule(name=NAMES, flags=FLAGS, place=PLACES, kill=KILLS)
    def encode_one(self, name, flags, place, kill):
        self.do("encode", "--effort=fast", f"top/in/{name}", *flags, *place, kill=kill)

    @rule(
        how=st.sampled_from([("-r",), ("-a",), ("-a", "--quick")]),
        flags=FLAGS,
        place=PLACES,
        kill=KILLS,
    )
    def encode_all(self, how, flags, place, kill):
        self.do("encode", "--effort=fast", "-j1", *how, "top/in", *flags, *place, kill=kill)

    @rule(name=NAMES, flags=FLAGS, folder=st.sampled_from(["in", "out"]), kill=KILLS)
    def decode(self, name, flags, folder, kill):
        archive, target = Path("top", folder, f"{name}.iwt"), Path("top/in", name)
        existed = archive.exists()
        self.do("decode", archive, "-o", "top/in/", *flags, kill=kill)
        if existed and not archive.exists():  # it is the user's again
            self.deleted.discard(target.read_bytes())

    @rule(name=NAMES, force=st.booleans(), folder=st.sampled_from(["in", "out"]))
    def preview(self, name, force, folder):
        self.do(
            "decode", "--reduce=1", f"top/{folder}/{name}.iwt", "-o", "top/in/", *["-f"] * force
        )

    @invariant()
    def nothing_is_lost(self):
        if self.deleted:
            shutil.rmtree("back", ignore_errors=True)
            assert run("decode", "-qr", "-j1", "top", "-o", "back").status == 0
            if any(Path("back").rglob("*.iwt")):  # -a has archived other archives
                run("decode", "-qr", "-j1", "--resume", "back")
            assert self.deleted <= set(files_in("back").values())


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_no_sequence_loses_anything(here, tmp_path):
    Archivist.home = tmp_path
    run_state_machine_as_test(Archivist, settings=QUICK)
