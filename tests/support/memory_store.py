"""A `Store` in memory that keeps no more through a power cut than its contract promises."""

import errno
import os
import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import closing, contextmanager, suppress
from functools import wraps
from typing import NamedTuple
from unittest.mock import patch

from iwt.batch.executors import ThisProcess
from iwt.errors import FileError
from iwt.storage.names import DRAFT_SUFFIX
from iwt.storage.sources import check_range
from iwt.storage.status import FileStatus, Owner
from iwt.storage.store import BusyError, Stat

OWNER = Owner(1000, 1000, "keeper", "keepers")
_ROOT, _DEVICE = 0, -1
_UMASK = 0o022
_MOST_LINKS = 40
_START_NS, _TICK_NS = 1_700_000_000 * 10**9, 10**6


class Node(NamedTuple):
    """A file, a folder or a symbolic link. It is never changed, so stores can share it."""

    kind: str
    status: FileStatus
    data: bytes = b""
    """A file's bytes, or a link's target."""
    names: dict[str, int] = {}


class Change(NamedTuple):
    """One that is not durable yet."""

    number: int
    """Of the node that it changes."""
    kind: str
    """One of bytes, status, name and deletion."""
    apply: Callable[[Node], Node]
    needs: "Change | None" = None
    """It is lost if that one is."""


def _error(code):
    return OSError(code, os.strerror(code))


def _step(method):
    """Tells the store's `before_step` of each call, which may raise in its place."""

    @wraps(method)
    def told(self, *arguments, **options):
        getattr(self, "_store", self).before_step(method.__name__, arguments)
        return method(self, *arguments, **options)

    return told


@contextmanager
def in_use(store):
    """Every path leads to `store`, and jobs run in this process, where they can reach it."""

    def here(cores, work, agenda, watch):
        return ThisProcess(work.having(threads=1), watch)

    with (
        patch("iwt.storage.stores._local", store),
        patch("iwt_cli.commands.settings.on_cores", here),
    ):
        yield store


