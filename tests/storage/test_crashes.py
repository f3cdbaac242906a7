"""Whole commands on a store in memory, which stops or fails at each of their steps in turn."""

import errno
import io
import os
import random
from contextlib import closing, suppress
from functools import cache
from typing import NamedTuple

import pytest

import iwt
from iwt.storage.names import CATALOGUE, DRAFT_SUFFIX, is_archive_name
from iwt.storage.status import FileStatus
from memory_store import OWNER, MemoryStore, in_use
from running import json_lines, run

IMAGE = b"P5 4 4 255\n" + bytes(range(16))
TIME = 1_500_000_000 * 10**9
ENCODE = "encode -a --rm --effort fast /in -o /out"
RANDOM_CUTS = 3
TAKE_SPACE = {"create", "lock", "write", "sync_drafts", "publish", "rename"}
TAKE_SPACE |= {"make_folder", "make_link", "make_hard_link"}
CHANGE = TAKE_SPACE | {"sync", "remove", "discard", "clear_drafts", "set_status", "set_time"}


class Case(NamedTuple):
    store: MemoryStore
    """As it is before the command, with all of it durable."""
    command: str
    originals: dict
    """The tree of the user's own files, as `MemoryStore.tree` gives it."""
    plain: str = "/in"
    """Where that tree is, or is to be."""
    archives: str = "/out"
    earlier: tuple[bytes, ...] = ()
    """Other contents that must not be lost."""
    damaged: bytes | None = None


def command(store, words):
    with in_use(store):
        done = run(*words.split(), "--json")
    assert "internal error" not in done.err, done.err
    return done


def put(store, path, data, status):
    with closing(store.create(path, private=False)) as draft:
        draft.write(0, data)
        draft.set_status(status, privileged=True)
        draft.publish(replace=True)


def settled(store):
    return store.after_power_cut(lambda change: True)


def holding(files, hard_links=()):
    """Every tree has a folder with a symbolic link, and no status that a new file would have."""
    store = MemoryStore()
    store.make_folder("/in")
    store.make_folder("/in/sub")
    for number, (name, data) in enumerate(files.items()):
        put(store, f"/in/{name}", data, FileStatus(TIME + number, 0o640, OWNER))
    for name, existing in hard_links:
        store.make_hard_link(f"/in/{name}", f"/in/{existing}")
    store.make_link("/in/sub/link", "../elsewhere")
    for path, mode in ("/in/sub/link", 0o777), ("/in/sub", 0o2750), ("/in", 0o751):
        store.set_status(path, FileStatus(TIME - mode, mode, OWNER), privileged=True)
    return settled(store)


def finished(case):
    assert command(case.store, case.command).status == 0
    return settled(case.store)


def encoding(files=None, hard_links=()):
    store = holding(files or {"a.pgm": IMAGE, "sub/b": b"notes"}, hard_links)
    return Case(store, ENCODE, store.tree("/in"))


def encoding_in_place():
    return encoding()._replace(command=ENCODE.removesuffix(" -o /out"), archives="/in")


def encoding_hard_links():
    return encoding({"a": b"shared"}, [("sub/b", "a")])


def encoding_a_lot():
    return encoding({name: name.encode() for name in ("a", "sub/b", "sub/c", "sub/d")})


def encoding_over_an_earlier_version():
    store = finished(encoding({"sub/a": b"first version"}))
    put(store, "/in/sub/a", b"second version", FileStatus(TIME + 99, 0o600, OWNER))
    store = settled(store)
    return Case(store, f"{ENCODE} -f", store.tree("/in"), earlier=(b"first version",))


def decoding(encoded=None):
    case = encoded or encoding()
    store = finished(case)
    for path in "/in/sub/link", "/in/sub", "/in":
        store.remove(path)
    return Case(settled(store), "decode -a --rm /out -o /in", case.originals)


def decoding_in_place():
    return decoding()._replace(command="decode -a --rm /out", plain="/out")


def decoding_hard_links():
    return decoding(encoding_hard_links())


def decoding_a_lot():
    return decoding(encoding_a_lot())


def protecting():
    case = encoding()
    return Case(finished(case), "protect -r /out --parity 50", case.originals)


def repairing():
    case = protecting()
    store = finished(case)
    sound = store.tree("/out")["a.pgm.iwt"]
    damaged = sound.data[:40] + bytes([sound.data[40] ^ 1]) + sound.data[41:]
    put(store, "/out/a.pgm.iwt", damaged, sound.status)
    return Case(settled(store), "repair -r /out", case.originals, damaged=damaged)


CASES = [
    encoding,
    encoding_in_place,
    encoding_hard_links,
    encoding_a_lot,
    encoding_over_an_earlier_version,
    decoding,
    decoding_in_place,
    decoding_hard_links,
    decoding_a_lot,
    protecting,
    repairing,
]


