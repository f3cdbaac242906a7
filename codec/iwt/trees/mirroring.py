"""Gets the folders of an archive ready for a run."""

from collections.abc import Iterator
from contextlib import suppress

from iwt.batch.tasks import Remark, remarking
from iwt.catalogue.entries import OPEN, Entry
from iwt.errors import blaming
from iwt.storage.folders import RealFolders, make_folder, narrow_access
from iwt.storage.names import is_archive_name, substitute_name
from iwt.storage.paths import HERE, below, last_part, parent
from iwt.storage.stores import is_same, kind_of, resolved, store_of
from iwt.storage.targets import set_aside
from iwt.trees.holdings import Holdings, original_of
from iwt.trees.recording import Recorder
from iwt.trees.sources import Sources


class Mirror:
    def __init__(self, holdings: Holdings, recorder: Recorder, removing: bool) -> None:
        self._holdings, self._recorder, self._removing = holdings, recorder, removing
        self._location, self._catalogue = holdings.location, holdings.catalogue
        self._folders = RealFolders(self._location.folder)

    def safe_path(self, name: str) -> str:
        """It raises `FileError` if the name would be reached through a symbolic link."""
        return self._folders.place(self._location.inner(name))

    def make(self, sources: Sources, owns_top: bool) -> Iterator[Remark]:
        """Makes the folders, and lists them and the symbolic links. Unless it `owns_top`, the
        target holds other things too, and keeps its access."""
        for name in sources.changed_kinds():
            self._displace(name)
        for path, entry in sources.folders_and_links():
            with remarking(path) as remarks:
                if entry.kind == "folder":
                    entry = self._mirrored(path, entry, owns_top)
                self._recorder.saw(entry)
            for remark in remarks:
                self._recorder.lack(entry.path, remark.text, entry.source)
            yield from remarks

    def _displace(self, name: str) -> None:
        """What was held under a name stays when another kind of thing takes it, but under
        another."""
        old = self._catalogue.held(name)
        if old and old.kind == "folder":
            mirror, aside = self._location.path_of(name), self._holdings.free_place(old)
            if kind_of(mirror) == "folder":
                self._rename(name, aside)
            self._catalogue.move_folder(name, aside)
            self._recorder.end_all_within(name)
        elif old and old.archive and self._holdings.exists(old.archive):
            path = self._location.path_of(old.archive)
            with blaming(path):
                self.follow_aside(old, set_aside(path, as_archive=True))

    def _rename(self, name: str, new: str) -> None:
        path = self._location.path_of(name)
        with blaming(path):
            store_of(path).rename(path, self._location.path_of(new))
            store_of(path).sync(parent(path) or HERE)

    def follow_aside(self, entry: Entry, aside_path: str) -> None:
        """Its archive has been set aside."""
        assert entry.archive
        aside = below(parent(entry.archive), last_part(aside_path))
        place = self._holdings.free_place(entry) if entry.odd_archive else original_of(aside)
        holder = self._catalogue.held(place)
        if holder and holder.kind != "file":
            place = self._holdings.free_place(entry)
        self._holdings.vacate(place)
        self._catalogue.put(entry.held_at(place, aside))

    def _mirrored(self, path: str, entry: Entry, owns_top: bool) -> Entry:
        mirror, is_top = self._location.path_of(entry.path), entry.path == self._location.prefix
        in_place = is_same(path, mirror)
        assert entry.status
        if not in_place and (owns_top or not is_top):
            with blaming(mirror):
                self.safe_path(entry.path)
                if is_archive_name(entry.path):
                    self._clear_name(entry.path)
                make_folder(mirror, path, 1)
                narrow_access(resolved(mirror) if is_top else mirror, entry.status)
        old = self._catalogue.live(entry.path)
        if old and old.status and old.left_at in (OPEN, str(entry.status.modified_ns)):
            # Only iwt has changed it since, by writing or removing files there.
            status = entry.status._replace(modified_ns=old.status.modified_ns)
            return entry._replace(status=status, left_at=OPEN)
        return entry._replace(left_at=OPEN if in_place or self._removing else "")

    def _clear_name(self, folder: str) -> None:
        """A folder `x.iwt` needs the name that the archive of a file `x` has."""
        owner = self._catalogue.owner_of(folder)
        if owner and owner.place:
            archive = substitute_name(owner.place)
            if self._holdings.exists(folder):
                self._rename(folder, archive)
            self._catalogue.put(owner.held_at(owner.place, archive))

    def note_times(self, sources: Sources) -> None:
        """Of the folders that the run has changed. The root changes again, with its catalogue."""
        for path, planned in sources.folders_and_links():
            entry = self._catalogue.live(planned.path) if planned.kind == "folder" else None
            if entry and entry.left_at == OPEN and not is_same(path, self._location.root):
                with suppress(OSError):
                    if self._removing:  # or a power cut could bring back its earlier time
                        store_of(path).sync(path)
                    time = store_of(path).stat(path, follow=True).modified_ns
                    self._catalogue.put(entry._replace(left_at=str(time)))
