"""What `Store` promises, asked of the local store and of the one in memory alike."""

import os
from contextlib import closing

import pytest

import iwt
from iwt.errors import FileError, TruncatedError
from iwt.storage.posix.store import PosixStore
from iwt.storage.status import FileStatus
from iwt.storage.store import BusyError, Store
from memory_store import MemoryStore, in_use
from running import SILENT, run
from writing import ORIGINAL

TIME = 1_234_567_890_123_456_789


@pytest.fixture(params=[PosixStore, MemoryStore])
def store(request, here):
    return request.param()


def put(store, path, data=b"old", replace=False):
    with closing(store.create(path, private=False)) as draft:
        draft.write(0, data)
        draft.publish(replace)


def get(store, path):
    with closing(store.open(path)) as file:
        return file.read(0, file.size)


def names(store, folder="."):
    return sorted(name for name, _ in store.entries(folder))


def methods(kind):
    return {name for name in vars(kind) if not name.startswith("_")}


def test_a_store_has_the_methods_of_the_contract_and_no_others(store):
    assert methods(type(store)) - {"after_kill", "after_power_cut", "tree"} == methods(Store)


@pytest.mark.parametrize(
    "call",
    [
        lambda store: store.stat("none"),
        lambda store: store.stat("dangling", follow=True),
        lambda store: list(store.entries("none")),
        lambda store: store.open("none"),
        lambda store: store.open("dangling"),
        lambda store: store.create("none/a", private=False),
        lambda store: store.sync("none"),
        lambda store: store.rename("none", "a"),
        lambda store: store.remove("none"),
        lambda store: store.make_folder("none/a"),
        lambda store: store.make_hard_link("a", "none"),
        lambda store: store.make_link("none/a", "b"),
        lambda store: store.read_link("none"),
        lambda store: store.set_status("none", FileStatus(TIME, 0o600), privileged=False),
        lambda store: store.set_time("none", TIME),
    ],
)
def test_a_path_that_is_not_there_is_not_found(store, call):
    store.make_link("dangling", "none")
    with pytest.raises(FileNotFoundError):
        call(store)
    assert names(store) == ["dangling"]


@pytest.mark.parametrize("taken", ["file", "folder", "dangling"])
@pytest.mark.parametrize(
    "call",
    [
        put,
        lambda store, path: store.rename("other", path),
        lambda store, path: store.rename("other folder", path),
        lambda store, path: store.make_folder(path),
        lambda store, path: store.make_hard_link(path, "other"),
        lambda store, path: store.make_link(path, "other"),
    ],
)
def test_a_name_that_is_taken_stays_as_it_is(store, call, taken):
    put(store, "file")
    put(store, "other")
    store.make_folder("folder")
    store.make_folder("other folder")
    store.make_link("dangling", "none")
    before = dict(store.entries("."))
    with pytest.raises(FileExistsError):
        call(store, taken)
    assert dict(store.entries(".")) == before


def test_entries_and_stat_follow_only_the_links_that_they_say(store):
    store.make_folder("folder")
    put(store, "folder/file", b"12345")
    store.make_link("folder/link", "file")
    store.make_link("way", "folder")
    listed = dict(store.entries("way"))
    assert {name: stat.kind for name, stat in listed.items()} == {"file": "file", "link": "link"}
    assert listed["file"] == store.stat("way/link", follow=True) and listed["file"].size == 5
    assert listed["link"] == store.stat("way/link")
    assert (store.read_link("way/link"), get(store, "way/link")) == ("file", b"12345")
    with pytest.raises(NotADirectoryError):
        list(store.entries("folder/file"))


def test_resolving_goes_through_links_and_needs_no_file(store):
    store.make_folder("a")
    store.make_folder("a/b")
    store.make_link("way", "a/b")
    assert store.resolve("./way/../none") == os.path.join(store.resolve("."), "a/none")
    assert os.path.isabs(store.resolve("."))


def test_a_loop_of_links_is_an_error(store):
    store.make_link("loop", "loop")
    with pytest.raises(OSError, match="symbolic links"):
        store.open("loop")


def test_only_a_regular_file_opens(store):
    store.make_folder("folder")
    with pytest.raises(FileError, match="directory"):
        store.open("folder")


