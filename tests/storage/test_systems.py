"""The local store on systems and file systems that behave unlike Linux on ext4."""

import ctypes
import errno
import fcntl
import os
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import pytest

import iwt
from iwt.storage.posix import linux
from iwt.storage.posix.drafts import draft_name
from iwt.storage.posix.store import PosixStore
from memory_store import in_use
from running import SILENT, as_nobody, files_in, run, spawn, tiny_images, wait_until
from writing import ORIGINAL

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the others are imitated on Linux")

PLAIN, ARCHIVE = Path("a.ppm"), Path("a.ppm.iwt")
ENCODE = "encode", "-q", "--effort", "fast"
F_FULLFSYNC, MACOS_ENOTSUP = 51, 45
"""As in macOS's headers."""
MANY = 40
"""Enough files for a lot that is worth a sync of the whole file system."""


@pytest.fixture
def original(here):
    PLAIN.write_bytes(ORIGINAL)


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def command_after(prelude, *words):
    """The command, for a process of its own in which `prelude` runs before iwt is imported."""
    program = f"import errno, os, sys, time\n{prelude}\nfrom iwt_cli.main import main\nmain()"
    return [sys.executable, "-c", program, *map(str, words)]


def run_after(prelude, *words):
    done = subprocess.run(command_after(prelude, *words), capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.fixture
def subvolume(tmp_path):
    if os.geteuid() or not shutil.which("mkfs.btrfs"):
        pytest.skip("it takes root and mkfs.btrfs to make a btrfs file system")
    image, top = tmp_path / "image", tmp_path / "mounted"
    top.mkdir()
    with image.open("wb") as file:
        file.truncate(128 << 20)
    subprocess.run(["mkfs.btrfs", "-q", image], check=True, capture_output=True)
    if subprocess.run(["mount", "-o", "loop", image, top], capture_output=True).returncode:
        pytest.skip("btrfs cannot be mounted here")
    try:
        subprocess.run(["btrfs", "-q", "subvolume", "create", top / "volume"], check=True)
        yield top / "volume"
    finally:
        subprocess.run(["umount", top], check=True)
        image.unlink()


def test_on_a_btrfs_subvolume_a_file_that_is_being_written_stays(subvolume):
    with (path := subvolume / PLAIN).open("wb", buffering=0) as writer:
        writer.write(ORIGINAL)
        device = path.stat().st_dev
        number = f" {os.major(device)}:{os.minor(device)} "
        assert number not in Path("/proc/self/mountinfo").read_text()
        assert linux.file_system_of(writer.fileno()) == "btrfs"
        done = run(*ENCODE, "--rm", path)
        assert path.exists() and "open for writing" in done.err
    assert run(*ENCODE, "--rm", "--resume", path).status == 0 and not path.exists()


@pytest.mark.parametrize(("kind", "stays"), [("btrfs", True), (None, True), ("nfs4", False)])
def test_a_refused_lease_means_a_writer_except_on_a_network(original, monkeypatch, kind, stays):
    monkeypatch.setattr(linux, "file_system_of", lambda descriptor: kind)
    with PLAIN.open("ab"):
        assert run(*ENCODE, "--rm", PLAIN).status == 0
    assert PLAIN.exists() == stays


@pytest.fixture
def macos(original, monkeypatch):
    """Its `attributes` are those of every file, and `events` notes full syncs and deletions."""
    system = SimpleNamespace(attributes=[], events=[], full_sync_error=None)
    real_fcntl, real_unlink = fcntl.fcntl, os.unlink

    def flistxattr(descriptor, buffer, size, options):
        assert stat.S_ISREG(os.fstat(descriptor).st_mode) and options == 0
        if system.attributes is None:
            return -1
        listed = b"".join(name.encode() + b"\0" for name in system.attributes)
        assert len(listed) <= size.value <= len(buffer)
        buffer[: len(listed)] = listed
        return len(listed)

    def control(descriptor, request, *rest):
        if request != F_FULLFSYNC:
            return real_fcntl(descriptor, request, *rest)
        if system.full_sync_error:
            failing(system.full_sync_error)()
        system.events.append("folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file")
        return 0

    def unlink(path):
        if not os.fspath(path).startswith("."):
            system.events.append("deletion")
        real_unlink(path)

    iwt.encode_file(PLAIN, "warm.iwt", effort="fast")  # imports must see the real platform
    os.unlink("warm.iwt")
    monkeypatch.setattr(sys, "platform", "darwin")
    for name in "listxattr", "getxattr", "setxattr", "removexattr":
        monkeypatch.delattr(os, name)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(flistxattr=flistxattr))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "unlink", unlink)
    return system


