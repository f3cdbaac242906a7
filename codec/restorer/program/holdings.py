"""Matches the entries of a tree with its archives (catalogue.md, "The tree of archives")."""

import os
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from restorer.catalogue import Content, Entry, TreePath
from restorer.container import Archive
from restorer.notation import Refusal
from restorer.program.files import original_name
from restorer.program.survey import Survey, in_nfc


class Found(NamedTuple):
    """An archive, and what its head says. The content is None for an array or a damaged head."""

    name: TreePath
    location: str
    size: int
    content: Content | None


class Holdings:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.held: dict[TreePath, Entry] = {}  # The entry that counts, for each place.
        self.archives: dict[Entry, Found] = {}  # A held file that is not here is missing.
        self.moved: set[Entry] = set()
        self.unlisted: list[Found] = []
        self.other_count = 0  # Of files that are neither archives nor their originals.
        self._match_entries()
        self._find_unlisted()
        self._find_moved()

    def agrees(self, entry: Entry) -> bool:
        """Whether the head of the entry's archive is known to have the entry's size and hash."""
        found = self.archives.get(entry)
        return found is not None and found.content is not None and found.content == entry.content

    def is_swapped(self, entry: Entry) -> bool:
        return bool(entry.content and self.archives[entry].content and not self.agrees(entry))

    def _match_entries(self) -> None:
        files = self.survey.files
        held = [entry for entry in self.survey.entries if entry.is_held]
        with_entry = {name for entry in held for name in (entry.place, entry.archive)}
        spellings = defaultdict(list)
        for name in sorted(files.keys() - with_entry):
            if original_name(name[-1]):
                spellings[spelling(name)].append(name)
        for entry in held:
            if entry.kind == "file":
                name = entry.archive
                if name not in files and spellings.get(spelling(name)):
                    name = spellings[spelling(name)].pop(0)
                if name in files and os.path.isfile(files[name]):
                    self.archives[entry] = read_head(name, files[name].path)
            outer = self.held.get(entry.place)
            if outer is None or self.agrees(entry) or not self.agrees(outer):
                self.held[entry.place] = entry
        self.archives = {
            entry: found
            for entry, found in self.archives.items()
            if self.held[entry.place] is entry
        }

    def _find_unlisted(self) -> None:
        listed = {found.name for found in self.archives.values()}
        originals = {in_nfc(place) for place, entry in self.held.items() if entry.kind != "folder"}
        forgotten = defaultdict(set)
        for entry in self.survey.entries:
            if entry.is_forgotten and entry.kind == "file":
                forgotten[spelling(entry.archive)].update([entry.content, None])
        for name, file in sorted(self.survey.files.items()):
            if name in listed or in_nfc(name) in originals:
                continue
            # A symbolic link stands for an archive only where a catalogue expects one.
            if not original_name(name[-1]) or not file.is_file(follow_symlinks=False):
                self.other_count += 1
                continue
            found = read_head(name, file.path)
            if found.content not in forgotten.get(spelling(name), ()):
                self.unlisted.append(found)

    def _find_moved(self) -> None:
        missing = defaultdict(list)
        for entry in self.held.values():
            if entry.content and entry not in self.archives:
                missing[entry.content, spelling(entry.archive)[-1]].append(entry)
        strays, self.unlisted = self.unlisted, []
        for found in strays:
            entries = found.content and missing.get((found.content, spelling(found.name)[-1]))
            if entries:
                entry = entries.pop(0)
                self.archives[entry] = found
                self.moved.add(entry)
            else:
                self.unlisted.append(found)


def own_name(archive: TreePath) -> TreePath:
    """An archive's name without `.iwt`."""
    return (*archive[:-1], original_name(archive[-1]) or archive[-1])


def spelling(archive: TreePath) -> TreePath:
    """What the spellings of an archive's name have in common, that of release 1.0.0 included."""
    return in_nfc(own_name(archive))


def read_head(name: TreePath, location: str) -> Found:
    size, content = 0, None
    # If the archive cannot be read, the attempt to restore it will say why.
    with suppress(OSError, Refusal, MemoryError), open(location, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        original = Archive(file).directory.original
        if original:
            content = (original.size, original.hash)
    return Found(name, location, size, content)