def test_an_open_file_outlives_its_name_and_notices_that(store):
    put(store, "a")
    with closing(store.open("a")) as file:
        assert file.stat == store.stat("a")
        assert not file.has_changed() and not file.is_being_written()
        with pytest.raises(TruncatedError):
            file.read(1, 3)
        store.set_time("a", TIME)
        put(store, "a", b"newer", replace=True)
        assert file.has_changed() and (file.size, file.read(0, 3)) == (3, b"old")
    assert get(store, "a") == b"newer"


def test_a_draft_is_not_seen_until_it_is_published(store):
    with closing(store.create("a", private=False)) as draft:
        draft.write(4, b"end")
        draft.write(0, memoryview(b"ab"))
        assert (draft.size, draft.read(1, 5)) == (7, b"b\0\0en")
        assert draft.set_status(FileStatus(TIME, 0o440), privileged=False) == []
        store.sync_drafts([draft])
        assert "a" not in names(store)
        foretold = draft.stat()
        draft.publish(replace=False)
    found = store.stat("a")
    assert (found.size, found.modified_ns) == (foretold.size, foretold.modified_ns) == (7, TIME)
    assert (found.mode, found.links, names(store)) == (0o440, 1, ["a"])


def test_a_draft_that_is_closed_leaves_nothing(store):
    with closing(store.create("a", private=True)) as draft:
        draft.write(0, b"secret")
        assert not draft.stat().mode & 0o077
    assert names(store) == []


def test_a_name_that_was_taken_a_moment_ago_is_not_replaced(store):
    with closing(store.create("a", private=False)) as draft:
        store.make_link("a", "none")
        with pytest.raises(FileExistsError):
            draft.publish(replace=False)
    assert (names(store), store.read_link("a")) == (["a"], "none")


def test_publishing_replaces_a_link_and_not_what_it_leads_to(store):
    put(store, "file")
    store.make_link("link", "file")
    put(store, "link", b"new", replace=True)
    assert (get(store, "file"), get(store, "link")) == (b"old", b"new")


@pytest.mark.parametrize("holder", ["lock", "draft"])
def test_a_name_has_one_holder_even_while_leftovers_are_cleared(store, holder):
    with store.lock("a") if holder == "lock" else closing(store.create("a", private=False)):
        store.clear_drafts(".")
        with pytest.raises(BusyError), store.lock("./a"):
            pass
        with pytest.raises(BusyError):
            store.create("a", private=False)
        put(store, "b")
    with store.lock("a"):
        assert "a" not in names(store)
    assert names(store) == ["b"]


@pytest.mark.parametrize("cure", ["clear_drafts", "create", "lock"])
def test_what_a_dead_process_left_holds_no_name(store, cure):
    if isinstance(store, MemoryStore):
        store.create("a", private=False)
        store = store.after_kill()
    else:
        os.close(store.create("a", private=False).descriptor)
    assert len(names(store)) == 1
    if cure == "clear_drafts":
        store.clear_drafts(".")
    else:
        with store.lock("a") if cure == "lock" else closing(store.create("a", private=False)):
            pass
    assert names(store) == []


@pytest.mark.parametrize("name", ["file", "folder", "link"])
def test_renaming_and_removing_take_the_thing_itself(store, name):
    put(store, "file")
    store.make_folder("folder")
    store.make_link("link", "folder")
    identity, others = store.stat(name).identity, sorted({"file", "folder", "link"} - {name})
    store.rename(name, "new")
    assert (store.stat("new").identity, names(store)) == (identity, [*others, "new"])
    store.check_removable("new")
    store.remove("new")
    assert names(store) == others


def test_a_folder_that_holds_anything_is_not_removed(store):
    store.make_folder("folder", 0o700)
    put(store, "folder/file")
    with pytest.raises(OSError, match="not empty"):
        store.remove("folder")
    assert (store.stat("folder").mode, get(store, "folder/file")) == (0o700, b"old")


