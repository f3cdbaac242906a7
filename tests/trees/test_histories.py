"""Whatever is done to a collection and its archive, audits are honest and each run comes back."""

import os
import shutil
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import iwt
from trees.collecting import failures, iwt_, listing, ok, plain_copy, sha256
from trees.model import FOLDER, File, History, Link, Walk, things_in

QUICK = settings(max_examples=50, stateful_step_count=16, phases=[Phase.generate])
NAMES = st.sampled_from(
    ["s/a", "s/b.txt", "s/d", "s/d/a", "s/d/b.txt", "s/e/a", "t/a", "t/d/b.txt"]
)
CHANGES = st.one_of(
    st.tuples(st.just("write"), NAMES, st.integers(0, 5)),
    st.tuples(st.just("link"), NAMES, st.integers(0, 1)),
    st.tuples(st.just("rename"), NAMES, NAMES),
    st.tuples(st.just("delete"), NAMES),
)
PLACES = st.sampled_from([("s", ""), ("s", ""), ("t", "box"), ("s/d", "d")])
FILTERS = st.sampled_from([("", ""), ("", ""), ("d", ""), ("a", ""), ("", "*.txt")])
# Without -f, --rm leaves an edited file alone.
FLAGS = st.sampled_from(["", "", "--quick", "--rm -f", "--quick --rm -f"])
CHOICES = st.integers(0, 23)


def archives():
    return sorted(str(path) for path in Path("arc").rglob("*.iwt"))


def hash_in(archive):
    return iwt.info(archive).source_sha256


def chosen(among, choice):
    return among[choice % len(among)]


def hashes_of(things):
    return {thing.sha256 for thing in things.values() if isinstance(thing, File)}


def delete(path):
    if path.is_dir():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


def vacated(name):
    """Whatever is in the way of the name goes, so that paths change their kind."""
    path = Path(name)
    if not path.parent.is_dir():
        delete(path.parent)
        path.parent.mkdir()
    delete(path)
    return path


class Sources:
    """The directories s and t."""

    def __init__(self):
        self._times = count(1000)
        for name, content in ("s/a", 0), ("s/d/a", 1), ("s/d/b.txt", 2), ("t/d/b.txt", 3):
            os.makedirs(os.path.dirname(name), exist_ok=True)
            self.write(name, content)

    def write(self, name, content):
        vacated(name).write_text(f"content {content}\n" * 40)  # large enough to be reused
        os.utime(name, (0, next(self._times)))

    def link(self, name, target):
        vacated(name).symlink_to(f"target {target}")

    def rename(self, old, new):
        if os.path.lexists(old):
            os.rename(old, "between")
            os.rename("between", vacated(new))

    def delete(self, name):
        delete(Path(name))


