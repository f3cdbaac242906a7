"""Finds the files in a folder of archives, and joins the catalogues among them into one history.

See catalogue.md, "The tree of archives" and "Catalogues below the root".
"""

import os
import re
import unicodedata
from dataclasses import dataclass, field

from restorer import catalogue
from restorer.catalogue import Catalogue, Entry, TreePath
from restorer.notation import Refusal
from restorer.program.files import describe, original_name
from restorer.program.report import Report

KIT_FOLDER = "iwt-kit"
KIT_MARK = ".iwt-kit"
# The catalogue, its parts, and the copies of damaged ones.
CATALOGUE_FILE = re.compile(r"\.iwt-catalogue(\.[0-9A-Za-z]+\.[0-9]+|\.~[0-9]+~)?")


@dataclass
class Survey:
    root: str
    folders: list[TreePath] = field(default_factory=list)
    files: dict[TreePath, os.DirEntry[str]] = field(default_factory=dict)  # Of any other kind.
    entries: list[Entry] = field(default_factory=list)  # An outer catalogue's come first.
    last_run: int = 0
    took: set[tuple[TreePath, str]] = field(default_factory=set)
    catalogued: set[TreePath] = field(default_factory=set)  # The folders that have a catalogue.

    def location(self, path: TreePath) -> str:
        return os.path.join(self.root, *path)

    def is_catalogued(self, path: TreePath) -> bool:
        return any(folder in self.catalogued for folder in folders_above(path))


def folders_above(path: TreePath) -> list[TreePath]:
    return [path[:length] for length in range(len(path))]


def in_nfc(path: TreePath) -> TreePath:
    return tuple(unicodedata.normalize("NFC", component) for component in path)


def survey_tree(root: str, report: Report) -> Survey:
    survey = Survey(root)
    waiting: list[TreePath] = [()]
    while waiting:
        folder = waiting.pop()
        location = survey.location(folder)
        try:
            # In reverse, so that folders leave the stack in the order of their names.
            items = sorted(os.scandir(location), key=lambda item: item.name, reverse=True)
        except OSError as error:
            report.problem(location, f"it cannot be listed: {error.strerror}")
            continue
        survey.folders.append(folder)
        if os.path.isfile(os.path.join(location, catalogue.NAME)):
            add_catalogue(survey, folder, report)
        for item in items:
            try:
                if item.is_dir(follow_symlinks=False):
                    if not is_kit(item):
                        waiting.append((*folder, item.name))
                elif not CATALOGUE_FILE.fullmatch(item.name):
                    survey.files[(*folder, item.name)] = item
            except OSError as error:
                report.problem(item.path, describe(error, {item.path: ""}))
    return survey


def is_kit(folder: os.DirEntry[str]) -> bool:
    if folder.name != KIT_FOLDER or not os.path.isfile(os.path.join(folder.path, KIT_MARK)):
        return False
    return not any(original_name(name) for _, _, names in os.walk(folder.path) for name in names)


def add_catalogue(survey: Survey, folder: TreePath, report: Report) -> None:
    """Its names are made to start at the root, and its runs are numbered on from those so far."""
    location = survey.location((*folder, catalogue.NAME))
    try:
        listing = Catalogue(location)
    except OSError as error:
        report.problem(location, f"it cannot be read: {error.strerror}")
        return
    except Refusal as refusal:
        report.problem(location, f"{refusal}, so it was not used")
        return
    survey.took.update((in_nfc(folder + inner), digest) for inner, digest in listing.took)
    if (in_nfc(folder), listing.digest) in survey.took:
        return
    for file, problem in listing.problems:
        report.problem(file, problem)
    survey.catalogued.add(folder)
    for entry in listing.entries.values():
        entry.place = folder + entry.place
        entry.path = folder + entry.path
        entry.archive = folder + entry.archive
        entry.since += survey.last_run
        if entry.until is not None:
            entry.until += survey.last_run
        survey.entries.append(entry)
    survey.last_run += listing.last_run