def test_hard_links_are_one_file(store):
    put(store, "a", b"shared")
    put(store, "c")
    store.make_hard_link("b", "a")
    for _ in range(2):  # the second time, both names are one file already
        store.make_hard_link("c", "a", replace=True)
    assert names(store) == ["a", "b", "c"] and get(store, "c") == b"shared"
    found = {(stat.identity, stat.links) for _, stat in store.entries(".")}
    assert found == {(store.stat("a").identity, 3)}


@pytest.mark.parametrize("kind", ["file", "folder"])
def test_set_id_bits_are_set_only_if_privileged(store, kind):
    put(store, "file")
    store.make_folder("folder")
    status = store.status(kind, store.stat(kind))._replace(modified_ns=TIME, mode=0o2750)
    assert len(store.set_status(kind, status, privileged=False)) == 1
    assert store.status(kind, store.stat(kind)) == status._replace(mode=0o750)
    assert store.set_status(kind, status, privileged=True) == []
    assert store.status(kind, store.stat(kind)) == status


def test_attributes_come_back(store, attributes):
    put(store, "a")
    tagged = store.status("a", store.stat("a"))._replace(attributes=((b"user.tag", b"\0red"),))
    assert store.set_status("a", tagged, privileged=False) == []
    with closing(store.open("a")) as file:
        assert (file.status(), file.unkept()) == (tagged, [])


def test_the_status_of_a_link_is_its_own(store):
    put(store, "file")
    store.make_link("link", "file")
    before = store.stat("file")
    store.set_status("link", FileStatus(TIME, 0o777), privileged=True)
    assert store.stat("link").modified_ns == TIME
    store.set_time("link", TIME + 1)
    assert (store.stat("link").modified_ns, store.stat("file")) == (TIME + 1, before)


def test_setting_the_time_changes_only_that_and_the_version(store):
    put(store, "a")
    before = store.stat("a")
    store.sync("a")
    assert store.stat("a") == before
    store.set_time("a", TIME)
    after = store.stat("a")
    assert after.version != before.version
    assert after == before._replace(modified_ns=TIME, version=after.version)


def test_whole_commands_reach_files_only_through_the_store(store, tmp_path):
    store.make_folder("in")
    store.make_folder("in/inner")
    put(store, "in/inner/a.ppm", ORIGINAL)
    put(store, "in/notes")
    store.make_link("in/link", "notes")
    with in_use(store):
        for words in (
            "encode -qa --rm --effort fast in -o out",
            "protect -qr out --parity 5",
            "repair -qr out",
            "verify -qr out",
            "thumbnail -q --size 8 out/inner/a.ppm.iwt -o small.png",
            "decode -q out/inner/a.ppm.iwt -o whole.png",
        ):
            assert run(*words.split()) == SILENT, words
        assert run("info", "-r", "out").status == 0
        assert iwt.decode_tree("out", "back", remove_source=True) == iwt.TreeResult(done=2)
    assert (get(store, "back/inner/a.ppm"), get(store, "back/link")) == (ORIGINAL, b"old")
    assert (names(store, "in"), names(store, "out")) == (["inner", "link"], ["inner"])
    assert any(tmp_path.iterdir()) == isinstance(store, PosixStore)


@pytest.mark.parametrize("kept", ["bytes", "status", "name"])
def test_a_power_cut_takes_bytes_status_and_names_independently(kept):
    store = MemoryStore()
    with closing(store.create("a", private=False)) as draft:
        draft.write(0, b"new")
        draft.set_status(FileStatus(TIME, 0o400), privileged=False)
        draft.publish(replace=False)
    assert names(store.after_power_cut(lambda change: False)) == []
    store.sync(".")
    after = store.after_power_cut(lambda change: change.kind == kept)
    assert (get(after, "a") == b"new") == (kept == "bytes")
    assert (after.stat("a").mode == 0o400) == (kept == "status")
    store.sync("a")
    assert store.after_power_cut(lambda change: False).tree(".") == store.tree(".")


@pytest.mark.parametrize(("kept", "left"), [("name", ["a", "b"]), ("deletion", ["a"])])
def test_half_of_a_renaming_loses_no_file(kept, left):
    store = MemoryStore()
    put(store, "a")
    store.sync(".")
    store.rename("a", "b")
    assert names(store.after_power_cut(lambda change: change.kind == kept)) == left
