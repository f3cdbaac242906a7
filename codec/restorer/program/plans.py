"""Decides what a restore of a tree writes, and reports what it cannot (catalogue.md, "Restoring").

Nothing is written here. `trees.py` carries the plan out.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from restorer.catalogue import Entry, TreePath
from restorer.notation import require
from restorer.program.holdings import Found, Holdings, own_name
from restorer.program.report import Report, counted
from restorer.program.status import Status
from restorer.program.survey import Survey, survey_tree

PRIVATE = 0o700


class PlannedFile(NamedTuple):
    path: TreePath
    found: Found
    inode: bytes | None = None
    status: Status | None = None  # It replaces the status that the archive records.


@dataclass
class Plan:
    folders: dict[TreePath, Entry | None] = field(default_factory=dict)
    links: dict[TreePath, Entry] = field(default_factory=dict)
    files: list[PlannedFile] = field(default_factory=list)  # Of two with one path, the first wins.


def plan_restore(root: str, as_of: str | None, report: Report) -> Plan:
    """`as_of` is a run's number or `last`, or None for everything."""
    survey = survey_tree(root, report)
    if as_of is None:
        return plan_everything(survey, report)
    require(survey.catalogued, "it has no catalogue, which --as-of needs")
    run = survey.last_run if as_of == "last" else int(as_of)
    require(1 <= run <= survey.last_run, f"it has no run {run}; its last is {survey.last_run}")
    return plan_as_of(survey, run, report)


def plan_everything(survey: Survey, report: Report) -> Plan:
    holdings = Holdings(survey)
    plan = Plan({folder: None for folder in survey.folders if not survey.is_catalogued(folder)})
    strays = []
    for place, entry in holdings.held.items():
        found = holdings.archives.get(entry)
        if entry.kind == "folder":
            plan.folders[place] = entry
        elif entry.kind == "link":
            plan.links[place] = entry
        elif found is None:
            cause = "it is missing, though the catalogue lists it"
            report.problem(survey.location(entry.archive), cause)
            report.missing_count += 1
        elif holdings.is_swapped(entry):
            cause = "it was swapped: the catalogue lists other content; it is restored all the same"
            report.problem(found.location, cause)
            strays.append(found)
        else:
            if entry in holdings.moved:
                cause = f"it was moved here from {survey.location(entry.archive)}"
                report.warning(found.location, cause)
                place = (*found.name[:-1], place[-1])
            inode = entry.inode if holdings.agrees(entry) else None
            plan.files.append(PlannedFile(place, found, inode))
    plan.files += [PlannedFile(own_name(found.name), found) for found in strays + holdings.unlisted]

    report_unlisted(survey, holdings, report)
    report_lacks(survey, survey.last_run, report)
    entries = [entry for entry in survey.entries if entry.kind != "lack"]
    if any(
        entry.is_held != (entry.until is None) or entry.path != entry.place for entry in entries
    ):
        report.say(
            f"{survey.root}: note: this restores all that it holds, earlier versions and deleted "
            "files too; --as-of last restores the tree as the last run saw it"
        )
    return plan


def plan_as_of(survey: Survey, run: int, report: Report) -> Plan:
    holdings = Holdings(survey)
    by_content = {found.content: found for found in holdings.archives.values() if found.content}
    entries = [entry for entry in survey.entries if entry.kind != "lack" and entry.was_seen_by(run)]
    # Where two catalogues have the same path, the entry that counts comes last, and so stays.
    entries.sort(key=lambda entry: holdings.held.get(entry.place) is entry)
    plan = Plan()
    for path, entry in {entry.path: entry for entry in entries}.items():
        own = holdings.archives.get(entry)
        if entry.kind == "folder":
            plan.folders[path] = entry
        elif entry.kind == "link":
            plan.links[path] = entry
        elif own and holdings.agrees(entry):
            plan.files.append(PlannedFile(path, own, entry.inode))
        elif entry.content and entry.content in by_content:
            found = by_content[entry.content]
            if entry.is_held:
                cause = f"it is missing, damaged or swapped, so {found.location} is used instead"
                report.warning(survey.location(entry.archive), cause)
            status = listed_status(entry)
            if entry.source == 0:
                status = status._replace(attributes={})
            plan.files.append(PlannedFile(path, found, entry.inode, status))
        elif own and not holdings.is_swapped(entry):
            plan.files.append(PlannedFile(path, own))
        else:
            cause = f"not restored: no archive holds it as run {run} saw it"
            report.problem(survey.location(path), cause)
            report.missing_count += 1
    if holdings.unlisted:
        unlisted = counted(len(holdings.unlisted), "archive")
        report.warning(survey.root, f"passed over {unlisted} that no catalogue lists")
    report_lacks(survey, run, report)
    return plan


def report_unlisted(survey: Survey, holdings: Holdings, report: Report) -> None:
    unchecked_count = 0
    for found in holdings.unlisted:
        if survey.is_catalogued(found.name):
            cause = "it is not in the catalogue, but will be restored all the same"
            report.problem(found.location, cause)
        else:
            unchecked_count += 1
    if not survey.catalogued and not holdings.unlisted:
        report.problem(survey.root, "it holds no archive and no catalogue")
    elif not survey.catalogued:
        report.warning(survey.root, "it has no catalogue, so completeness was not checked")
    elif unchecked_count:
        outside = counted(unchecked_count, "archive")
        cause = f"no catalogue covers {outside}, so completeness was not checked there"
        report.warning(survey.root, cause)
    if holdings.other_count:
        others = counted(holdings.other_count, "file")
        report.warning(survey.root, f"passed over {others} with no archive's name")


def report_lacks(survey: Survey, run: int, report: Report) -> None:
    for entry in survey.entries:
        if entry.kind == "lack" and entry.was_seen_by(run):
            report.problem(survey.location(entry.path), f"it was not fully archived: {entry.text}")


def listed_status(entry: Entry) -> Status:
    mode = PRIVATE if entry.mode is None else entry.mode
    return Status(mode, mode & PRIVATE, entry.time, entry.owner, entry.attributes)