class Curator(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.home))
        self.sources, self.history = Sources(), History()
        self.kept = set()
        """The hashes and the links that were archived, and neither lost nor given up since."""
        self.lost, self.forgotten = Counter(), set()
        self.backups, self.numbers = [], count()
        self.has_moved = self.has_unrecorded_move = False

    @initialize(place=st.sampled_from([("s", ""), ("t", "box")]), flags=FLAGS)
    def begin(self, place, flags):
        self.encode([], place, ("", ""), flags)

    def has_one_catalogue(self):
        return os.path.exists("arc/.iwt-catalogue")

    @rule(changes=st.lists(CHANGES, max_size=4), place=PLACES, patterns=FILTERS, flags=FLAGS)
    def encode(self, changes, place, patterns, flags):
        for action, *arguments in changes:
            getattr(self.sources, action)(*arguments)
        walk = Walk(*place, *patterns)
        # A run on a subfolder does not look for archives that were moved out of it.
        is_unfit = self.has_unrecorded_move or not self.has_one_catalogue()
        if walk.origin == "s/d" and (is_unfit or not os.path.isdir("s/d")):
            walk = Walk("s", "", *patterns)
        seen = walk.sees()
        ok(f"encode -a {flags} {walk.words}")
        self.history.encode(walk, seen, "--rm" in flags)
        self.kept |= hashes_of(seen) | {each for each in seen.values() if isinstance(each, Link)}
        self.has_unrecorded_move &= walk.folder != ""
        self.check(may_be_made_good=hashes_of(seen))

    @rule(changes=st.lists(CHANGES, min_size=1, max_size=4), flags=FLAGS)
    def encode_all(self, changes, flags):
        self.encode(changes, ("s", ""), ("", ""), flags)

    @precondition(has_one_catalogue)
    @rule(old=st.sampled_from(["d", "e", "box/d"]), is_deeper=st.booleans())
    def move_folder(self, old, is_deeper):
        path, name = Path("arc", old), f"moved{next(self.numbers)}"
        # A folder is known by its listed archives, so one with only forgotten ones is not.
        if path.is_dir() and not self.forgotten.intersection(map(hash_in, path.rglob("*.iwt"))):
            os.renames(
                path, path.with_name(name) / path.name if is_deeper else path.with_name(name)
            )
            self.has_moved = self.has_unrecorded_move = True
            self.check()

    @rule()
    def copy(self):
        plain_copy("arc", "copied")
        shutil.rmtree("arc")
        os.rename("copied", "arc")
        self.check()

    def listed_archives(self):
        """Those of forgotten files are left out, and so are any that may be such."""
        return [each for each in archives() if hash_in(each) not in self.forgotten]

    @precondition(listed_archives)
    @rule(choice=CHOICES)
    def lose(self, choice):
        self.backups.append(shutil.copytree("arc", f"backup{next(self.numbers)}"))
        archive = chosen(self.listed_archives(), choice)
        self.lost[hash_in(archive)] += 1
        self.kept.discard(hash_in(archive))
        os.unlink(archive)
        self.check()

    @precondition(lambda self: self.lost)
    @rule()
    def repair(self):
        ok("repair -r arc " + " ".join(f"--from {each}" for each in self.backups))
        self.kept |= self.lost.keys()
        self.lost.clear()
        self.check()

    def live_names(self, archive):
        """The name in the tree, if any, of the file whose own archive this is."""
        held = {(each["archive"], each["since"]) for each in listing("arc") if not each["until"]}
        live = listing("arc --as-of last")
        return [
            e["path"] for e in live if e["archive"] == archive and (archive, e["since"]) in held
        ]

    @precondition(lambda self: not self.has_unrecorded_move)
    @rule(choice=CHOICES, removal=st.sampled_from(["", "--rm"]), prefers_lost=st.booleans())
    def forget(self, choice, removal, prefers_lost):
        files = [each for each in listing("arc") if each["kind"] == "file"]
        lost = [each for each in files if not os.path.exists(each["archive"])]
        if not files:
            return
        entry = chosen(lost if lost and prefers_lost else files, choice)
        names = self.live_names(entry["archive"])
        ok(f"forget {removal} arc {entry['path']}")
        self.history.give_up(names)
        self.kept.discard(entry["sha256"])
        if entry in lost:
            self.lost -= Counter([entry["sha256"]])
        elif not removal:
            self.forgotten.add(entry["sha256"])
        self.check()

    @precondition(lambda self: self.listed_archives() and not self.has_unrecorded_move)
    @rule(choice=CHOICES)
    def take_out(self, choice):
        archive = chosen(self.listed_archives(), choice)
        digest, names, taken = hash_in(archive), self.live_names(archive), f"{next(self.numbers)}"
        ok(f"decode --rm {archive} -o {taken}")
        assert sha256(Path(taken).read_bytes()) == digest
        self.history.give_up(names)
        self.kept.discard(digest)
        self.check()

    @rule()
    def restore_every_run(self):
        for number in range(1, len(self.history.trees) + 1):
            self.check_run(number)

    def check(self, may_be_made_good=frozenset()):
        runs = len(self.history.trees)
        assert len(listing("arc --runs")) == runs
        self.check_audit(may_be_made_good)
        self.check_everything()
        for number in {runs, 1 + next(self.numbers) % runs}:
            self.check_run(number)

    def check_audit(self, may_be_made_good):
        """It misses just what was lost. Only a run that sees the same content can end a loss."""
        faults = failures("verify -r arc")
        if not self.lost and not self.listed_archives() and "arc" in faults:
            assert "nothing to verify" in faults.pop("arc")
        assert all("missing" in error for error in faults.values()), faults
        on_disk = Counter(map(hash_in, archives()))
        listed = Counter(each["sha256"] for each in listing("arc") if each["kind"] == "file")
        made_good = self.lost.total() - len(faults)
        assert 0 <= made_good <= sum(self.lost[each] for each in may_be_made_good), faults
        for digest in may_be_made_good & self.lost.keys():
            absent = (e for e in listing("arc") if e["sha256"] == digest and e["archive"] in faults)
            self.lost[digest] = len(list(absent))
        self.lost = +self.lost
        assert self.lost.total() == len(faults), faults
        for digest in (listed | on_disk).keys() - self.forgotten:
            assert listed[digest] == on_disk[digest] + self.lost[digest]

    def restore(self, flags):
        shutil.rmtree("back", ignore_errors=True)
        done = iwt_(f"decode -qa {flags} arc -o back")
        return done, things_in("back")

    def check_everything(self):
        done, back = self.restore("")
        assert done.status == bool(self.lost), done.err
        assert self.kept <= hashes_of(back) | set(back.values())

    def check_run(self, number):
        """A file comes back if any archive has its content, and otherwise the restore fails."""
        done, back = self.restore(f"--as-of {number}")
        tree, on_disk = self.history.trees[number - 1], set(map(hash_in, archives()))
        if self.has_moved:  # the folders that the user made in the archive join the tree
            back = {n: t for n, t in back.items() if t != FOLDER or "moved" not in n}
        assert back.items() <= tree.items(), done.err
        absent = {name: tree[name] for name in tree.keys() - back.keys()}
        assert all(isinstance(thing, File) for thing in absent.values()), absent
        assert not hashes_of(absent) & (on_disk - self.forgotten | self.kept), done.err
        assert done.status == bool(absent) or not tree, done.err


def test_every_run_comes_back_and_every_loss_shows(here, tmp_path):
    Curator.home = tmp_path
    run_state_machine_as_test(Curator, settings=QUICK)
