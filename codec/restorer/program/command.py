"""The command line."""

import argparse
import os
import re
import signal
from pathlib import Path
from types import FrameType
from typing import NoReturn

from restorer.notation import Refusal
from restorer.program.files import Job, describe, original_name
from restorer.program.plans import plan_restore
from restorer.program.report import Report, escape
from restorer.program.trees import Tree
from restorer.program.workers import run_jobs, usable_cores

DESCRIPTION = """\
Restores the originals of iwt's archives, with only Python and NumPy.

It is slow: expect about a minute for each megapixel of a colour photograph, on
one core for each file. Use iwt itself if you can run it.

Each file gets its name only once its size and SHA-256 are right. Nothing is
overwritten, and the archive is not changed. If a run is interrupted, start it
again: it keeps the files that are already right.

Run as root, it restores owners and set-ID bits as tar does, so do that only
with archives that you trust."""

EPILOG = """\
examples:
  python restore.py scan.tif.iwt scan.tif     restore one file
  python restore.py scan.tif.iwt restored/    the same, into a folder
  python restore.py archive restored          restore all that a tree holds
  python restore.py --as-of last archive out  restore only what the last run saw

exit status:
  0    everything was restored
  1    something was not restored, or the tree does not match its catalogue
  2    wrong usage
  130  stopped by Ctrl-C"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(escape(message))


class Stopped(KeyboardInterrupt):
    """A signal other than that of Ctrl-C has asked the program to end. It holds the number."""


def make_parser() -> Parser:
    parser = Parser(
        prog="restore.py",
        description=DESCRIPTION,
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("archive", metavar="ARCHIVE", help="an .iwt file, or a folder of them")
    parser.add_argument("out", metavar="OUT", help="the file to make, or the folder to restore to")
    parser.add_argument(
        "--as-of",
        metavar="RUN",
        help="restore a tree as one run of iwt saw it; give the run's number, or last",
    )
    parser.add_argument(
        "-j",
        "--jobs",
        metavar="N",
        type=int,
        default=usable_cores(),
        help="how many files to restore at once; by default, one for each core",
    )
    return parser


def restore_one(archive: str, out: str, report: Report) -> None:
    size = os.path.getsize(archive)
    if os.path.isdir(out) or not os.path.basename(out):
        name = os.path.basename(archive)
        job = Job(archive, size, os.path.join(out, original_name(name) or name))
        os.makedirs(out, exist_ok=True)
    elif not os.path.isdir(os.path.dirname(out) or os.curdir):
        report.problem(out, "not restored: the folder that it is to lie in does not exist")
        return
    else:
        job = Job(archive, size, out, is_named_by_user=True)
    report.expect([job])
    run_jobs([job], 1, report)


def stop(number: int, frame: FrameType | None) -> NoReturn:
    raise Stopped(number)


def main(arguments: list[str] | None = None) -> int:
    parser = make_parser()
    options = parser.parse_args(arguments)
    archive, out = options.archive, options.out
    if options.jobs < 1:
        parser.error("--jobs must be 1 or more")
    if not out:
        parser.error("OUT is empty")
    if options.as_of is not None and not re.fullmatch("last|[0-9]{1,18}", options.as_of):
        parser.error("--as-of takes a run's number, or last")
    is_tree = os.path.isdir(archive)
    if options.as_of and not is_tree:
        parser.error("--as-of needs ARCHIVE to be a folder of archives")
    if is_tree and Path(os.path.realpath(out)).is_relative_to(os.path.realpath(archive)):
        parser.error("OUT must lie outside ARCHIVE, which is never changed")

    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), stop)
    report = Report()
    try:
        if is_tree:
            plan = plan_restore(archive, options.as_of, report)
            Tree(archive, out, plan, report).restore(options.jobs)
        elif os.path.exists(archive) and not os.path.isfile(archive):
            report.problem(archive, "it is neither a regular file nor a folder")
        else:
            restore_one(archive, out, report)
    except OSError as error:
        report.problem(archive, f"not restored: {describe(error, {archive: ''})}")
    except Refusal as refusal:
        report.problem(archive, f"not restored: {refusal}")
    except KeyboardInterrupt as interrupt:
        report.say("Stopped. Run the same command again to go on from here.")
        number: int = interrupt.args[0] if isinstance(interrupt, Stopped) else signal.SIGINT
        return 128 + number
    report.summarize()
    return 1 if report.problem_count else 0
