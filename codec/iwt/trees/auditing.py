"""Holds a tree of archives against its catalogue, and against its originals."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from iwt.api.info import info
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.tasks import Remark, remarking
from iwt.errors import IwtError
from iwt.storage.names import CATALOGUE, decoded_name, encoded_name, unnumbered
from iwt.storage.paths import (
    Path,
    below,
    lineage,
    parent,
    text_of,
)
from iwt.storage.store import Stat
from iwt.storage.stores import is_same, kind_of, look, resolved, store_of
from iwt.trees.catalogue import Catalogue
from iwt.trees.entries import Entry
from iwt.trees.steps import TreeFile
from iwt.trees.walking import Filter, Found, walk

_UNFINISHED = "the last encode -a did not finish, so the tree may not be whole; run it again"
MISSING = "it is in the catalogue, but missing"


class Held(NamedTuple):
    path: str
    name: str
    """Of its original."""
    fault: str | None = None
    entry: Entry | None = None


class Holdings:
    """The archives below `root`, each beside what the nearest catalogue above it says."""

    def __init__(self, root: str, takes: Filter | None, limits: Limits) -> None:
        self.root, self._takes, self._limits = root, takes, limits
        self.catalogue = Catalogue()
        self.catalogued: dict[str, Stat] = {}
        """The folders that have a catalogue."""

    def close(self) -> None:
        self.catalogue.close()

    def survey(self, avoided: str | None = None) -> Iterator[Held | Found | Remark]:
        """What is `Found` is a folder."""
        for found in walk(self.root, archives=True, target=avoided, takes=self._takes):
            if isinstance(found, Remark):
                yield found
            elif found.kind == "folder":
                yield from self._load(found)
                yield found
            elif found.kind == "link":
                yield Remark(found.path, "a symbolic link", "left out")
            else:
                with remarking(found.path) as remarks:
                    yield self._hold(found)
                yield from (each._replace(path=found.path) for each in remarks)

    def missing(self) -> Iterator[Entry]:
        return filter(self.takes, self.catalogue.unmet_files())

    def takes(self, entry: Entry) -> bool:
        if not self._takes:
            return True
        folder = entry.name if entry.kind == "folder" else parent(entry.name)
        if not all(self._takes(each, True) for each in lineage(folder) if each):
            return False
        return entry.kind == "folder" or self._takes(encoded_name(entry.name), False)

    def covers(self, name: str) -> bool:
        return bool(self.catalogued) and not self.catalogued.keys().isdisjoint(lineage(name))

    def _load(self, folder: Found) -> Iterator[Remark]:
        path = below(folder.path, CATALOGUE)
        with remarking(path) as remarks:
            if not (found := look(path)):
                return
            above = (self.catalogued.get(each) for each in lineage(folder.name))
            if any(each and each.modified_ns > found.modified_ns for each in above):
                return  # a later run on a tree around it has listed these files too
            if condition := self.catalogue.load(folder.path, folder.name):
                self.catalogued[folder.name] = found
                lacking = (
                    condition.lacking
                    and f"the last encode -a could not archive {condition.lacking}"
                )
                faults = condition.fault, lacking if condition.is_finished else _UNFINISHED
                remarks += (Remark(path, fault) for fault in faults if fault)
        yield from remarks

    def _hold(self, found: Found) -> Held:
        held = Held(found.path, decoded_name(found.name))
        if not self.covers(held.name):
            return held
        entry = self.catalogue.get(held.name)
        self.catalogue.meet(held.name)
        with suppress(IwtError):  # its own call will say what is wrong with it
            described = info(found.path, partial=True, limits=self._limits)
            if not entry or entry.kind != "file":
                return held._replace(fault="it is not in the catalogue; encode -a would list it")
            if (described.source_size, described.source_sha256) != (entry.size, entry.sha256):
                return held._replace(fault="it was swapped: the catalogue lists other content")
        return held._replace(entry=entry)


def audit(
    roots: Sequence[Path],
    *,
    against: Path | None = None,
    takes: Filter | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[TreeFile | Remark]:
    """The archives to `verify`, and a failure for each that is missing, swapped or unlisted.

    With `against`, a folder of originals, so for each of those that has no archive in any root.
    """
    originals = None if against is None else text_of(against)
    with ExitStack() as opened:
        trees = []
        for root in roots:
            tree = opened.enter_context(closing(Holdings(text_of(root), takes, limits)))
            yield from _audit_one(tree, originals)
            trees.append(tree)
            if originals is None:
                opened.close()
        if originals is not None and trees:
            yield from _lacking(originals, trees, takes)


def _audit_one(tree: Holdings, originals: str | None) -> Iterator[TreeFile | Remark]:
    is_empty = True
    for held in tree.survey():
        if isinstance(held, Remark):
            is_empty &= held.kind != "failed"
            yield held
        elif isinstance(held, Held):
            is_empty, original = False, originals and below(originals, held.name)
            was_set_aside = any(map(unnumbered, lineage(held.name)))
            if original and was_set_aside and not look(original):
                original = None
            file = TreeFile(held.path, held.name, original=original)
            yield Remark(held.path, held.fault) if held.fault else file
    for entry in tree.missing():
        is_empty = False
        yield Remark(encoded_name(below(tree.root, entry.name)), MISSING)
    if not tree.covers("") and (whole := _catalogued_above(tree.root)):
        yield Remark(tree.root, f"only an audit of {whole} would show what is missing", "warning")
    has_no_files = tree.catalogued and not next(tree.catalogue.of_kind("file"), None)
    if is_empty and not has_no_files:
        yield Remark(tree.root, "there is nothing to verify: it holds no .iwt file")


def _catalogued_above(root: str) -> str | None:
    return next(
        (each for each in lineage(parent(resolved(root))) if look(below(each, CATALOGUE))), None
    )


def _lacking(originals: str, trees: list[Holdings], takes: Filter | None) -> Iterator[Remark]:
    def takes_original(name: str, is_folder: bool) -> bool:
        if is_folder and any(is_same(below(originals, name), tree.root) for tree in trees):
            return False
        return not takes or takes(name if is_folder else encoded_name(name), is_folder)

    for found in walk(originals, archives=False, target=trees[0].root, takes=takes_original):
        if isinstance(found, Remark):
            if found.kind == "failed":
                yield found
        elif found.kind == "file":
            paths = (encoded_name(below(tree.root, found.name)) for tree in trees)
            if not any(kind_of(path) == "file" for path in paths):
                yield Remark(found.path, f"it has no archive in {trees[0].root}")
        elif covering := [tree for tree in trees if tree.covers(found.name)]:
            with remarking(found.path) as remarks:
                if found.name and not any(_lists(tree, found) for tree in covering):
                    remarks.append(Remark(found.path, "the catalogue does not list it as it is"))
            yield from remarks
        elif found.kind == "link":
            yield Remark(found.path, "a symbolic link", "left out")


def _lists(tree: Holdings, found: Found) -> bool:
    entry = tree.catalogue.get(found.name)
    if not entry or entry.kind != found.kind:
        return False
    return found.kind == "folder" or entry.link == store_of(found.path).read_link(found.path)