def visible(store, folder="/"):
    tree = {}
    with suppress(FileNotFoundError):
        tree = store.tree(folder)
    return {name: node for name, node in tree.items() if not name.endswith(DRAFT_SUFFIX)}


def essence(node, with_time=True):
    return node and (node.kind, node.data, node.status if with_time else node.status[1:])


def keeps_time(case, name):
    """A catalogue cannot come or go without changing the time of the folder that holds it."""
    return bool(name) or case.plain != case.archives


@cache
def content_of(archive):
    """The bytes, time and mode that it gives back, or None."""
    out = io.BytesIO()
    try:
        info = iwt.decode_file(archive, out, threads=1).info
    except iwt.IwtError:
        return None
    return out.getvalue(), info.modified_ns, info.permissions


@cache
def recorded_by(catalogue):
    """The files that a catalogue lists, and the links and folders that it alone brings back. It is
    given as the name and the bytes of its file and of each part."""
    store = MemoryStore()
    store.make_folder("/alone")
    for name, data in catalogue:
        put(store, f"/alone/{name}", data, FileStatus(TIME, 0o600))
    done = command(store, "decode -a /alone -o /back")
    assert "damaged" not in done.err, f"half written: the catalogue: {done.err}"
    missing = (line["path"] for line in json_lines(done.out) if line["status"] == "failed")
    listed = {path.removeprefix("/alone/").removesuffix(".iwt") for path in missing}
    return listed, visible(store, "/back")


def check_nothing_lost(case, store, source_times=True):
    """`source_times` are those of the folders whose files `encode` deletes."""
    wanted = {name: node for name, node in case.originals.items() if node.kind == "file"}
    whole, held = {*case.earlier, *(node.data for node in wanted.values())}, set()
    for name, node in visible(store).items():
        if node.kind == "file" and is_archive_name(name):
            assert content_of(node.data), f"half written: {name}"
            held.add(content_of(node.data))
        elif node.kind == "file" and CATALOGUE not in name:
            assert node.data in whole, f"half written: {name}"
            held.add((node.data, *node.status[:2]))
    for name, node in wanted.items():
        assert (node.data, *node.status[:2]) in held, f"lost: {name}"
    assert {data for data, _, _ in held} >= set(case.earlier), "lost: the earlier version"

    plain, archives = visible(store, case.plain), visible(store, case.archives)
    catalogue = tuple((name, node.data) for name, node in archives.items() if CATALOGUE in name)
    listed, recorded = recorded_by(catalogue) if CATALOGUE in archives else (set(), {})
    gone = wanted.keys() - plain.keys()
    assert gone <= listed, f"not in the catalogue: {gone - listed}"
    for name in case.originals.keys() - wanted.keys():
        with_time = keeps_time(case, name)
        if case.command.startswith("encode"):
            with_time = source_times and bool(gone)
        copies = [essence(tree.get(name), with_time) for tree in (plain, recorded)]
        assert essence(case.originals[name], with_time) in copies, f"no record of ./{name}"


def check_done(case, store):
    plain, archives = visible(store, case.plain), visible(store, case.archives)
    stored = {name: node.data for name, node in archives.items() if is_archive_name(name)}
    files = {name: node for name, node in case.originals.items() if node.kind == "file"}
    if case.command.startswith("decode"):
        assert not stored, f"not done: {list(stored)}"
        assert plain.keys() == case.originals.keys(), "not done: the names"
        for name, node in case.originals.items():
            with_time = keeps_time(case, name)
            assert essence(plain[name], with_time) == essence(node, with_time), (
                f"not done: ./{name}"
            )
        return
    for name, node in files.items():
        archive = stored.get(f"{name}.iwt", b"")
        assert name not in plain, f"not done: {name} is still there"
        assert content_of(archive) == (node.data, *node.status[:2]), f"not done: {name}"
        assert archive != case.damaged, f"not done: {name} is still damaged"
        assert iwt.info(archive).parity == (0 if case.command.startswith("encode") else 50)
    verified = command(store, f"verify -r {case.archives}")
    assert verified.status == 0, f"verify fails: {verified.err}"


def check_finishes(case, store):
    """The same command finishes the job, and does not rely on what the first left unsynced."""
    has_work = any(CATALOGUE in name or is_archive_name(name) for name in visible(store))
    if has_work or not case.command.startswith("decode"):
        steps = steps_of(case._replace(store=store), wanted=lambda name: name == "remove")
        for _, _, store in steps:
            check_nothing_lost(case, store.after_power_cut(only_deletions), source_times=False)
    check_done(case, store)


def only_deletions(change):
    return change.kind == "deletion"


