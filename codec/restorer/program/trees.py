"""Restores a whole tree: folders, then files, then symbolic links, then the folders' status.

Nothing is ever replaced, and every folder is made and checked before any link. So no link, whether
it was in the target or comes from a catalogue, can lead a later write elsewhere.
"""

import os
import re
import stat
import sys
from collections import defaultdict

from restorer.catalogue import TreePath
from restorer.directory import Owner
from restorer.notation import Refusal, require
from restorer.program.files import PART_SUFFIX, Job, Outcome
from restorer.program.plans import PRIVATE, Plan, PlannedFile, listed_status
from restorer.program.report import Report
from restorer.program.status import (
    Status,
    attempt,
    default_mode,
    has_acl,
    set_link_status,
    set_status,
)
from restorer.program.survey import folders_above
from restorer.program.workers import run_jobs

# Names that Windows would take for a path, a drive, a device or another name.
SPECIAL_ON_WINDOWS = re.compile(r"[\\:]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class Tree:
    def __init__(self, archive_root: str, out: str, plan: Plan, report: Report) -> None:
        self.archive_root = archive_root
        self.out = out
        self.report = report
        self.plan = plan
        self.usable: set[TreePath] = set()  # The folders of the target that may be written in.
        # Those that hold nothing else, and so get their status. The value is their mode before.
        self.claimed: dict[TreePath, int] = {}
        self.blocked: set[TreePath] = set()  # Those in which something else has a wanted name.

    def restore(self, worker_count: int) -> None:
        self.make_folders()
        if () not in self.usable:
            return  # Its cause would scroll away behind a line for each file.
        self.restore_files(worker_count)
        self.make_links()
        self.finish_folders()

    def target(self, path: TreePath) -> str:
        return os.path.join(self.out, *path)

    def make_folders(self) -> None:
        plan = self.plan
        paths = [*plan.folders, *plan.links, *(file.path for file in plan.files)]
        names: dict[TreePath, set[str]] = defaultdict(set)
        for path in paths:
            for above in folders_above(path):
                names[above].add(path[len(above)])
        for folder in sorted({(), *plan.folders, *names}):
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
        waiting = {self.job_for(file): file.path for file in self.plan.files}
        self.report.expect(list(waiting))
        for job, path in list(waiting.items()):
            try:
                self.check_path(path)
            except Refusal as refusal:
                self.report.finish(job, Outcome(failure=str(refusal)))
                del waiting[job]
        twins: dict[bytes, str] = {}
        while waiting:
            ready = take_ready_jobs(waiting, twins)
            for job, outcome in run_jobs(ready, worker_count, self.report).items():
                if job.inode and not outcome.failure:
                    twins.setdefault(job.inode, job.target)
                if outcome.is_blocked:
                    self.blocked.add(ready[job][:-1])

    def job_for(self, file: PlannedFile) -> Job:
        found, target = file.found, self.target(file.path)
        return Job(found.location, found.size, target, status=file.status, inode=file.inode)

    def check_path(self, path: TreePath) -> None:
        require(path[:-1] in self.usable, "its folder could not be made")
        check_name(path[-1])

    def make_links(self) -> None:
        for path, entry in self.plan.links.items():
            try:
                self.make_link(path, entry.text, listed_status(entry))
            except OSError as error:
                self.report.problem(self.target(path), f"not restored: {error.strerror}")
            except Refusal as refusal:
                self.blocked.add(path[:-1])
                self.report.problem(self.target(path), f"not restored: {refusal}")

    def make_link(self, path: TreePath, target: str, status: Status) -> None:
        self.check_path(path)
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
        entry = self.plan.folders.get(folder)
        if entry and entry.mode is not None:
            return listed_status(entry)
        mirror = os.path.join(self.archive_root, *folder)
        if not os.path.isdir(mirror) or has_acl(mirror):
            return Status(PRIVATE, PRIVATE, None, None, {})
        found = os.stat(mirror)
        mode = default_mode(found.st_mode & 0o777) | PRIVATE
        return Status(mode, mode, None, Owner(found.st_uid, found.st_gid, b"", b""), {})


def take_ready_jobs(waiting: dict[Job, TreePath], twins: dict[bytes, str]) -> dict[Job, TreePath]:
    """Takes all jobs but those that must wait for an earlier one with their inode or their name."""
    ready = {}
    begun: set[bytes | TreePath] = set()
    for job, path in list(waiting.items()):
        if job.inode not in begun and path not in begun:
            ready[job] = waiting.pop(job)
            if job.inode in twins:
                job.twin = twins[job.inode]
            elif job.inode:
                begun.add(job.inode)
        begun.add(path)
    return ready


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