class MemoryStore:
    """Its working directory is its root. As on a disk, a draft or a lock is a hidden file."""

    def __init__(self):
        self.before_step = lambda name, arguments: None
        self._clock = _START_NS
        self._nodes = {_ROOT: Node("folder", FileStatus(_START_NS, 0o755, OWNER))}
        self._durable = dict(self._nodes)
        self._changes = []
        self._versions = Counter()
        self._held = set()

    def after_kill(self):
        """A copy in which this process has died. What was not durable still is not."""
        copy = type(self)()
        copy._clock, copy._versions = self._clock, self._versions.copy()
        copy._nodes, copy._durable = dict(self._nodes), dict(self._durable)
        copy._changes = list(self._changes)
        return copy

    def after_power_cut(self, keeps):
        """A copy with what was durable, and with each other `Change` that `keeps` is true of."""
        copy, kept = self.after_kill(), []
        for change in self._changes:
            if keeps(change) and (change.needs is None or change.needs in kept):
                copy._durable[change.number] = change.apply(copy._durable[change.number])
                kept.append(change)
        copy._nodes, copy._changes = dict(copy._durable), []
        return copy

    def tree(self, folder):
        """Each `Node` by its path below the folder, whose own is empty. It takes no step."""
        found, waiting = {}, [("", self._find(folder))]
        while waiting:
            name, number = waiting.pop()
            found[name] = node = self._nodes[number]
            waiting += ((os.path.join(name, last), inner) for last, inner in node.names.items())
        return found

    @_step
    def stat(self, path, follow=False):
        return self._stat(self._find(path, follow))

    @_step
    def entries(self, folder):
        node = self._nodes[self._find(folder, follow=True)]
        if node.kind != "folder":
            raise _error(errno.ENOTDIR)
        return iter([(name, self._stat(number)) for name, number in reversed(node.names.items())])

    def resolve(self, path):
        parts, done, links = path.split("/"), [], 0
        while parts:
            part = parts.pop(0)
            if part == "..":
                del done[-1:]
            elif part not in ("", "."):
                target = self._target_of([*done, part])
                if target is None or links == _MOST_LINKS:
                    done.append(part)
                else:
                    parts, links = target.split("/") + parts, links + 1
                    done = [] if target.startswith("/") else done
        return "/" + "/".join(done)

    @_step
    def open(self, path):
        number = self._find(path, follow=True)
        if self._nodes[number].kind != "file":
            raise FileError("is a directory")
        return _OpenFile(self, number)

    @_step
    def create(self, path, private):
        return _Draft(self, path, private)

    @_step
    def lock(self, path):
        return closing(_Draft(self, path, private=True))

    @_step
    def clear_drafts(self, folder):
        try:
            number = self._find(folder, follow=True)
        except FileNotFoundError:
            return
        for name in self._nodes[number].names:
            if name.endswith(DRAFT_SUFFIX) and (number, name) not in self._held:
                self._unname(number, name)

    @_step
    def sync_drafts(self, drafts):
        for draft in drafts:
            self._sync(draft.number)

    @_step
    def sync(self, path):
        number = self._find(path, follow=True)
        self._sync(number)
        for inner in self._nodes[number].names.values():
            if self._nodes[inner].kind == "link":  # no call could sync it by itself
                self._sync(inner)

    @_step
    def rename(self, path, new):
        number, (folder, name), (_, new_name) = self._find(path), self._place(path), self._free(new)
        if self._nodes[number].kind == "folder":  # which can never have two names
            self._set_names(folder, "name", {name: None, new_name: number})
        else:
            self._unname(folder, name, needs=self._name(folder, new_name, number))

    @_step
    def remove(self, path):
        if self._nodes[self._find(path)].names:
            raise _error(errno.ENOTEMPTY)
        self._unname(*self._place(path))

    @_step
    def check_removable(self, path):
        """Everyone has every right here."""

    @_step
    def make_folder(self, path, mode=0o777):
        self._name(*self._free(path), self._new("folder", mode & ~_UMASK))

    @_step
    def make_hard_link(self, path, existing, replace=False):
        number = self._find(existing)
        self._name(*self._free(path, replace), number)

    @_step
    def make_link(self, path, target):
        self._name(*self._free(path), self._new("link", 0o777, os.fsencode(target)))

    @_step
    def read_link(self, path):
        node = self._nodes[self._find(path)]
        if node.kind != "link":
            raise _error(errno.EINVAL)
        return os.fsdecode(node.data)

    @_step
    def status(self, path, stat):
        return self._nodes[stat.identity[1]].status

    @_step
    def set_status(self, path, status, privileged):
        return self._set_status(self._find(path), status, privileged)

    @_step
    def set_time(self, path, modified_ns):
        self._change(self._find(path), "status", lambda node: _dated(node, modified_ns))

    def _target_of(self, parts):
        """None unless the parts, of which only the last may be one, name a symbolic link."""
        node = self._nodes[_ROOT]
        for part in parts:
            if part not in node.names:
                return None
            node = self._nodes[node.names[part]]
        return os.fsdecode(node.data) if node.kind == "link" else None

    def _find(self, path, follow=False):
        folder, name = os.path.split(path)
        real = self.resolve(path) if follow else f"{self.resolve(folder)}/{name}"
        number = _ROOT
        for part in filter(None, os.path.normpath(real).split("/")):
            node = self._nodes[number]
            if node.kind != "folder":
                raise _error(errno.ENOTDIR)
            if part not in node.names:
                raise _error(errno.ENOENT)
            number = node.names[part]
        if follow and self._nodes[number].kind == "link":
            raise _error(errno.ELOOP)
        return number

    def _place(self, path):
        """The number of its folder, and its name there."""
        folder, name = os.path.split(path.rstrip("/"))
        number = self._find(folder, follow=True)
        if self._nodes[number].kind != "folder":
            raise _error(errno.ENOTDIR)
        return number, name

    def _free(self, path, replace=False):
        folder, name = self._place(path)
        if name in self._nodes[folder].names:
            if not replace:
                raise _error(errno.EEXIST)
            if self._nodes[self._nodes[folder].names[name]].kind == "folder":
                raise _error(errno.EISDIR)
        return folder, name

    def _stat(self, number):
        kind, (time, mode, owner, _), data, _ = self._nodes[number]
        links = sum(list(node.names.values()).count(number) for node in self._nodes.values())
        version = number, self._versions[number]
        return Stat(kind, len(data), time, (_DEVICE, number), version, links, mode, *owner[:2])

    def _tick(self):
        self._clock += _TICK_NS
        return self._clock

    def _new(self, kind, mode, data=b""):
        number = len(self._nodes)
        node = Node(kind, FileStatus(self._tick(), mode, OWNER), data)
        self._nodes[number] = self._durable[number] = node
        return number

    def _change(self, number, kind, apply, needs=None):
        self._nodes[number] = apply(self._nodes[number])
        self._versions[number] += 1
        self._changes.append(Change(number, kind, apply, needs))
        return self._changes[-1]

    def _sync(self, number):
        self._durable[number] = self._nodes[number]
        self._changes = [change for change in self._changes if change.number != number]

    def _name(self, folder, name, number):
        return self._set_names(folder, "name", {name: number})

    def _unname(self, folder, name, needs=None):
        self._set_names(folder, "deletion", {name: None}, needs)

    def _set_names(self, folder, kind, changed, needs=None):
        now, former = self._tick(), self._nodes[folder].names
        self._versions.update({*changed.values(), *map(former.get, changed)} - {None})

        def apply(node):
            names = node.names | changed
            left = {name: number for name, number in names.items() if number is not None}
            return _dated(node._replace(names=left), now)

        return self._change(folder, kind, apply, needs)

    def _set_status(self, number, status, privileged):
        node, allowed = self._nodes[number], status
        if not privileged:
            plain = (each for each in status.attributes if each[0].startswith((b"user", b"system")))
            allowed = status._replace(mode=status.mode & 0o777, attributes=tuple(plain))
        new = allowed._replace(owner=status.owner or node.status.owner)
        if node.kind == "link":
            new = new._replace(mode=node.status.mode)
        self._change(number, "status", lambda node: node._replace(status=new))
        return [] if allowed == status else ["what could give a program powers is not set"]


