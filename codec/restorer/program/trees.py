"""Restores a whole tree: folders, then files, then symbolic links, then the folders' status.

Nothing is ever replaced, and every folder is made and checked before any link. So no link, whether
it was in the target or comes from a catalogue, can lead a later write elsewhere.
"""

import os
import re
import stat
import sys
from collections import defaultdict

from restorer.catalogue import Entry, TreePath
from restorer.directory import Owner
from restorer.notation import Refusal, require
from restorer.program.files import PART_SUFFIX, Job, Outcome
from restorer.program.report import Report, counted
from restorer.program.status import (
    Status,
    attempt,
    default_mode,
    has_acl,
    set_link_status,
    set_status,
)
from restorer.program.survey import Found, folders_above, survey_tree
from restorer.program.workers import run_jobs

PRIVATE = 0o700
# Names that Windows would take for a path, a drive, a device or another name.
SPECIAL_ON_WINDOWS = re.compile(r"[\\:]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class Tree:
    def __init__(self, archive_root: str, out: str, report: Report) -> None:
        self.archive_root = archive_root
        self.out = out
        self.report = report
        self.survey = survey_tree(archive_root, report)
        self.usable: set[TreePath] = set()  # The folders of the target that may be written in.
        # Those that hold nothing else, and so get their status. The value is their mode before.
        self.claimed: dict[TreePath, int] = {}
        self.blocked: set[TreePath] = set()  # Those in which something else has a wanted name.

    def restore(self, worker_count: int) -> None:
        self.check_completeness()
        self.make_folders()
        if () not in self.usable:
            return  # Its cause would scroll away behind a line for each file.
        self.restore_files(worker_count)
        self.make_links()
        self.finish_folders()

    def target(self, path: TreePath) -> str:
        return os.path.join(self.out, *path)

    def listed(self, path: TreePath, kind: str) -> Entry | None:
        entry = self.survey.entries.get(path)
        return entry if entry and entry.kind == kind else None

    def check_completeness(self) -> None:
        survey = self.survey
        found_paths = {found.path for found in survey.archives}
        for path, entry in survey.entries.items():
            if entry.kind == "file" and path not in found_paths:
                archive = os.path.join(self.archive_root, *path) + ".iwt"
                self.report.problem(archive, "it is missing, though the catalogue lists it")
                self.report.missing_count += 1
        unchecked_count = 0
        for found in survey.archives:
            if not survey.is_catalogued(found.path):
                unchecked_count += 1
            elif not self.listed(found.path, "file"):
                cause = "it is not in the catalogue, but will be restored all the same"
                self.report.problem(found.archive, cause)
        if not survey.catalogued and not survey.archives:
            self.report.problem(self.archive_root, "it holds no archive and no catalogue")
        elif not survey.catalogued:
            cause = "it has no catalogue, so completeness was not checked"
            self.report.warning(self.archive_root, cause)
        elif unchecked_count:
            outside = counted(unchecked_count, "archive")
            cause = f"no catalogue covers {outside}, so completeness was not checked there"
            self.report.warning(self.archive_root, cause)
        if survey.other_count:
            others = counted(survey.other_count, "file")
            self.report.warning(self.archive_root, f"passed over {others} with no archive's name")

    def make_folders(self) -> None:
        folders = set(self.survey.folders)
        folders.update(path for path in self.survey.entries if self.listed(path, "folder"))
        paths = [*folders, *self.survey.entries, *(found.path for found in self.survey.archives)]
        names: dict[TreePath, set[str]] = defaultdict(set)
        for path in paths:
            for above in folders_above(path):
                names[above].add(path[len(above)])
        for folder in sorted(folders | names.keys()):
            if folder and folder[:-1] not in self.usable:
                continue
            try:
                self.make_folder(folder, names[folder])
            except OSError as error:
                self.report.problem(self.target(folder), f"not restored: {error.strerror}")
            except Refusal as refusal:
                self.blocked.add(folder[:-1])
                self.report.problem(self.target(folder), f"not restored: {refusal}")

    def make_folder(self, folder: TreePath, names: set[str]) -> None:
        """Makes or accepts a folder. Until its status is set, only its owner may enter it."""
        location = self.target(folder)
        if folder:
            check_name(folder[-1])
        if not os.path.lexists(location):
            os.makedirs(location, PRIVATE)
        found = os.lstat(location) if folder else os.stat(location)  # OUT itself may be a link.
        require(is_plain_folder(found), "something else is there, and was left alone")
        is_archive = os.path.samestat(found, os.stat(self.archive_root))
        require(not is_archive, "it is the archive, which is never changed")
        self.usable.add(folder)
        if all(is_ours(name, names) for name in os.listdir(location)):
            self.claimed[folder] = stat.S_IMODE(found.st_mode)
            attempt(os.chmod, location, PRIVATE)

    def restore_files(self, worker_count: int) -> None:
        """Of files that are hard links of each other, one is decoded before the rest are linked."""
        waiting = {self.job_for(found): found.path for found in self.survey.archives}
        self.report.expect(list(waiting))
        for job, path in list(waiting.items()):
            if path[:-1] not in self.usable:
                self.report.finish(job, Outcome(failure="its folder could not be made"))
                del waiting[job]
        twins: dict[bytes, str] = {}
        while waiting:
            ready = self.take_ready_jobs(waiting, twins)
            for job, outcome in run_jobs(ready, worker_count, self.report).items():
                inode = self.inode(ready[job])
                if inode and not outcome.failure and not outcome.is_swapped:
                    twins.setdefault(inode, job.target)
                if outcome.is_blocked:
                    self.blocked.add(ready[job][:-1])

    def job_for(self, found: Found) -> Job:
        entry = self.listed(found.path, "file")
        listed = None
        if entry and entry.size is not None and entry.hash is not None:
            listed = (entry.size, entry.hash)
        return Job(found.archive, found.size, self.target(found.path), listed=listed)

    def inode(self, path: TreePath) -> bytes | None:
        entry = self.listed(path, "file")
        return entry.inode if entry and entry.hash else None

    def take_ready_jobs(
        self, waiting: dict[Job, TreePath], twins: dict[bytes, str]
    ) -> dict[Job, TreePath]:
        """Takes all jobs but those that must wait for a file of which they are hard links."""
        ready = {}
        begun = set()
        for job, path in list(waiting.items()):
            inode = self.inode(path)
            if inode in begun:
                continue
            del waiting[job]
            if inode is not None and inode in twins:
                job = job._replace(twin=twins[inode])
            elif inode is not None:
                begun.add(inode)
            ready[job] = path
        return ready

    def make_links(self) -> None:
        for path, entry in self.survey.entries.items():
            if entry.target is None:
                continue
            try:
                require(path[:-1] in self.usable, "its folder could not be made")
                self.make_link(path, entry.target, listed_status(entry))
            except OSError as error:
                self.report.problem(self.target(path), f"not restored: {error.strerror}")
            except Refusal as refusal:
                self.blocked.add(path[:-1])
                self.report.problem(self.target(path), f"not restored: {refusal}")

    def make_link(self, path: TreePath, target: str, status: Status) -> None:
        check_name(path[-1])
        location = self.target(path)
        if os.path.lexists(location):
            is_same = os.path.islink(location) and os.readlink(location) == target
            require(is_same, "something else is there, and was left alone")
            return
        os.symlink(target, location)
        self.report.note_unset(set_link_status(location, status))

    def finish_folders(self) -> None:
        """Inner folders come first, since an outer one may then shut this program out."""
        for folder in sorted(self.claimed, reverse=True):
            location = self.target(folder) if folder else os.path.realpath(self.out)
            try:
                if folder in self.blocked:
                    os.chmod(location, self.claimed[folder])
                else:
                    self.report.note_unset(set_status(location, self.folder_status(folder)))
            except OSError as error:
                self.report.problem(location, f"its status was not set: {error.strerror}")

    def folder_status(self, folder: TreePath) -> Status:
        """What the catalogue lists, or else the access of the archive's folder that mirrors it."""
        entry = self.listed(folder, "folder")
        if entry and entry.mode is not None:
            return listed_status(entry)
        mirror = os.path.join(self.archive_root, *folder)
        if not os.path.isdir(mirror) or has_acl(mirror):
            return Status(PRIVATE, PRIVATE, None, None, {})
        found = os.stat(mirror)
        mode = default_mode(found.st_mode & 0o777) | PRIVATE
        return Status(mode, mode, None, Owner(found.st_uid, found.st_gid, b"", b""), {})


def listed_status(entry: Entry) -> Status:
    mode = PRIVATE if entry.mode is None else entry.mode
    return Status(mode, mode & PRIVATE, entry.time, entry.owner, entry.attributes)


def is_ours(name: str, names: set[str]) -> bool:
    """Whether an earlier run may have left `name` in a folder that is to hold `names`."""
    return name in names or name.removesuffix(".npy") in names or name.endswith(PART_SUFFIX)


def is_plain_folder(found: os.stat_result) -> bool:
    """A junction of Windows passes for a folder, but leads elsewhere as a symbolic link does."""
    if sys.platform == "win32" and found.st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
        return False
    return stat.S_ISDIR(found.st_mode)


def check_name(name: str) -> None:
    if sys.platform == "win32":
        require(not SPECIAL_ON_WINDOWS.search(name), "Windows does not allow its name")
