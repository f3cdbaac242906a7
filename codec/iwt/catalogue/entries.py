"""What a catalogue lists, and its lines."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal, NamedTuple, cast

from iwt.catalogue.lines import NOTHING, escaped, sealed, unescaped
from iwt.storage.names import SUFFIX, is_archive_name, unnumbered
from iwt.storage.paths import HERE, below, last_part, leads_down, lineage, parent
from iwt.storage.status import FileStatus, Owner

Kind = Literal["file", "folder", "link", "lack"]
"""A *lack* is something that a run could not archive."""
Note = Literal["", "removed", "sole", "partial", "forgotten", "taken", "replaced"]
"""docs/format/catalogue.md says what each means."""
OPEN = "open"
UNKNOWN_SOURCE = 0
_PAST = "was-"
_FIELDS_OF_VERSION_1, _FIELDS = 12, 20
_LARGEST = (1 << 63) - 1
_TIME = "%Y-%m-%dT%H:%M:%SZ"


class Entry(NamedTuple):
    """One version of one path of the tree."""

    kind: Kind
    path: str
    """Its name in the tree that the runs saw. The root's is empty."""
    place: str | None = None
    """The name under which the archive *holds* it, and under which everything is restored. It is
    None once another entry holds its content, or it was given up."""
    status: FileStatus | None = None
    size: int | None = None
    sha256: str | None = None
    target: str = ""
    """Of a symbolic link."""
    inode: str = ""
    """The same for files that are hard links of each other, and otherwise empty."""
    left_at: str = ""
    """For a folder that iwt itself changes: `OPEN`, or the time at which iwt left it."""
    cause: str = ""
    """Of a lack."""
    since: int = 0
    until: int | None = None
    """It is part of the tree from the run `since` on, up to but not including this one."""
    source: int = UNKNOWN_SOURCE
    note: Note = ""
    odd_archive: str = ""
    """Its archive's name, if that is not its place with the suffix."""
    archive_size: int | None = None
    number: int = 0

    @property
    def archive(self) -> str | None:
        if self.odd_archive:
            return self.odd_archive
        return self.place + SUFFIX if self.kind == "file" and self.place else None

    @property
    def is_live(self) -> bool:
        """It is part of the tree as the last run left it."""
        return self.until is None

    @property
    def content(self) -> tuple[str, str | None, str]:
        return self.kind, self.sha256, self.target

    def unheld(self) -> "Entry":
        return self._replace(place=None, odd_archive="")

    def held_at(self, place: str, archive: str | None = None) -> "Entry":
        is_usual = archive is None or archive == place + SUFFIX
        return self._replace(place=place, odd_archive="" if is_usual else cast(str, archive))

    def pack(self) -> bytes:
        shown = self.path if self.place is None else self.place
        is_past = self.place is None and self.kind != "lack"
        return sealed(
            _PAST + self.kind if is_past else self.kind,
            NOTHING if self.size is None else self.size,
            self.sha256 or NOTHING,
            escaped(shown or HERE),
            escaped(self.target or self.inode or self.left_at or self.cause),
            _status_fields(self.status),
            self.number,
            self.since,
            NOTHING if self.until is None else self.until,
            self.source,
            "" if shown == self.path else escaped(self.path or HERE),
            self.note,
            escaped(self.odd_archive),
            NOTHING if self.archive_size is None else self.archive_size,
        )


def parse_entry(fields: list[str]) -> Entry:
    """Of either version. Raises `ValueError`, also for a name that could lead out of the tree."""
    if len(fields) == _FIELDS_OF_VERSION_1:
        fields = [*fields, "0", "1", _end_in_version_1(fields[3]), "0", "", "", "", NOTHING]
    if len(fields) != _FIELDS:
        raise ValueError("fields")
    word, size, sha256, shown, detail, time = fields[:6]
    number, since, until, source, path, note, archive, archive_size = fields[12:]
    kind = word.removeprefix(_PAST)
    if kind not in ("file", "folder", "link", "lack"):
        raise ValueError(kind)
    shown, detail, archive = _name(shown, kind), unescaped(detail), unescaped(archive)
    if archive and not (leads_down(archive) and is_archive_name(archive)):
        raise ValueError(archive)
    return Entry(
        cast(Kind, kind),
        _name(path, kind) if path else shown,
        shown if word in ("file", "folder", "link") else None,
        None if time == NOTHING else FileStatus(int(time), *_access(*fields[6:12])),
        None if size == NOTHING else _count(size),
        None if sha256 == NOTHING else sha256,
        detail if kind == "link" else "",
        detail if kind == "file" else "",
        detail if kind == "folder" else "",
        detail if kind == "lack" else "",
        _count(since),
        None if until == NOTHING else _count(until),
        _count(source),
        cast(Note, note),
        archive,
        None if archive_size == NOTHING else _count(archive_size),
        _count(number),
    )