def test_on_macos_the_drive_is_flushed_before_a_source_goes(macos):
    assert iwt.encode_file(PLAIN, effort="fast", remove_source=True).removed
    assert iwt.decode_file(ARCHIVE, remove_source=True).removed
    assert macos.events == ["file", "folder", "deletion"] * 2


@pytest.mark.parametrize(
    ("code", "status"), [(errno.ENOTSUP, 0), (errno.ENOTTY, 0), (errno.EIO, 1)]
)
def test_on_macos_a_flush_may_be_unknown_but_must_not_fail(macos, code, status):
    macos.full_sync_error = code
    assert run(*ENCODE, "--rm", PLAIN).status == status
    assert os.listdir() == [PLAIN.name if status else ARCHIVE.name]


@pytest.mark.parametrize("name", ["com.apple.ResourceFork", "com.apple.metadata:_kMDItemUserTags"])
def test_on_macos_a_file_with_attributes_stays(macos, name):
    macos.attributes = ["com.apple.quarantine", name]
    done = run(*ENCODE, "--rm", PLAIN)
    assert done.status == 0 and PLAIN.exists() and ARCHIVE.exists()
    assert "warning: it is kept" in done.err and f"({name})" in done.err


def test_on_macos_the_attributes_that_every_file_has_keep_none(macos):
    macos.attributes = ["com.apple.provenance", "com.apple.lastuseddate#PS"]
    assert run(*ENCODE, "--rm", PLAIN) == SILENT and not PLAIN.exists()


def test_on_macos_attributes_that_cannot_be_listed_give_a_warning(macos):
    macos.attributes = None
    done = run(*ENCODE, "--rm", PLAIN)
    assert done.status == 0 and "extended attributes cannot be read" in done.err


def test_on_macos_exfat_takes_files_though_it_has_no_links(original):
    prelude = f"""
errno.ENOTSUP = {MACOS_ENOTSUP}
def link(*_, **__):
    raise OSError(errno.ENOTSUP, "Operation not supported")
os.link = link
"""
    assert errno.EOPNOTSUPP != MACOS_ENOTSUP
    assert run_after(prelude, *ENCODE, "--rm", PLAIN) == (0, "")
    PLAIN.write_bytes(b"in the way")
    assert run_after(prelude, "decode", "--resume", "--rm", ARCHIVE)[0] == 0
    assert files_in(".") == {"a.ppm": ORIGINAL, "a.ppm.~1~": b"in the way"}


def test_on_the_bsds_a_tree_goes_there_and_back_with_one_warning(here, tmp_path):
    # Workers start afresh there, and must find the same system.
    Path("sitecustomize.py").write_text("""
import errno, os, sys
sys.platform = "freebsd14"
del errno.ENODATA, os.listxattr, os.getxattr, os.setxattr, os.removexattr
""")
    bsd, images = {"PYTHONPATH": str(tmp_path)}, tiny_images("tree", 3)
    done = spawn(*ENCODE, "-a", "--rm", "tree", env=bsd)
    assert done.status == 0 and not images.keys() & files_in("tree").keys()
    assert len(done.err.splitlines()) == 1 and "extended attributes cannot be read" in done.err
    assert spawn("decode", "-qa", "--rm", "tree", env=bsd) == SILENT
    assert files_in("tree") == images