def _dated(node, time):
    return node._replace(status=node.status._replace(modified_ns=time))


class _OpenFile:
    def __init__(self, store, number):
        self._store, self._number = store, number
        self.stat = store._stat(number)
        self.size = self.stat.size

    @_step
    def read(self, offset, length):
        check_range(self, offset, length)
        return self._store._nodes[self._number].data[offset : offset + length]

    @_step
    def status(self):
        return self._store._nodes[self._number].status

    def unkept(self):
        return []

    @_step
    def is_sparse(self):
        return False

    def has_changed(self):
        return self._store._stat(self._number).version != self.stat.version

    def is_being_written(self):
        return False

    def close(self):
        pass


class _Draft:
    def __init__(self, store, path, private):
        self._store, self._path, self.size = store, path, 0
        folder, name = store._place(path)
        self._hidden = folder, f".{zlib.crc32(os.fsencode(name)):08x}{DRAFT_SUFFIX}"
        if self._hidden in store._held:
            raise BusyError("another process is writing it")
        store._held.add(self._hidden)
        self.number = store._new("file", 0o600 if private else 0o666 & ~_UMASK)
        store._name(*self._hidden, self.number)
        self._is_published = False

    def leave_holes(self):
        pass

    @_step
    def write(self, offset, data):
        data, now = bytes(data), self._store._tick()

        def apply(node):
            before = node.data[:offset].ljust(offset, b"\0")
            return _dated(node._replace(data=before + data + node.data[offset + len(data) :]), now)

        self._store._change(self.number, "bytes", apply)
        self.size = max(self.size, offset + len(data))

    @_step
    def read(self, offset, length):
        check_range(self, offset, length)
        return self._store._nodes[self.number].data[offset : offset + length]

    @_step
    def set_status(self, status, privileged):
        return self._store._set_status(self.number, status, privileged)

    @_step
    def stat(self):
        return self._store._stat(self.number)

    @_step
    def publish(self, replace):
        store = self._store
        named = store._name(*store._free(self._path, replace), self.number)
        store._unname(*self._hidden, needs=named)
        store._held.remove(self._hidden)
        self._is_published = True

    def close(self):
        if not self._is_published:
            self._store._held.discard(self._hidden)
            with suppress(OSError):  # the hidden file then stays, as after a kill
                self.discard()

    @_step
    def discard(self):
        self._store._unname(*self._hidden)