def _end_in_version_1(name: str) -> str:
    """What was set aside had left the tree by the last run, which is all that version 1 knows."""
    return "1" if "~" in name and any(map(unnumbered, lineage(name))) else NOTHING


def _count(text: str) -> int:
    if not 0 <= (value := int(text)) <= _LARGEST >> 1:
        raise ValueError(text)
    return value


def _name(text: str, kind: str) -> str:
    if text == HERE and kind in ("folder", "lack"):
        return ""
    if not leads_down(name := unescaped(text)):
        raise ValueError(name)
    return name


@lru_cache(256)
def _access(
    mode: str, uid: str, gid: str, user: str, group: str, pairs: str
) -> tuple[int, Owner | None, tuple[tuple[bytes, bytes], ...]]:
    """Most files of a tree share these."""
    owner = None if uid == NOTHING else Owner(int(uid), int(gid), unescaped(user), unescaped(group))
    halves = (pair.split("=") for pair in pairs.split(",") if pair)
    attributes = tuple((bytes.fromhex(name), bytes.fromhex(value)) for name, value in halves)
    return int(mode, 8) & 0o7777, owner, attributes


def _status_fields(status: FileStatus | None) -> str:
    if status is None:
        return "\t".join([NOTHING] * 6) + "\t"
    return f"{status.modified_ns}\t{_access_fields(status.mode, status.owner, status.attributes)}"


@lru_cache(256)
def _access_fields(mode: int, owner: Owner | None, pairs: tuple[tuple[bytes, bytes], ...]) -> str:
    who = [owner.uid, owner.gid, escaped(owner.user), escaped(owner.group)] if owner else None
    attributes = ",".join(f"{name.hex()}={value.hex()}" for name, value in pairs)
    return "\t".join(map(str, (f"{mode:04o}", *(who or [NOTHING] * 4), attributes)))


class Run(NamedTuple):
    number: int
    time: datetime
    command: str
    is_finished: bool
    version: str
    """Of the iwt that made it."""
    named: tuple[str, ...] = ()
    """The first few of the paths that it was given."""

    def pack(self) -> bytes:
        state = "finished" if self.is_finished else "unfinished"
        texts = self.command, state, self.version, *self.named
        return sealed("run", self.number, self.time.strftime(_TIME), *map(escaped, texts))


def parse_run(fields: list[str]) -> Run:
    _, number, time, command, state, version, *named = map(unescaped, fields)
    moment = datetime.fromisoformat(time).astimezone(UTC)
    return Run(_count(number), moment, command, state == "finished", version, tuple(named))


class Source(NamedTuple):
    """The folder `origin` of the user's is the folder `path` of the tree."""

    origin: str
    """Absolute. It is empty for the archive's own root, so that that can be moved."""
    path: str

    @classmethod
    def shortest(cls, origin: str, path: str, root: str | None = None) -> "Source":
        """So that a folder and its subfolder are one source, if they keep their names in the
        tree."""
        while path and origin != root and last_part(origin) == last_part(path):
            origin, path = parent(origin), parent(path)
        return cls("" if origin == root and not path else origin, path)

    def below(self, folder: str) -> "Source":
        """For a catalogue that has this one's root as a folder."""
        return self.shortest(self.origin, below(folder, self.path)) if self.origin else self

    def pack(self, number: int) -> bytes:
        return sealed("source", number, escaped(self.origin), escaped(self.path or HERE))


def parse_source(fields: list[str]) -> tuple[int, Source]:
    _, number, origin, path = fields
    return _count(number), Source(unescaped(origin), _name(path, "folder"))