@pytest.fixture
def nfs_locks(monkeypatch):
    real = fcntl.flock

    def flock(descriptor, operation):
        is_reader = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if is_reader and operation & fcntl.LOCK_EX:
            failing(errno.EBADF)()
        real(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("is_alive", [False, True], ids=["abandoned", "being written"])
def test_on_nfs_a_read_only_draft_is_cleared_once_its_writer_has_gone(request, nfs_locks, is_alive):
    def retry():
        PLAIN.write_bytes(ORIGINAL)
        with open(draft_name(ARCHIVE.name), "wb") as draft:
            os.fchmod(draft.fileno(), 0o444)
            if is_alive:
                fcntl.flock(draft.fileno(), fcntl.LOCK_EX)
            return run(*ENCODE, PLAIN)

    request.getfixturevalue("here" if os.geteuid() else "as_root")
    done = retry() if os.geteuid() else as_nobody(retry)  # root may write to any file
    if is_alive:
        assert done.status == 1 and "another process is writing it" in done.err
    else:
        assert done == SILENT and sorted(os.listdir()) == [PLAIN.name, ARCHIVE.name]


@pytest.mark.parametrize("first", ["encode", "decode"])
def test_encoding_and_decoding_at_once_never_delete_both_files(original, first):
    iwt.encode_file(PLAIN, remove_source=True, defer_removal=True)
    sources = {"encode": PLAIN, "decode": ARCHIVE}
    [second] = sources.keys() - {first}
    # The first has made all its checks, and deletes only when the second has ended or must wait.
    delaying = f"""
real = os.unlink
def unlink(path):
    if path == {sources[first].name!r}:
        open("deleting", "w").close()
        while not os.path.exists("go"):
            time.sleep(0.005)
    real(path)
os.unlink = unlink
"""
    telling = """
import atexit
go, real = lambda: open("go", "w").close(), time.sleep
time.sleep = lambda seconds: (go(), real(seconds))
atexit.register(go)
"""
    delayed = subprocess.Popen(command_after(delaying, first, "--resume", "--rm", sources[first]))
    try:
        wait_until(Path("deleting").exists)
        status, said = run_after(telling, second, "--resume", "--rm", sources[second])
    finally:
        Path("go").touch()
        delayed.wait()
    assert delayed.returncode == 0 and not sources[first].exists()
    assert sources[second].exists()
    assert status == 1 and f"it is kept, because {sources[first]} has changed or gone" in said
    if second == "decode":
        iwt.decode_file(ARCHIVE)
    assert PLAIN.read_bytes() == ORIGINAL


@pytest.fixture
def syncs(here, monkeypatch):
    """Counts the syncs of files and of the file system, which give what its fields say."""
    disk = SimpleNamespace(whole=0, single=0, syncfs_result=0, fsync_error=None)
    library = SimpleNamespace()

    def syncfs(descriptor):
        disk.whole += 1
        return disk.syncfs_result

    def fsync(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            disk.single += 1
            if disk.fsync_error and ".iwt-part" in os.readlink(f"/proc/self/fd/{descriptor}"):
                failing(disk.fsync_error)()

    disk.library, library.syncfs = library, syncfs
    monkeypatch.setattr(ctypes, "CDLL", lambda _: library)
    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(release="5.10.0-28-amd64"))
    monkeypatch.setattr(linux, "file_system_of", lambda descriptor: "ext4")
    return disk


def sync_new_drafts(count):
    store = PosixStore()
    with ExitStack() as stack:
        drafts = [stack.enter_context(closing(store.create(f"{n}", False))) for n in range(count)]
        store.sync_drafts(drafts)


@pytest.mark.parametrize(("count", "whole", "single"), [(2, 0, 2), (MANY, 1, 0)])
def test_only_many_drafts_share_one_sync(syncs, count, whole, single):
    sync_new_drafts(count)
    assert (syncs.whole, syncs.single) == (whole, single)


@pytest.mark.parametrize("trouble", ["fails", "is missing", "hides errors", "may do nothing"])
def test_each_draft_is_synced_where_syncfs(syncs, monkeypatch, trouble):
    if trouble == "fails":
        syncs.syncfs_result = -1
    elif trouble == "is missing":
        del syncs.library.syncfs
    elif trouble == "hides errors":
        monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(release="5.4.0-150-generic"))
    else:
        monkeypatch.setattr(linux, "file_system_of", lambda descriptor: "fuse.sshfs")
    sync_new_drafts(MANY)
    assert (syncs.whole, syncs.single) == (trouble == "fails", MANY)


def test_the_real_syncfs_is_reached(subvolume):
    with (subvolume / "a").open("wb") as file:
        assert linux.sync_file_system(file.fileno())


@pytest.mark.parametrize("fails", [False, True])
def test_a_shared_sync_that_fails_deletes_nothing(syncs, fails):
    images = tiny_images("tree", MANY)
    if fails:
        syncs.syncfs_result, syncs.fsync_error = -1, errno.EIO
    with in_use(PosixStore()):
        done = run(*ENCODE, "-r", "--rm", "tree")
    assert syncs.whole and done.status == fails
    if fails:
        assert files_in("tree") == images and done.err.count("input/output error") == MANY
    else:
        assert files_in("tree").keys() == {f"{name}.iwt" for name in images}
        assert syncs.single < MANY / 2


def test_a_disk_that_turns_read_only_gives_the_first_error(original, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    monkeypatch.setattr(os, "unlink", failing(errno.EROFS))
    with pytest.raises(iwt.FileError, match="a.ppm.iwt: input/output error"):
        iwt.encode_file(PLAIN, effort="fast", remove_source=True)
    assert PLAIN.read_bytes() == ORIGINAL and not ARCHIVE.exists()