def power_cuts(seed):
    yield "nothing", lambda change: False
    yield "deletions", only_deletions
    yield "names and deletions", lambda change: change.kind in ("name", "deletion")
    for number in range(RANDOM_CUTS):
        chance = random.Random(seed * RANDOM_CUTS + number)
        yield f"random subset {number}", lambda change, chance=chance: chance.random() < 0.5


def steps_of(case, wanted=lambda name: True):
    """The steps of a run that goes well, each with what a kill just after it would leave."""
    store, steps, last = case.store.after_kill(), [], None

    def before_step(*step):
        nonlocal last
        if last and wanted(last[0]):
            steps.append((*last, store.after_kill()))
        last = step

    store.before_step = before_step
    done = command(store, case.command)
    assert done.status == 0, f"the run fails: {done.err}"
    return [*steps, (*last, store.after_kill())]


def crashes(case):
    """Each different state that a crash can leave, with words for how it came about."""
    seen = set()
    for number, (name, arguments, killed) in enumerate(steps_of(case)):
        states = {what: killed.after_power_cut(keeps) for what, keeps in power_cuts(number)}
        for what, store in {"everything": killed, **states}.items():
            outlook = store.after_power_cut(lambda change: False)
            if (key := (summary(store), summary(outlook))) not in seen:
                seen.add(key)
                yield f"after step {number}, {name}{arguments!r:.60}, keeping {what}", store


def summary(store):
    """Without what an unfinished file holds, since nothing reads that."""
    return frozenset(
        (name, None if name.endswith(DRAFT_SUFFIX) else essence(node))
        for name, node in store.tree("/").items()
    )


def faults_of(check, case, states):
    faults = []
    for how, state in states:
        try:
            check(case, state)
        except Exception as error:
            faults.append(f"{how}: {type(error).__name__}: {str(error).splitlines()[0]}")
    return faults


def demand(check, make, states_of):
    case = make()
    faults = [f"{make.__name__}: {fault}" for fault in faults_of(check, case, states_of(case))]
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


@pytest.mark.parametrize("make", CASES)
def test_a_crash_at_any_step_loses_nothing(make):
    demand(check_nothing_lost, make, crashes)


@pytest.mark.parametrize("make", CASES)
def test_the_same_command_finishes_the_job_after_a_crash(make):
    demand(check_finishes, make, crashes)


class Breakdown:
    """One step fails, and after it all those that are named in `lasting`."""

    def __init__(self, step, code, lasting=()):
        self._steps_left, self._code, self._lasting = step, code, lasting

    def __call__(self, name, arguments):
        self._steps_left -= 1
        if self._steps_left == -1 or (self._steps_left < 0 and name in self._lasting):
            raise OSError(self._code, os.strerror(self._code))


def breakdowns(case):
    for number, (name, arguments, _) in enumerate(steps_of(case)):
        step = f"step {number}, {name}{arguments!r:.60}"
        yield f"EIO at {step}", Breakdown(number, errno.EIO)
        if name in TAKE_SPACE:
            yield f"a full disk from {step}", Breakdown(number, errno.ENOSPC, TAKE_SPACE)
        if name in ("sync_drafts", "remove"):  # as when Linux meets a fault in a file system
            yield f"a read-only disk from {step}", Breakdown(number, errno.EROFS, CHANGE)


def check_survives(case, breakdown):
    store = case.store.after_kill()
    store.before_step = breakdown
    done = command(store, case.command)
    store = store.after_kill()
    for state in store, store.after_power_cut(only_deletions):
        check_nothing_lost(case, state, source_times=done.status == 0)
    if done.status == 0:
        check_done(case, store)
    else:
        assert done.status == 1 and "iwt: /" in done.err, f"no path in: {done.err}"


@pytest.mark.parametrize("make", CASES)
def test_an_error_at_any_step_is_reported_and_loses_nothing(make):
    demand(check_survives, make, breakdowns)


@pytest.mark.parametrize("make", [encoding_a_lot, decoding_a_lot])
def test_the_small_files_do_share_a_sync(make):
    steps = steps_of(make())
    assert any(name == "sync_drafts" and len(given[0]) > 1 for name, given, _ in steps)


@pytest.mark.parametrize(
    ("make", "method", "fault"),
    [
        (encoding, "sync", "lost: a.pgm"),
        (encoding, "sync_drafts", "half written: out/a.pgm.iwt"),
        (decoding, "sync", "lost: a.pgm"),
        (decoding, "sync_drafts", "half written: in/a.pgm"),
        (protecting, "sync_drafts", "half written: out/a.pgm.iwt"),
        (repairing, "sync_drafts", "half written: out/a.pgm.iwt"),
    ],
)
def test_a_store_that_does_not_sync_is_caught(monkeypatch, make, method, fault):
    case = make()
    monkeypatch.setattr(MemoryStore, method, lambda *_: None)
    assert any(fault in each for each in faults_of(check_nothing_lost, case, crashes(case)))
