"""Finds what a folder of archives holds, and what its catalogues say that it should hold.

See catalogue.md, "The tree of archives".
"""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

from restorer import catalogue
from restorer.catalogue import Entry, TreePath
from restorer.notation import Refusal
from restorer.program.files import describe, original_name
from restorer.program.report import Report

KIT_FOLDER = "iwt-kit"
KIT_MARK = ".iwt-kit"


class Found(NamedTuple):
    """An archive, and the path in the tree to which it is restored."""

    path: TreePath
    archive: str
    size: int


@dataclass
class Survey:
    folders: list[TreePath] = field(default_factory=list)
    archives: list[Found] = field(default_factory=list)
    entries: dict[TreePath, Entry] = field(default_factory=dict)
    listed_at: dict[TreePath, int] = field(default_factory=dict)  # Its catalogue's time, for each.
    catalogued: set[TreePath] = field(default_factory=set)  # The folders that have a catalogue.
    other_count: int = 0  # Of files that are neither archives nor catalogues.

    def is_catalogued(self, path: TreePath) -> bool:
        return any(folder in self.catalogued for folder in folders_above(path))


def folders_above(path: TreePath) -> list[TreePath]:
    return [path[:length] for length in range(len(path))]


def survey_tree(root: str, report: Report) -> Survey:
    survey = Survey()
    waiting: list[TreePath] = [()]
    while waiting:
        folder = waiting.pop()
        location = os.path.join(root, *folder)
        try:
            items = sorted(os.scandir(location), key=lambda item: item.name)
        except OSError as error:
            report.problem(location, f"it cannot be listed: {error.strerror}")
            continue
        survey.folders.append(folder)
        if os.path.isfile(os.path.join(location, catalogue.NAME)):
            add_catalogue(survey, folder, os.path.join(location, catalogue.NAME), report)
        for item in items:
            try:
                if not item.is_dir(follow_symlinks=False):
                    add_file(survey, folder, item)
                elif not is_kit(item):
                    waiting.append((*folder, item.name))
            except OSError as error:
                report.problem(item.path, describe(error, {item.path: ""}))
    survey.archives.sort()
    return survey


def is_kit(folder: os.DirEntry[str]) -> bool:
    if folder.name != KIT_FOLDER or not os.path.isfile(os.path.join(folder.path, KIT_MARK)):
        return False
    return not any(original_name(name) for _, _, names in os.walk(folder.path) for name in names)


def add_file(survey: Survey, folder: TreePath, item: os.DirEntry[str]) -> None:
    name = original_name(item.name)
    if name is not None:
        # A symbolic link stands for an archive only where a catalogue expects one.
        entry = survey.entries.get((*folder, name))
        if item.is_file(follow_symlinks=entry is not None and entry.kind == "file"):
            survey.archives.append(Found((*folder, name), item.path, item.stat().st_size))
            return
    if item.name != catalogue.NAME:
        survey.other_count += 1


def add_catalogue(survey: Survey, folder: TreePath, location: str, report: Report) -> None:
    """Where two catalogues list the same path, the one that was modified later counts."""
    try:
        time = os.stat(location).st_mtime_ns
        with open(location, "rb") as file:
            listing = catalogue.read_catalogue(file)
    except OSError as error:
        report.problem(location, f"it cannot be read: {error.strerror}")
        return
    except Refusal as refusal:
        report.problem(location, f"{refusal}, so it was not used")
        return
    for problem in listing.problems:
        report.problem(location, problem)
    survey.catalogued.add(folder)
    for inner_path, entry in listing.entries.items():
        path = folder + inner_path
        if time >= survey.listed_at.get(path, time):
            survey.entries[path] = entry
            survey.listed_at[path] = time
