"""What the user is told: problems, warnings, progress and a summary."""

import os
import sys
import time
from collections import Counter

from restorer.program.files import Job, Outcome

TERMINAL_INTERVAL = 0.5  # Seconds between lines of progress.
LOG_INTERVAL = 30.0
DEFAULT_COLUMNS = 80


def escape(text: str) -> str:
    """The text with an escape for each character that does not print, and so could steer."""
    characters = []
    for character in text:
        if character.isprintable():
            characters.append(character)
        elif 0xDC80 <= ord(character) <= 0xDCFF:  # Python's stand-in for a byte of a name.
            characters.append(f"\\x{ord(character) & 0xFF:02x}")
        else:
            characters.append(character.encode("unicode_escape").decode())
    return "".join(characters)


def format_size(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:.1f} {unit}"
    return f"{size:.0f} B"


def format_duration(seconds: float) -> str:
    for unit, scale in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * scale:
            return f"{seconds / scale:.0f} {unit}"
    return f"{seconds:.0f} s"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


class Report:
    """Everything goes to standard error. Progress is counted in bytes of the archives."""

    def __init__(self) -> None:
        self.problem_count = 0
        self.file_count = 0
        self.missing_count = 0
        self.total_size = 0
        self.done_count = 0
        self.done_size = 0
        self.skipped_size = 0  # Of the files that took no time, which must not sway the estimate.
        self.restored_count = 0
        self.were_there_count = 0
        self.unset: Counter[str] = Counter()
        self.running: dict[Job, float] = {}
        self.is_terminal = sys.stderr.isatty()
        self.started = self.last_shown = time.monotonic()
        self.shown_width = 0

    def say(self, text: str) -> None:
        self._erase_progress()
        print(escape(text), file=sys.stderr, flush=True)

    def warning(self, path: str, cause: str) -> None:
        self.say(f"{path}: warning: {cause}")

    def problem(self, path: str, cause: str) -> None:
        """Tells of something that makes the exit status 1."""
        self.problem_count += 1
        self.say(f"{path}: {cause}")

    def note_unset(self, kinds: list[str]) -> None:
        self.unset.update(set(kinds))

    def expect(self, jobs: list[Job]) -> None:
        self.file_count = len(jobs)
        self.total_size = sum(job.size for job in jobs)
        self.started = time.monotonic()

    def advance(self, job: Job, fraction: float) -> None:
        self.running[job] = fraction

    def finish(self, job: Job, outcome: Outcome) -> None:
        self.running.pop(job, None)
        self.done_count += 1
        self.done_size += job.size
        if outcome.failure or outcome.was_there or job.twin:
            self.skipped_size += job.size
        if outcome.failure:
            self.problem(job.archive, f"not restored: {outcome.failure}")
            return
        self.restored_count += 1
        if outcome.was_there:
            self.were_there_count += 1
        for warning in outcome.warnings:
            self.warning(job.archive, warning)
        self.note_unset(outcome.unset)

    def show_progress(self) -> None:
        now = time.monotonic()
        if now - self.last_shown < (TERMINAL_INTERVAL if self.is_terminal else LOG_INTERVAL):
            return
        self.last_shown = now
        line = self.progress_line(now - self.started)
        if not self.is_terminal:
            self.say(line)
            return
        columns = os.get_terminal_size(sys.stderr.fileno()).columns or DEFAULT_COLUMNS
        line = line[: columns - 1]
        print("\r" + line.ljust(self.shown_width), end="", file=sys.stderr, flush=True)
        self.shown_width = len(line)

    def progress_line(self, elapsed: float) -> str:
        done = self.done_size + sum(job.size * part for job, part in self.running.items())
        line = (
            f"{self.done_count} of {counted(self.file_count, 'file')}, "
            f"{format_size(done)} of {format_size(self.total_size)}"
        )
        worked = done - self.skipped_size
        if worked > 0:
            line += f", about {format_duration(elapsed * (self.total_size - done) / worked)} left"
        else:
            line += f", {format_duration(elapsed)} so far"
        if self.running:
            job, fraction = next(iter(self.running.items()))
            line += f"; {fraction:.0%} of {escape(os.path.basename(job.archive))}"
        return line

    def summarize(self) -> None:
        for kind, count in sorted(self.unset.items()):
            self.say(f"warning: the {kind} of {counted(count, 'item')} could not be restored")
        line = f"{self.restored_count} of {counted(self.file_count, 'file')} restored"
        if self.missing_count:
            line += f", and {self.missing_count} more missing"
        if self.were_there_count:
            line += f" ({self.were_there_count} already there)"
        self.say(f"{line}, {counted(self.problem_count, 'problem')}")

    def _erase_progress(self) -> None:
        if self.shown_width:
            print("\r" + " " * self.shown_width + "\r", end="", file=sys.stderr)
            self.shown_width = 0
